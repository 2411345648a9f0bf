"""The Gibbs step for jump probabilities."""

import numpy as np
from pymc.logprob.transforms import SimplexTransform
from pytensor.tensor.random.basic import DirichletRV

from .._compat import Variable
from ..kernels.conjugate import update_jumps
from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..model.graph import is_drawn_by
from ..model.roles import has_role
from .conjugate import SwitchingStep


def on_simplex_scale(logs: Floats) -> Floats:
    """PyMC's unconstrained value, from the logs of the probabilities."""
    return (logs - logs.mean(axis=-1, keepdims=True))[..., :-1]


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

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "jump_probs") and is_drawn_by(variable, DirichletRV)

    def draw(self, rng: np.random.Generator, totals: Floats, *prior: Floats) -> Floats:
        [concentration] = prior
        logs = np.empty(concentration.shape)
        update_jumps(draw_seed(rng), logs, totals, concentration)
        return on_simplex_scale(logs)
