"""What the steps share: choosing variables, and refusing what cannot be sampled."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
from pymc.exceptions import SamplingError
from pymc.step_methods.compound import BlockedStep, Competence, StepMethodState
from pymc.util import get_random_generator, get_value_vars_from_user_vars

from .._compat import (
    ChainAware,
    Variable,
    has_unused_nuts_options,
    model_being_assigned,
    move_chain_start,
    requested_nuts_sampler,
)
from ..model.repair import repair
from .escape import Escape, escape_for
from .evaluator import Point

Stats = list[dict[str, Any]]


def interruptible(step: Callable[[Any, Point], Any]) -> Callable[[Any, Point], Any]:
    """Ctrl-C while Numba hands back a tuple comes out as a SystemError. This restores it."""

    @functools.wraps(step)
    def guarded(self: Any, point: Point) -> Any:
        try:
            return step(self, point)
        except SystemError as error:
            cause: BaseException | None = error
            while not isinstance(cause, KeyboardInterrupt | None):
                cause = cause.__cause__ or cause.__context__
            raise cause or error from None

    return guarded


def refuse_external_sampler(nuts_sampler: str | None) -> None:
    if nuts_sampler not in (None, "pymc"):
        raise ValueError(
            f"nuts_sampler={nuts_sampler!r} cannot sample a StatePath or a CTCRW, which need "
            "their own steps. Leave nuts_sampler out, to use PyMC's sampler."
        )


def refuse_start(names: Sequence[str]) -> SamplingError:
    return SamplingError(
        f"The log density is not finite at the starting values of {', '.join(names)}. Pass "
        "initval= or initvals= that the priors allow, with beta and sigma positive. An ordered "
        "variable needs strictly increasing ones. model.debug() shows the term at fault."
    )


class ModelStep(ChainAware, BlockedStep):
    """A step that recognises its own variables, and takes all of them if it is given none."""

    _state_class = StepMethodState
    _escape: Escape | None = None

    @staticmethod
    def claims(variable: Variable) -> bool:
        raise NotImplementedError

    @classmethod
    def leaves_to_nuts(cls, variable: Variable, model: pm.Model | None) -> bool:
        return False

    @classmethod
    def competence(cls, var: Variable, has_grad: bool = False) -> Competence:
        if (model := model_being_assigned()) is not None:
            repair(model)
        if not cls.claims(var) or (has_grad and cls.leaves_to_nuts(var, model)):
            return Competence.INCOMPATIBLE
        refuse_external_sampler(requested_nuts_sampler())
        return Competence.IDEAL

    @classmethod
    def values_for(cls, vars: Any, model: pm.Model) -> list[Variable]:
        repair(model)
        if vars is None:
            vars = [variable for variable in model.free_RVs if cls.claims(variable)]
        return get_value_vars_from_user_vars(vars, model)

    def __new__(cls, vars: Any = None, **kwargs: Any) -> Any:
        model = pm.modelcontext(kwargs.get("model"))
        if has_unused_nuts_options():
            raise ValueError(
                "target_accept and nuts= are options of NUTS, but every variable of this model has "
                "another step, so they would have no effect. Leave them out."
            )
        kwargs["blocked"] = cls.default_blocked
        return super().__new__(cls, vars=cls.values_for(vars, model), **kwargs)

    def begin_chain(self) -> None:
        """Leave a forbidden start now: a step that comes before this one may fail on it."""
        if self._escape is not None:
            move_chain_start(functools.partial(self._escape, self.rng))

    def __reduce__(self) -> tuple:
        # PyMC would pickle the whole model, to call __new__ with it again in the worker.
        return object.__new__, (type(self),), {k: v for k, v in vars(self).items() if "__" not in k}


class SingleVariableStep(ModelStep):
    """PyMC makes one instance for each variable."""

    default_blocked = False

    def __init__(
        self,
        vars: Any = None,
        *,
        model: pm.Model | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Mapping[str, Any] | None = None,
        rng: Any = None,
        blocked: bool = False,
    ) -> None:
        model = pm.modelcontext(model)
        self.vars = self.values_for(vars, model)
        self.key: str = self.vars[0].name
        self.rng: np.random.Generator = get_random_generator(rng)
        variable = model.values_to_rvs[self.vars[0]]
        if not self.claims(variable):
            raise ValueError(
                f"{type(self).__name__} cannot sample {variable.name}. "
                "Leave it out of step=, and PyMC will choose a step for it."
            )
        self._escape = escape_for(model)
        self.build(model, variable, initial_point or model.initial_point(), compile_kwargs)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        """Compile what `step` needs, and run it once so that forked workers need not."""
        raise NotImplementedError
