"""Moves of the movement parameters that carry a `Habitat`'s true positions along.

Given the positions, the parameters can move only a little, and the errors' sizes hardly at all if
the errors are small. Holding the positions' standardised innovations instead frees them. The
density is then that with the positions integrated out, times the habitat's terms.

One position on the land rejects the move. So the rows along the shore are held where they are, as
if they were exact fixes, and only the others are carried.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.grids import Grids
from ..kernels.jit import Floats
from ..kernels.positions import carry
from ..kernels.target import Evaluation
from ..model.habitat_rv import inputs_of
from ..model.habitat_terms import partly_held
from .coordinates import Coordinates
from .evaluator import Evaluator, Point, terms_with
from .mixture import Mixture
from .proposals import OneCoordinate
from .shore import Shore
from .targets import GraphTarget

_NO_INNOVATIONS = np.empty((0, 2))
_MOVES = 3
_SHARE_WITH_NONE_HELD = 0.25  # of the cycles, for any parameter that the held rows pin down


class CarriedMove:
    def __init__(
        self,
        model: pm.Model,
        habitat: Variable,
        values: list[Variable],
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        inputs, own = inputs_of(habitat), model.rvs_to_values[habitat]
        self._key, self._coordinates = own.name, Coordinates(model, values, start)
        self._allowed = Grids._make(np.array(part.data) for part in inputs.allowed)
        self._n_rows = len(inputs.is_noisy.data)
        self._is_held = pytensor.shared(np.zeros(self._n_rows, bool), shape=(self._n_rows,))
        xy, parameters, density = partly_held(habitat, inputs, self._is_held)

        of_habitat = {o: t for o, t in terms_with(model, [own]).items() if o is not inputs.fixes}
        smooth = {o: t for o, t in terms_with(model, values).items() if o not in of_habitat}
        [smooth[inputs.fixes]] = model.replace_rvs_by_values([density])
        self._smooth = GraphTarget(model, values, self._coordinates, compile_kwargs, smooth)
        self._of_habitat = Evaluator(model, [pt.add(0.0, *of_habitat.values())], compile_kwargs)
        self._read = Evaluator(model, [inputs.path, xy, parameters], compile_kwargs)
        self.reset_tuning()
        self(np.random.default_rng(0), start, tune=False)

    def reset_tuning(self) -> None:
        widths, self._shore = self._coordinates.first_widths, Shore(self._allowed, self._n_rows)
        self.mixture = Mixture(widths, _MOVES)
        self._singles = [OneCoordinate(place, width) for place, width in enumerate(widths)]

    def _visit(
        self, position: Floats, point: Point, innovations: Floats
    ) -> tuple[Evaluation, Point]:
        """The gradient leaves out the habitat's terms, which change only in jumps."""
        smooth, moved = self._smooth(position, point), self._coordinates.moved(point, position)
        if smooth.density == -math.inf:
            return smooth, point
        if len(innovations):
            moved[self._key] = carry(point[self._key], innovations, *self._read(moved))
        density = smooth.density + float(self._of_habitat(moved)[0])
        return smooth._replace(density=density if math.isfinite(density) else -math.inf), moved

    def _run(self, rng: np.random.Generator, point: Point, tune: bool, holds: bool) -> Point:
        self._is_held.set_value(self._shore.is_held & holds)
        innovations = carry(point[self._key], _NO_INNOVATIONS, *self._read(point))
        here, _ = self._visit(self._coordinates.position_of(point), point, _NO_INNOVATIONS)
        visited = [(here, point)]

        def visit(position: Floats) -> Evaluation:
            visited.append(self._visit(position, point, innovations))
            return visited[-1][0]

        if holds:
            here, *_ = self.mixture.run(rng, visit, here, tune)
        else:
            for single in (self._singles[i] for i in rng.permutation(len(self._singles))[:_MOVES]):
                here = single.run(rng, visit, here, tune)
        return next(moved for evaluation, moved in visited if evaluation is here)

    def __call__(self, rng: np.random.Generator, point: Point, tune: bool) -> Point:
        if tune:
            self._shore.watch(point[self._key])
        if self._shore.is_held.any() and rng.random() < _SHARE_WITH_NONE_HELD:
            point = self._run(rng, point, tune, holds=False)
        return self._run(rng, point, tune, holds=True)
