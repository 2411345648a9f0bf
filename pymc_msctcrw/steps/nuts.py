"""NUTS for the variables that do not enter the Kalman filter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.step_methods.compound import Competence
from pymc.util import get_value_vars_from_user_vars

from .._compat import Variable, density_for_nuts, model_being_assigned
from ..model.fixes_rv import CTCRWRV
from ..model.graph import is_drawn_by
from .base import Stats
from .evaluator import Point, all_terms, compile_for_points, terms_with


class NUTS(pm.NUTS):
    """PyMC's NUTS, which would run the filter at each leapfrog step even where it is constant.

    If a `CTCRW` does not depend on `vars`, this computes all such terms of the log density once
    for each trajectory. Their sum is added to the rest, so `lp` and `energy` are the whole model's.
    """

    @staticmethod
    def competence(var: Variable, has_grad: bool) -> Competence:
        model = model_being_assigned()
        if model is None or not any(is_drawn_by(rv, CTCRWRV) for rv in model.basic_RVs):
            return Competence.INCOMPATIBLE
        return pm.NUTS.competence(var, has_grad)

    def __init__(
        self,
        vars: Any,
        *,
        model: pm.Model | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        model = pm.modelcontext(model)
        values = get_value_vars_from_user_vars(vars, model)
        start, varying = initial_point or model.initial_point(), terms_with(model, values)
        constant = {owner: term for owner, term in all_terms(model).items() if owner not in varying}
        self._held = None
        if any(is_drawn_by(owner, CTCRWRV) for owner in constant):
            self._held = pytensor.shared(np.zeros(()), "constant_terms")
            density = pt.add(self._held, *varying.values())
            function = density_for_nuts(
                model, density, values, start, dtype=options.get("dtype"), **(compile_kwargs or {})
            )
            options.setdefault("logp_dlogp_func", function)
            total = pt.add(0.0, *constant.values())
            self._sum_constant, self._given = compile_for_points(model, [total], compile_kwargs)
            self._hold(start)  # so that forked workers need not compile it
        super().__init__(
            values, model=model, initial_point=start, compile_kwargs=compile_kwargs, **options
        )

    def _hold(self, point: Point) -> None:
        if self._held is not None:
            [total] = self._sum_constant(*[np.asarray(point[name]) for name in self._given])
            self._held.set_value(np.array(total, np.float64), borrow=True)

    def step(self, point: Point) -> tuple[Point, Stats]:
        self._hold(point)
        # Where the density reads no other variable, PyMC would take the whole point for its own.
        moved, stats = super().step({name: point[name] for name in (*self.var_names, *self.shared)})
        return point | moved, stats
