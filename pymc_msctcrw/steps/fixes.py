"""The step for a CTCRW that is not observed."""

from collections.abc import Mapping
from typing import Any

import pymc as pm

from .._compat import Variable
from ..model.fixes_rv import CTCRWRV, draw_fixes, inputs_of
from ..model.graph import is_drawn_by
from .base import SingleVariableStep, Stats
from .evaluator import Evaluator, Point, terms_with


class FixesStep(SingleVariableStep):
    """Simulates the fixes, which is their exact conditional as long as nothing depends on them."""

    name = "fixes_step"

    @staticmethod
    def claims(variable: Variable) -> bool:
        return is_drawn_by(variable, CTCRWRV)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        if children := [owner for owner in terms_with(model, self.vars) if owner is not variable]:
            raise ValueError(
                f"{variable.name} is not observed and {children[0].name} depends on it, which "
                "cannot be sampled exactly. Pass the fixes as observed=."
            )
        self._read = Evaluator(model, inputs_of(variable), compile_kwargs)
        self._read(start)

    def step(self, point: Point) -> tuple[Point, Stats]:
        return {**point, self.key: draw_fixes(self.rng, *self._read(point))}, [{}]
