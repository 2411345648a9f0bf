"""Spreading the chains' starts, which `pm.sample` does only for NUTS."""

import numpy as np
import pymc as pm

from ..steps.evaluator import Evaluator, Point, all_terms


class Jitter:
    """Moves the named values by up to 1 on the unconstrained scale, or less if that is invalid."""

    def __init__(self, model: pm.Model, names: list[str]) -> None:
        self._names = names
        self._density = Evaluator(model, [sum(all_terms(model).values())], {"mode": "FAST_COMPILE"})
        values = [value for value in model.value_vars if value.name in names]
        self._bare = {
            v.name for v in values if model.rvs_to_transforms[model.values_to_rvs[v]] is None
        }

    def __call__(self, rng: np.random.Generator, point: Point) -> Point:
        for width in 0.5 ** np.arange(8):
            moved = point.copy()
            for name in self._names:
                value = point[name]
                # An untransformed variable has the user's units, so move it in proportion.
                unit = np.where(value == 0, 1, np.abs(value) / 2) if name in self._bare else 1
                shift = rng.uniform(-width, width, value.shape) * unit
                moved[name] = np.asarray(value + shift, dtype=value.dtype)
            with np.errstate(all="ignore"):
                if np.isfinite(self._density(moved)[0]):
                    return moved
        return point
