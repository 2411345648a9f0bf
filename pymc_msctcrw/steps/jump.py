"""The Gibbs step for jump probabilities."""

import numpy as np
from pymc.logprob.transforms import SimplexTransform
from pytensor.tensor.random.basic import DirichletRV

from .._compat import Variable
from ..kernels.jit import Floats
from ..model.graph import is_drawn_by
from ..model.roles import has_role
from .conjugate import LEAST_LOG, SwitchingStep, log_gamma_draws


class JumpStep(SwitchingStep):
    """Draws Dirichlet(a) jump probabilities from Dirichlet(a + the jumps that the path makes).

    Parameters
    ----------
    vars : list, optional
        `pm.Dirichlet` variables that are the `jump_probs` of a `StatePath` and enter nothing else.
    """

    name = "jump_step"
    role = "jump_probs"
    default_transform = SimplexTransform
    core_ndim = 2

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "jump_probs") and is_drawn_by(variable, DirichletRV)

    def draw(self, spent: Floats, exits: Floats, *prior: Floats) -> Floats:
        # The simplex transform centres the logs, so the weights need no normalising.
        log_weights = log_gamma_draws(self.rng, prior[0] + exits)
        log_weights = np.maximum(log_weights - log_weights.max(axis=-1, keepdims=True), LEAST_LOG)
        return (log_weights - log_weights.mean(axis=-1, keepdims=True))[..., :-1]
