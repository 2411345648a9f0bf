"""Random-walk Metropolis for the movement parameters."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import join_nonshared_inputs
from pymc.step_methods.arraystep import ArrayStepShared
from pymc.step_methods.compound import StepMethodState
from pymc.step_methods.state import dataclass_state

from .._compat import Variable
from ..kernels.jit import Floats
from ..model.roles import has_role
from .base import ModelStep, Stats, refuse_start
from .evaluator import Point, compile_for_points, terms_with

_SIZING_CALLS = 20
_TARGET_ACCEPTANCE = 0.28
_MOST_MOVES = 24


@dataclass_state
class MovementState(StepMethodState):
    tune: bool
    calls: int
    factor: np.ndarray


class MovementStep(ModelStep, pm.Metropolis):
    """Moves beta, sigma and the error parameters together, on PyMC's unconstrained scale.

    The first tuning calls size each element's step by itself. After them the robust adaptive
    Metropolis rule (Vihola 2012) learns the proposal's covariance. That rule follows acceptance,
    so it learns the spread given the path, which is narrower than that of the draws.

    Parameters
    ----------
    vars : list, optional
        Continuous variables. By default those that a `CTCRW`'s parameters are computed from.
    moves : int, optional
        Proposals in each call. By default one for each number that it moves, up to 24.
    """

    name = "movement_step"
    default_blocked = True
    stats_dtypes_shapes: ClassVar = {
        "accept": (np.float64, []),
        "accepted": (np.float64, []),
        "scaling": (np.float64, []),
    }
    _state_class = MovementState

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "movement") and variable.dtype.startswith("float")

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
        self.moves = moves or min(int(ends[-1]), _MOST_MOVES)

        # An untransformed variable has the user's units, so its own size is the only clue.
        bare = [model.rvs_to_transforms[model.values_to_rvs[value]] is None for value in values]
        position = self._position(start)
        sized = np.repeat(bare, np.diff([0, *ends])) & (position != 0)
        self._first_widths = 0.1 * np.where(sized, np.abs(position), 1.0)
        self.reset_tuning()
        self._starting_density(position, self._others(start))

    def reset_tuning(self) -> None:
        self.tune, self.calls = True, 0
        self.factor = np.diag(self._first_widths)  # a proposal is factor @ standard normals

    def _position(self, point: Point) -> Floats:
        return np.concatenate([point[name].ravel() for name in self.var_names], dtype=self._dtype)

    def _others(self, point: Point) -> list[Any]:
        return [np.asarray(point[name]) for name in self._given]

    def _starting_density(self, position: Floats, others: list[Any]) -> float:
        density = float(self._log_density(position, *others)[0])
        if not math.isfinite(density):
            raise refuse_start(self.var_names)
        return density

    def _learn(self, normal: Floats, jump: Floats, chance: float, sizing: bool) -> None:
        """Stretch the proposal along the direction just tried, or shrink it."""
        if sizing:
            stretch = 4.0 ** (chance - 0.6)
        else:
            tried = (self.calls - _SIZING_CALLS + 1) * self.moves
            gain = min(1.0, len(normal) * tried ** (-2 / 3))
            stretch = math.sqrt(1 + gain * (chance - _TARGET_ACCEPTANCE))
        self.factor += jump[:, None] * (normal * ((stretch - 1) / (normal @ normal)))

    def step(self, point: Point) -> tuple[Point, Stats]:
        position, others = self._position(point), self._others(point)
        current = self._starting_density(position, others)
        size, sizing = len(position), self.tune and self.calls < _SIZING_CALLS
        if sizing:
            normals = np.diag(self.rng.choice([-1.0, 1.0], size))
        else:
            normals = self.rng.standard_normal((self.moves, size))
        chances, accepted = 0.0, 0
        for normal, threshold in zip(normals, self.rng.random(len(normals)).tolist(), strict=True):
            jump = self.factor @ normal
            proposal = (position + jump).astype(self._dtype, copy=False)
            density = float(self._log_density(proposal, *others)[0])
            chance = math.exp(min(density - current, 0.0)) if math.isfinite(density) else 0.0
            if threshold < chance:
                position, current, accepted = proposal, density, accepted + 1
            chances += chance
            if self.tune:
                self._learn(normal, jump, chance, sizing)
        self.calls += 1

        point = point.copy()
        for name, where in zip(self.var_names, self._slices, strict=True):
            old = point[name]
            point[name] = position[where].reshape(old.shape).astype(old.dtype, copy=False)
        stats = {
            "accept": chances / len(normals),
            "accepted": accepted / len(normals),
            "scaling": math.sqrt(np.vdot(self.factor, self.factor) / max(size, 1)),
        }
        return point, [stats]
