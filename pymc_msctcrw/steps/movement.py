"""Metropolis for the movement parameters."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import join_nonshared_inputs
from pymc.step_methods.arraystep import ArrayStepShared
from pytensor.gradient import NullTypeGradError

from .._compat import Variable
from ..kernels.jit import Floats
from ..model.roles import has_role
from .base import ModelStep, Stats, interruptible, refuse_start
from .climb import climb
from .escape import escape_for
from .evaluator import Point, compile_for_points, terms_with
from .langevin import Langevin
from .proposals import DifferentialEvolution, Evaluation, IndependenceSampler, RandomWalk

AnyProposal = RandomWalk | IndependenceSampler | DifferentialEvolution | Langevin

_MOST_MOVES = 24
_LONG_STEP = 0.7  # one Langevin step this long is enough for a call
_OTHERS_SHARE, _OTHERS_WHILE_TUNING = 0.15, 0.5  # of such calls, which try the other proposals too


def _gradient(density: Variable, position: Variable) -> Variable:
    try:
        return pt.grad(density, position, disconnected_inputs="ignore")
    except (NullTypeGradError, NotImplementedError):
        return pt.zeros(0)


class MovementStep(ModelStep, pm.Metropolis):
    """Moves beta, sigma and the error parameters together, on PyMC's unconstrained scale.

    It mixes a Langevin proposal, where there is a gradient, a random walk, and an independence
    sampler fitted to the tuning draws. Each adapts while tuning, and is fixed afterwards.

    Parameters
    ----------
    vars : list, optional
        Continuous variables. By default those that a `CTCRW`'s parameters are computed from.
    moves : int, optional
        Random-walk proposals in a call, where the other kinds do not replace them. By default
        about one for each number that it moves, up to 24.
    """

    name = "movement_step"
    default_blocked = True
    climbs = True
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {
        "accept": (np.float64, []),
        "accepted": (np.float64, []),
        "scaling": (np.float64, []),
    }

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "movement") and variable.dtype.startswith("float")

    @classmethod
    def leaves_to_nuts(cls, variable: Variable, model: pm.Model | None) -> bool:
        return has_role(variable, "for_nuts")

    def __init__(
        self,
        vars: Any = None,
        *,
        moves: int | None = None,
        model: pm.Model | None = None,
        initial_point: Point | None = None,
        compile_kwargs: Mapping[str, Any] | None = None,
        rng: Any = None,
        blocked: bool = True,
    ) -> None:
        model = pm.modelcontext(model)
        values, start = self.values_for(vars, model), initial_point or model.initial_point()
        if discrete := [value.name for value in values if not value.dtype.startswith("float")]:
            raise ValueError(f"MovementStep cannot move the discrete {discrete[0]}. Leave it out.")
        if moves is not None and moves < 1:
            raise ValueError(f"moves is {moves}. Give at least 1.")
        # Metropolis.__init__ would compile a function that computes the current density each time.
        ArrayStepShared.__init__(self, values, {}, rng=rng)

        total = pt.add(0.0, *terms_with(model, values).values())
        outputs, flat = join_nonshared_inputs(start, [total], values)
        outputs.append(_gradient(outputs[0], flat))
        self._log_density, self._given = compile_for_points(model, outputs, compile_kwargs, [flat])
        self._dtype = flat.dtype
        ends = np.cumsum([start[name].size for name in self.var_names])
        self._slices = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        self.moves = moves or min(max(int(ends[-1]) - 1, 2), _MOST_MOVES)

        # An untransformed variable has the user's units, so its own size is the only clue.
        bare = [model.rvs_to_transforms[model.values_to_rvs[value]] is None for value in values]
        position = self._position(start)
        sized = np.repeat(bare, np.diff([0, *ends])) & (position != 0)
        self._first_widths = 0.1 * np.where(sized, np.abs(position), 1.0)
        self.reset_tuning()
        self._escape = escape_for(model)
        density = self._visit(position, self._others(start)).density
        if density == -math.inf and self._escape is None:
            raise refuse_start(self.var_names)

    def reset_tuning(self) -> None:
        self.tune = True
        self._seen: list[Floats] = []
        self._walk = RandomWalk(self._first_widths)
        self._langevin = Langevin(len(self._first_widths))
        self._independence = IndependenceSampler(self._seen)
        self._evolution = DifferentialEvolution(self._seen)

    def stop_tuning(self) -> None:
        if self.tune:
            self._independence.refit()
        self.tune = self._walk.may_size = False

    def _plan(self) -> list[AnyProposal]:
        """This call's proposals. The best kind that works does most of the moving."""
        if self._walk.is_sizing:
            return [self._walk] * len(self._first_widths)
        independence = self._independence
        worth_trying = independence.is_fitted if self.tune else independence.acceptance > 0.1
        without_gradient: list[AnyProposal] = [self._walk]
        without_gradient += [independence] * worth_trying + [self._evolution] * self.tune
        if self._langevin.is_fitted and self._langevin.step > _LONG_STEP:
            extra = self.rng.random() < (_OTHERS_WHILE_TUNING if self.tune else _OTHERS_SHARE)
            return [self._langevin, *without_gradient * extra]
        if self._langevin.is_fitted:
            return [*[self._langevin] * ((self.moves + 1) // 2), *without_gradient]
        if independence.acceptance > 0.4:
            return [independence, *without_gradient]
        return [*[self._walk] * (self.moves - 1), *without_gradient]

    def _position(self, point: Point) -> Floats:
        return np.concatenate([point[name].ravel() for name in self.var_names], dtype=self._dtype)

    def _others(self, point: Point) -> list[Any]:
        return [np.asarray(point[name]) for name in self._given]

    def _visit(self, position: Floats, others: list[Any]) -> Evaluation:
        position = position.astype(self._dtype, copy=False)
        density, gradient = self._log_density(position, *others)
        return Evaluation(
            position, float(density) if math.isfinite(density) else -math.inf, gradient.copy()
        )

    @interruptible
    def step(self, point: Point) -> tuple[Point, Stats]:
        others = self._others(point)
        here = self._visit(self._position(point), others)
        # Tuning may reach values where the filter overflows, and must be able to move on.
        if here.density == -math.inf and not self.tune:
            raise refuse_start(self.var_names)
        # In the second call, because PathStep may relabel the states during the first cycle.
        if self.tune and self.climbs and len(self._seen) == 1:
            here = climb(
                lambda position: self._visit(position, others), here, 10 * self._first_widths
            )
        proposals, total, accepted = self._plan(), 0.0, 0
        for proposal in proposals:
            with np.errstate(all="ignore"):
                there = self._visit(proposal.draw(self.rng, here), others)
                log_ratio = there.density - here.density + proposal.log_hastings(there)
                if self.tune and len(here.gradient):
                    self._langevin.watch(here, there)
            acceptance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
            if self.rng.random() < acceptance:
                here, accepted = there, accepted + 1
            total += acceptance
            if self.tune:
                proposal.adapt(acceptance)
        if self.tune:
            self._seen.append(here.position)
            self._langevin.refit_if_due()
            if (factor := self._independence.refit_if_due()) is not None:
                self._walk.reshape(factor)

        point = point.copy()
        for name, where in zip(self.var_names, self._slices, strict=True):
            old = point[name]
            point[name] = here.position[where].reshape(old.shape).astype(old.dtype, copy=False)
        stats = {
            "accept": total / len(proposals),
            "accepted": accepted / len(proposals),
            "scaling": self._walk.scale,
        }
        return point, [stats]
