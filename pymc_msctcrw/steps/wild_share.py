"""The Gibbs step for the share of wild fixes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
from pymc.logprob.transforms import LogOddsTransform
from pytensor.tensor.random.basic import BetaRV

from .._compat import Variable
from ..kernels.conjugate import draw_wild_log_odds
from ..kernels.generator import draw_seed
from ..model.graph import is_drawn_by
from ..model.roles import has_role
from ..model.weights_rv import WeightsRV, inputs_of
from .base import Stats
from .conjugate import ConjugateStep
from .evaluator import Evaluator, Point


class WildShareStep(ConjugateStep):
    """Draws a Beta(a, b) `wild_share` from Beta(a + the wild fixes, b + the others)."""

    name = "wild_share_step"
    role = "wild_share"
    default_transform = LogOddsTransform
    child_type = WeightsRV
    child_inputs = staticmethod(lambda _, weights: inputs_of(weights))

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
        draw_wild_log_odds(0, self._read(start)[0], 1.0, 1.0)

    def step(self, point: Point) -> tuple[Point, Stats]:
        weights, a, b = self._read(point)
        log_odds = draw_wild_log_odds(draw_seed(self.rng), weights, float(a), float(b))
        return {**point, self.key: np.array(log_odds, point[self.key].dtype)}, [{}]
