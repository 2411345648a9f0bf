"""Metropolis for the movement parameters."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import join_nonshared_inputs
from pymc.step_methods.arraystep import ArrayStepShared

from .._compat import Variable
from ..kernels.jit import Floats
from ..model.roles import has_role
from .base import ModelStep, Stats, refuse_start
from .evaluator import Point, compile_for_points, terms_with
from .proposals import FreshDraw, Leap, RandomWalk

_MOST_MOVES = 24


class MovementStep(ModelStep, pm.Metropolis):
    """Moves beta, sigma and the error parameters together, on PyMC's unconstrained scale.

    It mixes a random walk with fresh draws from a fit to the tuning draws. Both learn their
    covariance while tuning, and are fixed afterwards.

    Parameters
    ----------
    vars : list, optional
        Continuous variables. By default those that a `CTCRW`'s parameters are computed from.
    moves : int, optional
        Random-walk proposals in a call, where fresh draws do not replace them. By default about
        one for each number that it moves, up to 24.
    """

    name = "movement_step"
    default_blocked = True
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {
        "accept": (np.float64, []),
        "accepted": (np.float64, []),
        "scaling": (np.float64, []),
    }

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "movement") and variable.dtype.startswith("float")

    @staticmethod
    def leaves_to_nuts(variable: Variable) -> bool:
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
        self._starting_density(position, self._others(start))

    def reset_tuning(self) -> None:
        self.tune = True
        self._seen: list[Floats] = []
        self._walk = RandomWalk(self._first_widths)
        self._fresh, self._leap = FreshDraw(self._seen), Leap(self._seen)

    def stop_tuning(self) -> None:
        if self.tune:
            self._fresh.refit()
        self.tune = self._walk.may_size = False

    def _plan(self) -> list[RandomWalk | FreshDraw | Leap]:
        """This call's proposals. Where fresh draws work, they do most of the moving."""
        if self._walk.is_sizing:
            return [self._walk] * len(self._first_widths)
        leaps = [self._leap] * self.tune
        if self._fresh.acceptance > 0.4:
            return [self._fresh, self._walk, self._fresh, *leaps]
        worth_trying = self._fresh.is_fitted if self.tune else self._fresh.acceptance > 0.1
        return [*[self._walk] * self.moves, *[self._fresh] * worth_trying, *leaps]

    def _position(self, point: Point) -> Floats:
        return np.concatenate([point[name].ravel() for name in self.var_names], dtype=self._dtype)

    def _others(self, point: Point) -> list[Any]:
        return [np.asarray(point[name]) for name in self._given]

    def _starting_density(
        self, position: Floats, others: list[Any], required: bool = True
    ) -> float:
        density = float(self._log_density(position, *others)[0])
        if math.isfinite(density):
            return density
        if required:
            raise refuse_start(self.var_names)
        return -math.inf

    def step(self, point: Point) -> tuple[Point, Stats]:
        position, others = self._position(point), self._others(point)
        # Tuning may reach values where the filter overflows, and must be able to move on.
        current = self._starting_density(position, others, required=not self.tune)
        proposals, chances, accepted = self._plan(), 0.0, 0
        thresholds = self.rng.random(len(proposals)).tolist()
        for proposal, threshold in zip(proposals, thresholds, strict=True):
            candidate, log_hastings = proposal.draw(self.rng, position)
            candidate = candidate.astype(self._dtype, copy=False)
            density = float(self._log_density(candidate, *others)[0])
            log_ratio = density - current + log_hastings
            chance = math.exp(min(log_ratio, 0.0)) if math.isfinite(density) else 0.0
            if threshold < chance:
                position, current, accepted = candidate, density, accepted + 1
            chances += chance
            if self.tune:
                proposal.learn(chance)
        if self.tune:
            self._seen.append(position)
            if (factor := self._fresh.refit_if_due()) is not None:
                self._walk.reshape(factor)

        point = point.copy()
        for name, where in zip(self.var_names, self._slices, strict=True):
            old = point[name]
            point[name] = position[where].reshape(old.shape).astype(old.dtype, copy=False)
        stats = {
            "accept": chances / len(proposals),
            "accepted": accepted / len(proposals),
            "scaling": self._walk.scale,
        }
        return point, [stats]
