"""When a parameter's prior is conjugate, so that it can be drawn from its exact posterior."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.step_methods.compound import CompoundStep
from pytensor.gradient import NullTypeGradError

from .._compat import Variable
from ..kernels.conjugate import weighted_statistics
from ..kernels.jit import Floats
from ..model.graph import depends_on, has_rows, is_drawn_by, shape_of, unwrap
from ..model.habitat_terms import switching_in
from ..model.roles import Role
from ..model.state_path import StatePathRV
from .base import SingleVariableStep, Stats
from .evaluator import Evaluator, Point, terms_with
from .movement import MovementStep
from .nuts import NUTS


def _general_step(values: list[Variable], kwargs: dict[str, Any]) -> Any:
    try:
        return NUTS(values, **kwargs)
    except (NullTypeGradError, NotImplementedError):
        return MovementStep(values, **kwargs)


class ConjugateStep(SingleVariableStep):
    """A Gibbs draw of a variable that is one argument of one child, and enters nothing else."""

    role: ClassVar[Role]
    default_transform: ClassVar[type]
    child_type: ClassVar[type]
    child_inputs: ClassVar[Any]

    @staticmethod
    def variable_in(argument: Variable) -> Variable | None:
        return unwrap(argument)

    @classmethod
    def child_of(cls, model: pm.Model, variable: Variable) -> Variable | None:
        """The child that makes this variable's prior conjugate, if it is."""
        value = model.rvs_to_values[variable]
        others = [owner for owner in terms_with(model, [value]) if owner is not variable]
        if type(model.rvs_to_transforms.get(variable)) is not cls.default_transform:
            return None
        if len(others) != 1 or not is_drawn_by(others[0], cls.child_type):
            return None
        arguments = cls.child_inputs(model, others[0])._asdict()
        if cls.variable_in(arguments.pop(cls.role)) is not variable:
            return None
        rest = model.replace_rvs_by_values(list(arguments.values()))
        return None if any(depends_on(argument, [value]) for argument in rest) else others[0]

    @classmethod
    def leaves_to_nuts(cls, variable: Variable, model: pm.Model | None) -> bool:
        return model is not None and cls.child_of(model, variable) is None

    def __new__(cls, vars: Any = None, **kwargs: Any) -> Any:
        # PyMC passes a point when it does the choosing. It also sends here the variables that are
        # not conjugate but have no gradient, for which its own steps would be slow.
        if "initial_point" in kwargs:
            model = pm.modelcontext(kwargs.get("model"))
            values = cls.values_for(vars, model)
            general = [v for v in values if cls.child_of(model, model.values_to_rvs[v]) is None]
            if general:
                exact = [cls([value], **kwargs) for value in values if value not in general]
                return CompoundStep([*exact, _general_step(general, kwargs)])
        return super().__new__(cls, vars, **kwargs)


class SwitchingStep(ConjugateStep):
    """For a path's rates or jump probabilities, given its times in each state and its exits."""

    child_type = StatePathRV
    child_inputs = staticmethod(switching_in)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        path = self.child_of(model, variable)
        if path is None:
            raise ValueError(
                f"{type(self).__name__} cannot sample {variable.name}: it must be the {self.role} "
                "of one StatePath, enter nothing else, and keep its default transform. "
                "Leave it out of step=, and PyMC will choose a step for it."
            )
        chain, prior = switching_in(model, path), variable.owner.op.dist_params(variable.owner)
        jump_probs = chain.jump_probs if has_rows(chain.factor) else chain.factor  # else not needed
        outputs = [path, chain.time, chain.segments, jump_probs, chain.factor, *prior]
        self._read = Evaluator(model, outputs, compile_kwargs)
        self._shape = start[self.key].shape
        self._ones = np.ones(shape_of(getattr(chain, self.role)))
        totals, prior = self._totals_and_prior(start)
        self.draw(np.random.default_rng(0), start, totals, *prior)

    def _totals_and_prior(self, point: Point) -> tuple[Floats, list[Floats]]:
        path, time, segments, jump_probs, factor, *prior = self._read(point)
        totals = weighted_statistics(path, time, segments, jump_probs, factor)
        return totals, [each * self._ones for each in prior]

    def draw(
        self, rng: np.random.Generator, point: Point, totals: Floats, *prior: Floats
    ) -> Floats:
        """On PyMC's unconstrained scale, with the prior's shape: for each animal, or for all."""
        raise NotImplementedError

    def step(self, point: Point) -> tuple[Point, Stats]:
        totals, prior = self._totals_and_prior(point)
        value = self.draw(self.rng, point, totals, *prior).reshape(self._shape)
        return {**point, self.key: value.astype(point[self.key].dtype, copy=False)}, [{}]
