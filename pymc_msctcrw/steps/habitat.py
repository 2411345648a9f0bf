"""The step that resamples a `Habitat`'s true positions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm

from .._compat import Variable
from ..kernels.generator import draw_seed
from ..kernels.habitat import Landscape, update_positions
from ..model.graph import is_drawn_by, random_parents
from ..model.habitat_rv import HabitatRV, inputs_of
from ..model.habitat_terms import switching_in
from .base import SingleVariableStep, Stats, interruptible
from .carried import CarriedMove
from .evaluator import Evaluator, Point, terms_with
from .first_path import HELD_CYCLES
from .movement import MovementStep
from .routes import swept_parts


def _require_no_other_terms(model: pm.Model, habitat: Variable) -> None:
    inputs = inputs_of(habitat)
    ours = [habitat, inputs.fixes, *[inputs.path] * inputs.has_layers]
    others = [o.name for o in terms_with(model, [model.rvs_to_values[habitat]]) if o not in ours]
    if others:
        raise ValueError(
            f"The true positions of {habitat.name} may enter only Deterministics, but enter "
            f"{others}. Make that term a layer or a mask of the Habitat, or leave it out."
        )


class HabitatStep(SingleVariableStep):
    """Updates the positions in stretches, along with the path. Then it moves the parameters."""

    name = "habitat_step"

    @staticmethod
    def claims(variable: Variable) -> bool:
        return is_drawn_by(variable, HabitatRV)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        _require_no_other_terms(model, variable)
        inputs, self._path_key = inputs_of(variable), None
        switching = switching_in(model, inputs.path) if inputs.has_layers else inputs.switching
        if inputs.path in model.free_RVs and (parts := swept_parts(model, inputs.path)):
            self._path_key, switching = model.rvs_to_values[inputs.path].name, parts.switching
        outputs = [inputs.path, inputs.fixes, inputs.effects, inputs.layers, inputs.allowed]
        self._read = Evaluator(model, [*outputs, switching, inputs.parameters], compile_kwargs)
        moved = filter(MovementStep.claims, random_parents(inputs.parameters))
        values = MovementStep.values_for(
            sorted(set(model.free_RVs).intersection(moved), key=str), model
        )
        self._update(np.random.default_rng(0), start, False)
        self._move = CarriedMove(model, variable, values, start, compile_kwargs) if values else None
        self.reset_tuning()

    def reset_tuning(self) -> None:
        self.tune, self._calls = True, 0
        if self._move is not None:
            self._move.reset_tuning()

    def stop_tuning(self) -> None:
        if self.tune and self._move is not None:
            self._move.mixture.finish()
        self.tune = False

    def _update(self, rng: np.random.Generator, point: Point, moves_path: bool) -> Point:
        path, xy, effects, layers, allowed, switching, parameters = self._read(point)
        landscape, moves_path = (
            Landscape(layers, effects, allowed),
            moves_path and bool(self._path_key),
        )
        switching = switching._replace(factor=switching.factor.copy())
        positions, path = update_positions(
            draw_seed(rng), point[self.key], path, moves_path, xy, landscape, switching, parameters
        )
        return point | {self.key: positions} | ({str(self._path_key): path} if moves_path else {})

    @interruptible
    def step(self, point: Point) -> tuple[Point, Stats]:
        self._calls += 1
        point = self._update(self.rng, point, not self.tune or self._calls > HELD_CYCLES)
        return point if self._move is None else self._move(self.rng, point, self.tune), [{}]
