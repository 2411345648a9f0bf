"""The Gibbs step for jump probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.transforms import SimplexTransform
from pytensor.tensor.random.basic import DirichletRV

from .._compat import Variable
from ..kernels.conjugate import jump_exposures, update_jumps
from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..model.graph import is_drawn_by, shape_of
from ..model.habitat_terms import switching_in
from ..model.roles import has_role
from ..model.state_path import inputs_of
from .conjugate import SwitchingStep
from .evaluator import Evaluator, Point


def on_simplex_scale(logs: Floats) -> Floats:
    """PyMC's unconstrained value, from the logs of the probabilities."""
    return (logs - logs.mean(axis=-1, keepdims=True))[..., :-1]


def from_simplex_scale(value: Floats) -> Floats:
    logs = np.concatenate([value, -value.sum(axis=-1, keepdims=True)], axis=-1)
    return logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)


class JumpStep(SwitchingStep):
    """Draws Dirichlet(a) jump probabilities from Dirichlet(a + the jumps that the path makes).

    With a `rate_factor` for each pair of states, the draw gets a Metropolis-Hastings correction.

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

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        path, self._read_chain = self.child_of(model, variable), None
        if path is not None and shape_of(inputs_of(path).switching.factor)[-1] > 1:
            self._read_chain = Evaluator(model, [path, switching_in(model, path)], compile_kwargs)
        super().build(model, variable, start, compile_kwargs)

    def draw(
        self, rng: np.random.Generator, point: Point, totals: Floats, *prior: Floats
    ) -> Floats:
        [concentration] = prior
        logs, exposures = np.zeros(concentration.shape), np.empty((0, 0, 0))
        if self._read_chain is not None:
            logs[:] = from_simplex_scale(point[self.key])
            exposures = jump_exposures(*self._read_chain(point))
        update_jumps(draw_seed(rng), logs, totals, concentration, exposures)
        return on_simplex_scale(logs)
