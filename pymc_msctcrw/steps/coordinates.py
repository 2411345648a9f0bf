"""The one vector in which MovementStep moves its variables."""

import numpy as np
import pymc as pm
from pymc.logprob.transforms import LogTransform

from .._compat import Variable
from ..kernels.jit import Floats, Ints
from ..kernels.ridge import Ridges, sheared
from ..model.fixes_rv import CTCRWRV, inputs_of
from ..model.graph import is_drawn_by, unwrap
from .evaluator import Point


def _find_ridges(model: pm.Model, places: dict[Variable, Ints]) -> Ridges:
    """Those of the first CTCRW whose beta and sigma are both moved, as their logs."""
    logs = {
        rv: places[value]
        for rv, value in model.rvs_to_values.items()
        if value in places and type(model.rvs_to_transforms.get(rv)) is LogTransform
    }
    for fixes in model.observed_RVs:
        if is_drawn_by(fixes, CTCRWRV):
            parameters = inputs_of(fixes).parameters
            beta, sigma = (logs.get(unwrap(each)) for each in (parameters.beta, parameters.sigma))
            gaps = np.diff(parameters.time.data)
            if beta is None or sigma is None or beta is sigma or not (gaps > 0).any():
                continue
            if beta.shape == sigma.shape and parameters.beta.ndim == 2:
                return Ridges(np.column_stack([beta, sigma]), float(np.median(gaps[gaps > 0])))
    return Ridges(np.empty((0, 2), np.int64), 1.0)


class Coordinates:
    """The unconstrained values end to end. A position is those with the `ridges` straightened."""

    def __init__(self, model: pm.Model, values: list[Variable], start: Point) -> None:
        self._names = [value.name for value in values]
        self.start = {name: np.array(start[name]) for name in self._names}
        self.sizes = [start[name].size for name in self._names]
        ends = np.cumsum(self.sizes)
        self._slices = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]
        places = [np.arange(where.start, where.stop) for where in self._slices]
        self.ridges = _find_ridges(model, dict(zip(values, places, strict=True)))

        # An untransformed variable has the user's units, so its own size is the only clue.
        bare = [model.rvs_to_transforms[model.values_to_rvs[value]] is None for value in values]
        position = self.position_of(start)
        sized = np.repeat(bare, self.sizes) & (position != 0)
        self.first_widths = 0.1 * np.where(sized, np.abs(position), 1.0)

    def position_of(self, point: Point) -> Floats:
        values = np.concatenate([point[name].ravel() for name in self._names], dtype=float)
        return sheared(values, self.ridges, -1.0)

    def values_at(self, position: Floats) -> Floats:
        return sheared(position, self.ridges, 1.0)

    def moved(self, point: Point, position: Floats) -> Point:
        point, values = point.copy(), self.values_at(position)
        for name, where in zip(self._names, self._slices, strict=True):
            old = point[name]
            point[name] = values[where].reshape(old.shape).astype(old.dtype, copy=False)
        return point
