"""The step for the effects of covariates on the rates."""

from collections.abc import Mapping
from types import NoneType
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random.basic import NormalRV

from .._compat import Variable
from ..kernels.generator import draw_seed
from ..kernels.rate_effects import Regression, update_effects
from ..model.factors import log_linear_parts
from ..model.graph import is_drawn_by, shape_of, unwrap
from ..model.habitat_terms import switching_in
from ..model.roles import has_role
from ..model.state_path import StatePathRV
from .base import Stats
from .conjugate import ConjugateStep
from .evaluator import Evaluator, Point


class EffectStep(ConjugateStep):
    """For Normal effects in a `log_linear` rate_factor, which enter nothing else.

    Their prior is not conjugate, but their posterior is near enough to Gaussian to need no tuning.
    """

    name = "effect_step"
    role = "factor"
    default_transform = NoneType
    child_type = StatePathRV
    child_inputs = staticmethod(switching_in)

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "factor") and is_drawn_by(variable, NormalRV)

    @staticmethod
    def variable_in(argument: Variable) -> Variable | None:
        parts = log_linear_parts(argument)
        return None if parts is None else unwrap(parts.effects)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        path = self.child_of(model, variable)
        switching = switching_in(model, path)
        parts, factor = log_linear_parts(switching.factor), np.zeros(shape_of(switching.factor))
        assert parts is not None
        shape, priors = shape_of(parts.effects), variable.owner.op.dist_params(variable.owner)
        self._shape = (shape[0], *factor.shape[1:])
        mean, sd = ((each * np.ones(shape)).reshape(self._shape) for each in priors)
        self.regression = Regression(parts.design, mean, sd)
        outputs = [path, self.regression, switching._replace(factor=pt.constant(factor))]
        self._read = Evaluator(model, outputs, compile_kwargs)
        self._moved(0, start)

    def _moved(self, seed: int, point: Point) -> Point:
        old = point[self.key]
        effects = np.array(old, float, order="C").reshape(self._shape)
        update_effects(seed, effects, *self._read(point))
        return {**point, self.key: effects.reshape(old.shape).astype(old.dtype, copy=False)}

    def step(self, point: Point) -> tuple[Point, Stats]:
        return self._moved(draw_seed(self.rng), point), [{}]
