"""A move of `error_df` that takes the weights along, each at its own quantile.

Given the weights, `error_df` is known to within about 1 / sqrt(fixes), however little the fixes
themselves say of it. So moves that hold the weights still would only creep.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import gammainc, gammaincinv, gammaln

from .._compat import Variable
from ..kernels.jit import Floats
from ..kernels.tails import LEAST_WEIGHT
from ..kernels.target import Evaluation
from ..model.graph import is_path, random_parents
from ..model.weights_rv import inputs_of
from .evaluator import Evaluator, Point, terms_with
from .proposals import RandomWalk


def movable_parents(model: pm.Model, weights: Variable) -> list[Variable]:
    """The value variables of the continuous parameters that `error_df` is computed from."""
    parents = random_parents([inputs_of(weights).df])
    free = [rv for rv in parents if rv in model.free_RVs and not is_path(rv)]
    return [model.rvs_to_values[rv] for rv in free if rv.dtype.startswith("float")]


def _log_density(weights: Floats, shape: Floats) -> float:
    terms = shape * (np.log(shape) - weights) - gammaln(shape) + (shape - 1) * np.log(weights)
    return float(terms.sum())


class QuantileMove:
    def __init__(
        self,
        model: pm.Model,
        weights: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        parents, value = movable_parents(model, weights), model.rvs_to_values[weights]
        self._key, self._names = value.name, [parent.name for parent in parents]
        self._ends = np.cumsum([start[name].size for name in self._names])
        total = pt.add(0.0, *terms_with(model, [value, *parents]).values())
        self._density = Evaluator(model, [total], compile_kwargs)
        self._df = Evaluator(model, [inputs_of(weights).df], compile_kwargs)
        self.reset_tuning()
        self(np.random.default_rng(0), start, tune=False)

    def reset_tuning(self) -> None:
        self._walk = RandomWalk(np.full(self._ends[-1], 0.1))

    def _with_new_parents(self, rng: np.random.Generator, point: Point) -> Point:
        here = np.concatenate([point[name].ravel() for name in self._names])
        parts = np.split(self._walk.draw(rng, Evaluation(here, 0.0, np.empty(0))), self._ends[:-1])
        return point | {
            name: part.reshape(point[name].shape).astype(point[name].dtype)
            for name, part in zip(self._names, parts, strict=True)
        }

    def __call__(self, rng: np.random.Generator, point: Point, tune: bool) -> Point:
        self._walk.may_size = tune
        candidate, weights = self._with_new_parents(rng, point), point[self._key].copy()
        ordinary = weights > 0  # a wild fix's weight does not depend on error_df
        old_shape, new_shape = (self._df(each)[0][ordinary] / 2 for each in (point, candidate))
        with np.errstate(all="ignore"):
            old = weights[ordinary]
            new = gammaincinv(new_shape, gammainc(old_shape, old_shape * old)) / new_shape
            weights[ordinary], candidate[self._key] = new, weights
            log_ratio = _log_density(old, old_shape) - _log_density(new, new_shape)  # the Jacobian
            log_ratio += float(self._density(candidate)[0]) - float(self._density(point)[0])
        is_valid = math.isfinite(log_ratio) and (new >= LEAST_WEIGHT).all()
        acceptance = math.exp(min(log_ratio, 0.0)) if is_valid else 0.0
        if tune:
            self._walk.adapt(acceptance)
        return candidate if rng.random() < acceptance else point
