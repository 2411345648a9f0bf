"""Moves of the movement parameters that carry a `Habitat`'s true positions along.

Given the positions, the parameters can move only a little, and the errors' sizes hardly at all if
the errors are small. Holding the positions' standardised innovations instead frees them, as far
as the habitat allows. The density is then that without the positions, times the habitat's terms.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.jit import Floats
from ..kernels.positions import carry
from ..kernels.target import Evaluation
from ..model.habitat_rv import inputs_of
from ..model.habitat_terms import terms_without_positions
from .coordinates import Coordinates
from .evaluator import Evaluator, Point, terms_with
from .mixture import Mixture
from .targets import GraphTarget

_NO_INNOVATIONS = np.empty((0, 2))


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
        of_habitat = {o: t for o, t in terms_with(model, [own]).items() if o is not inputs.fixes}
        smooth = {o: t for o, t in terms_with(model, values).items() if o not in of_habitat}
        [smooth[inputs.fixes]] = model.replace_rvs_by_values(
            [terms_without_positions(inputs).fixes]
        )
        self._smooth = GraphTarget(model, values, self._coordinates, compile_kwargs, smooth)
        self._of_habitat = Evaluator(model, [pt.add(0.0, *of_habitat.values())], compile_kwargs)
        self._read = Evaluator(
            model, [inputs.path, inputs.fixes, inputs.parameters], compile_kwargs
        )
        self.reset_tuning()
        self(np.random.default_rng(0), start, tune=False)

    def reset_tuning(self) -> None:
        self.mixture = Mixture(self._coordinates.first_widths, 2)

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

    def __call__(self, rng: np.random.Generator, point: Point, tune: bool) -> Point:
        innovations = carry(point[self._key], _NO_INNOVATIONS, *self._read(point))
        here, _ = self._visit(self._coordinates.position_of(point), point, _NO_INNOVATIONS)
        visited = [(here, point)]

        def visit(position: Floats) -> Evaluation:
            visited.append(self._visit(position, point, innovations))
            return visited[-1][0]

        here, *_ = self.mixture.run(rng, visit, here, tune)
        return next(moved for evaluation, moved in visited if evaluation is here)
