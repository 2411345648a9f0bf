"""The Gibbs step for the share of wild fixes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.transforms import LogOddsTransform
from pytensor.tensor.random.basic import BetaRV

from .._compat import Variable
from ..model.graph import is_drawn_by
from ..model.roles import has_role
from ..model.weights_rv import WeightsRV, inputs_of
from .base import Stats
from .conjugate import ConjugateStep, log_gamma_draws
from .evaluator import Evaluator, Point

_MOST_LOG_ODDS = 36.0  # beyond this the share would round to 1


class WildShareStep(ConjugateStep):
    """Draws a Beta(a, b) `wild_share` from Beta(a + the wild fixes, b + the others)."""

    name = "wild_share_step"
    role = "wild_share"
    default_transform = LogOddsTransform
    child_type = WeightsRV
    child_inputs = staticmethod(inputs_of)

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "wild_share") and is_drawn_by(variable, BetaRV)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        prior = variable.owner.op.dist_params(variable.owner)
        self._read = Evaluator(model, [self.child_of(model, variable), *prior], compile_kwargs)
        self._read(start)

    def step(self, point: Point) -> tuple[Point, Stats]:
        weights, a, b = self._read(point)
        shapes = np.array([a + np.count_nonzero(weights < 0), b + np.count_nonzero(weights > 0)])
        wild, other = log_gamma_draws(self.rng, shapes)
        log_odds = min(max(wild - other, -10 * _MOST_LOG_ODDS), _MOST_LOG_ODDS)
        return {**point, self.key: np.array(log_odds, point[self.key].dtype)}, [{}]
