"""The step that resamples the weights of heavy-tailed errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from .._compat import Variable
from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.parameters import Parameters
from ..kernels.tails import Tails
from ..kernels.weights import update_weights, update_weights_given
from ..model import fixes_rv, weights_rv
from ..model.first_guesses import first_weights
from ..model.graph import is_drawn_by
from ..model.habitat_terms import positions_of
from .base import SingleVariableStep, Stats, interruptible
from .evaluator import Evaluator, Point, terms_with
from .quantiles import QuantileMove, movable_parents

_HELD_CYCLES = 2  # until MovementStep has climbed: a far start would make every fix look wild


def _is_default(weights: Floats) -> bool:
    return bool((np.isnan(weights) | np.isin(weights, weights_rv.DEFAULT_START)).all())


def tails_of(fixes: Variable) -> tuple[Tails, Parameters]:
    """As tensors, for a CTCRW with weights. The parameters have the errors' scale matrices."""
    parameters = fixes_rv.inputs_of(fixes).parameters
    scale_matrices, weights, wild_scale = parameters.error.owner.inputs
    tails = Tails(**weights_rv.inputs_of(weights)._asdict(), wild_scale=wild_scale)
    return tails, parameters._replace(error=scale_matrices)


class WeightStep(SingleVariableStep):
    """Updates each fix's weight given all the other fixes, with the positions integrated out.

    A `Habitat` has the positions as a variable, and then they are given.
    """

    name = "weight_step"

    @staticmethod
    def claims(variable: Variable) -> bool:
        return is_drawn_by(variable, weights_rv.WeightsRV)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        children = [owner for owner in terms_with(model, self.vars) if owner is not variable]
        if len(children) != 1 or not is_drawn_by(children[0], fixes_rv.CTCRWRV):
            raise ValueError(
                f"{variable.name} may enter only its own CTCRW, but enters "
                f"{[child.name for child in children]}. Leave it out of the other terms."
            )
        path = fixes_rv.inputs_of(children[0]).path
        outputs = [path, children[0], *tails_of(children[0])]
        self._read = Evaluator(model, outputs, compile_kwargs)
        positions = positions_of(model, children[0])
        self._read_positions = None if positions is None else Evaluator(model, [positions], None)
        self._move = None
        if movable_parents(model, variable):
            self._move = QuantileMove(model, variable, start, compile_kwargs)
        self._update(np.random.default_rng(0), start)
        self.reset_tuning()

    def reset_tuning(self) -> None:
        self.tune, self._calls, self._held = True, 0, 0
        if self._move is not None:
            self._move.reset_tuning()

    def stop_tuning(self) -> None:
        self.tune = False

    def _update(self, rng: np.random.Generator, point: Point) -> Point:
        path, xy, tails, parameters = self._read(point)
        seed, old = draw_seed(rng), point[self.key]
        if self._read_positions is None:
            new = update_weights(seed, old, path, xy, tails, parameters)
        else:
            [positions] = self._read_positions(point)
            new = update_weights_given(seed, old, positions, xy, tails, parameters.error)
        return {**point, self.key: new}

    @interruptible
    def step(self, point: Point) -> tuple[Point, Stats]:
        self._calls += 1
        weights = point[self.key]
        if self.tune and self._calls == 1 and _is_default(weights):
            _, xy, tails, parameters = self._read(point)
            weights = first_weights(draw_seed(self.rng), xy, tails, parameters)
            self._held = _HELD_CYCLES
        if self.tune and self._calls <= self._held:
            return {**point, self.key: weights.copy()}, [{}]
        point = self._update(self.rng, point)
        return point if self._move is None else self._move(self.rng, point, self.tune), [{}]
