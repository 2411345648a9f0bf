"""Metropolis for the movement parameters."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.step_methods.arraystep import ArrayStepShared

from .._compat import Variable
from ..model.habitat_rv import habitat_in
from ..model.roles import has_role
from .base import ModelStep, Stats, interruptible, refuse_start
from .climb import climb
from .coordinates import Coordinates
from .escape import escape_for
from .evaluator import Point
from .mixture import Mixture
from .targets import GraphTarget, TapeTarget
from .tracing import NotTraceableError

_MOST_MOVES = 24


class MovementStep(ModelStep, pm.Metropolis):
    """Moves beta, sigma and the error parameters together, on PyMC's unconstrained scale.

    It mixes a Langevin proposal, where there is a gradient, steps in one coordinate, a random walk,
    and an independence sampler fitted to the tuning draws. Each adapts while tuning, and is fixed
    afterwards.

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

        self._coordinates = Coordinates(model, values, start)
        self._target: TapeTarget | GraphTarget
        try:
            self._target = TapeTarget(model, values, self._coordinates)
        except NotTraceableError:
            self._target = GraphTarget(model, values, self._coordinates, compile_kwargs)
        position = self._coordinates.position_of(start)
        if moves is None and habitat_in(model) is not None:
            moves = 2  # its positions leave little room, and HabitatStep does most of the moving
        self.moves = moves or min(max(len(position) - 1, 2), _MOST_MOVES)
        self.reset_tuning()
        self._escape = escape_for(model)
        density = self._target(position, start).density
        if density == -math.inf and self._escape is None:
            raise refuse_start(self.var_names)

    def reset_tuning(self) -> None:
        self.tune = True
        self._mixture = Mixture(self._coordinates.first_widths, self.moves)

    def stop_tuning(self) -> None:
        if self.tune:
            self._mixture.finish()
        self.tune = False

    @interruptible
    def step(self, point: Point) -> tuple[Point, Stats]:
        mixture, visit = self._mixture, partial(self._target, point=point)
        here = visit(self._coordinates.position_of(point))
        # Tuning may reach values where the filter overflows, and must be able to move on.
        if here.density == -math.inf and not self.tune:
            raise refuse_start(self.var_names)
        # In the second call, because PathStep may relabel the states during the first cycle.
        if self.tune and self.climbs and len(mixture.seen) == 1:
            here = climb(visit, here, 10 * self._coordinates.first_widths)
        here, *shares = mixture.run(self.rng, visit, here, self.tune)
        stats = self._stats(*shares)
        return self._coordinates.moved(point, here.position), [stats]

    def _stats(self, acceptance: float, accepted: float) -> dict[str, Any]:
        return {"accept": acceptance, "accepted": accepted, "scaling": self._mixture.walk.scale}
