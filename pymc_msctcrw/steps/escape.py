"""Leaving a start that a Potential, or another term of the user's, forbids.

This is a search and not a Markov chain. It runs once, before a chain's first step, so it decides
only where the chain starts.
"""

from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
from pymc.exceptions import SamplingError

from .._compat import Variable
from ..kernels.generator import draw_seed
from ..kernels.jit import Array, Floats
from ..kernels.paths import states_at
from ..kernels.starting_path import path_through
from ..kernels.sweep import propose_block
from ..model import state_path
from ..model.fixes_rv import CTCRWRV
from ..model.graph import depends_on, is_drawn_by, is_path
from ..model.habitat_rv import HabitatRV
from ..model.state_dependent import StateDependentRV
from ..model.weights_rv import WeightsRV
from ..tracks.inside import layout_of
from .evaluator import Evaluator, Point, all_terms, terms_with
from .violation import violation

_PATIENCE, _MOST_TRIES = 2000, 50_000  # tries since the last gain, and in all
_NO_COMPILER = {"mode": "FAST_COMPILE"}


class _PathMove:
    """Puts a stretch of rows, of any length, in one state, or else redraws a short block."""

    def __init__(self, model: pm.Model, path: Variable) -> None:
        self._key, self._layout = path.name, layout_of(state_path.tracks_of(path))
        self._read = Evaluator(model, [state_path.inputs_of(path).switching], _NO_COMPILER)

    def __call__(self, rng: np.random.Generator, point: Point, boldness: float) -> Floats:
        path, [switching], layout = point[self._key], self._read(point), self._layout
        if rng.random() < 0.3:
            candidate, log_ratio = propose_block(draw_seed(rng), path, switching)
            return candidate if len(candidate) == len(path) and log_ratio > -np.inf else path
        states = states_at(path, layout.time, layout.segments, layout.time, layout.bounds)
        length = int((2 * len(states)) ** rng.random())
        first = rng.integers(1 - length, len(states))
        states[max(first, 0) : first + length] = rng.integers(switching.rates.shape[-1])
        candidate = path_through(states, np.array([len(path)]), switching)
        return path if np.isnan(candidate[0]) else candidate


class _ParameterMove:
    """Shifts one element or all. The shifts grow while the search gains nothing."""

    def __init__(self, key: str, has_units: bool) -> None:
        self._key, self._has_units = key, has_units

    def __call__(self, rng: np.random.Generator, point: Point, boldness: float) -> Array:
        value = np.asarray(point[self._key])
        shift = rng.standard_normal(value.shape) * 10 ** rng.uniform(-2, 4 * boldness)
        if self._has_units:
            shift = shift * np.where(value == 0, 1, np.abs(value))
        if rng.random() < 0.5:
            shift = shift * (np.arange(value.size) == rng.integers(value.size)).reshape(value.shape)
        if value.dtype.kind != "f":
            shift = np.sign(shift) * np.ceil(np.abs(shift))
        return np.asarray(value + shift, value.dtype)


class Escape:
    """Changes the variables of the terms that are not finite, until all are."""

    def __init__(self, model: pm.Model) -> None:
        terms = all_terms(model)
        self._names = [owner.name for owner in terms]
        self._read = Evaluator(model, [violation(term) for term in terms.values()], _NO_COMPILER)
        self._moves: dict[str, _PathMove | _ParameterMove] = {}
        self._enters: dict[str, Array] = {}
        for variable in model.free_RVs:
            value = model.rvs_to_values[variable]
            if is_path(variable):
                self._moves[value.name] = _PathMove(model, variable)
            elif not is_drawn_by(variable, CTCRWRV | WeightsRV | HabitatRV):
                has_units = model.rvs_to_transforms[variable] is None
                self._moves[value.name] = _ParameterMove(value.name, has_units)
            self._enters[value.name] = np.array([depends_on(t, [value]) for t in terms.values()])

    def _violations(self, point: Point) -> Floats:
        with np.errstate(all="ignore"):
            return np.array(self._read(point), float)

    def allows(self, point: Point) -> bool:
        return not self._violations(point).any()

    def __call__(self, rng: np.random.Generator, point: Point) -> Point:
        violations, stale = self._violations(point), 0
        for _ in range(_MOST_TRIES):
            keys = [key for key in self._moves if violations[self._enters[key]].any()]
            if not keys or stale == _PATIENCE:
                break
            key, stale = keys[rng.integers(len(keys))], stale + 1
            candidate = {**point, key: self._moves[key](rng, point, stale / _PATIENCE)}
            found = self._violations(candidate)
            if found.sum() < violations.sum():
                point, violations, stale = candidate, found, 0
            elif found.sum() == violations.sum() and isinstance(self._moves[key], _PathMove):
                point, violations = (
                    candidate,
                    found,
                )  # a parameter would only drift out into its tails
        if violations.any():
            names = ", ".join(np.array(self._names)[violations > 0])
            raise SamplingError(
                f"The log density of {names} is not finite at the starting values, and a search "
                "found no value of any variable that the terms on it allow. Check that the "
                "constraints can be met, and pass values that meet them as initval= or initvals=."
            )
        return point


def _has_own_terms(model: pm.Model) -> bool:
    """Whether there is a Potential, or a distribution that is not ours and depends on a path."""
    paths = [model.rvs_to_values[rv] for rv in model.free_RVs if is_path(rv)]
    ours = state_path.StatePathRV | CTCRWRV | StateDependentRV
    return bool(model.potentials) or any(
        not is_drawn_by(owner, ours) for owner in terms_with(model, paths)
    )


_ESCAPES: WeakKeyDictionary[pm.Model, tuple[object, Escape | None]] = WeakKeyDictionary()


def escape_for(model: pm.Model) -> Escape | None:
    """The one that all the model's steps share, if the model can need it."""
    terms = all_terms(model)
    if model not in _ESCAPES or _ESCAPES[model][0] is not terms:
        _ESCAPES[model] = terms, Escape(model) if _has_own_terms(model) else None
    return _ESCAPES[model][1]
