"""Posterior predictive checks: the same statistics of the fixes, and of simulated ones."""

from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from ..kernels.jit import Array, Floats, Ints
from ..model.drawing import simulated_fixes, simulated_path
from ..results.habitat import require_no_habitat
from ..results.one_step_ahead import require_no_other_terms
from ..results.trace import Fit
from ..tracks.layout import Gaps, Layout

_LEAST_STEPS, _LAGS = 10, 20
_ROW_DRAWS, _LEAST_DRAWS, _MOST_DRAWS = 2_000_000, 40, 200


class Check(NamedTuple):
    x: Array
    seen: Floats
    simulated: Floats  # (draws, len(x))


class Checks(NamedTuple):
    speed: Check
    turn: Check
    speed_correlation: Check
    turn_correlation: Check


class Movements(NamedTuple):
    """From fix to fix. A step of no length has no turn at either end."""

    speed: Floats
    speed_segment: Ints
    turn: Floats  # in degrees
    turn_segment: Ints


def _movements(layout: Layout) -> Movements:
    gaps = layout.gaps()
    start, end, interval, distance = Gaps._make(column[gaps.interval > 0] for column in gaps)
    step, segment = (layout.xy[end] - layout.xy[start]) @ [1, 1j], layout.segment_of_row[end]
    turns = (np.diff(segment) == 0) & (distance[1:] > 0) & (distance[:-1] > 0)
    turn = np.angle(step[1:] * step[:-1].conj(), deg=True)
    return Movements(distance / interval, segment, turn[turns], segment[1:][turns])


def _autocorrelation(values: Floats, segment: Ints, lags: Ints) -> Floats:
    """Of the ranks, so that one wild fix does not decide it."""
    centred = rankdata(values) - (len(values) + 1) / 2
    products = [(centred[k:] * centred[:-k]) @ (segment[k:] == segment[:-k]) for k in lags]
    return np.array(products) / max(centred @ centred, 1e-300)


def _shares(values: Floats, edges: Floats) -> Floats:
    """The outer bins take all that lies beyond them."""
    return np.histogram(np.clip(values, edges[0], edges[-1]), edges)[0] / max(len(values), 1)


def replicate(fit: Fit, random_seed: Any) -> Checks:
    """Each simulation has one draw's parameters, a new path, and the tracks' times and errors."""
    fit.require_fixes()
    require_no_habitat(fit, "plot_checks")
    require_no_other_terms(fit)
    layout, rng, seen = fit.layout, np.random.default_rng(random_seed), _movements(fit.layout)
    if len(seen.turn) < _LEAST_STEPS:
        raise ValueError(
            f"The tracks have {len(seen.turn)} turn(s). The checks need {_LEAST_STEPS} or more."
        )
    bins = int(np.clip(np.sqrt(len(seen.speed)) / 2, 6, 24))
    low, high = np.quantile(seen.speed[seen.speed > 0], [0.005, 0.995]) * [0.7, 1.4]
    speeds, turns = np.geomspace(low, high, bins + 1), np.linspace(-180, 180, (bins | 1) + 1)
    lags = np.arange(1, min(_LAGS, len(seen.turn) // 4) + 1)

    def statistics(steps: Movements) -> list[Floats]:
        return [
            _shares(steps.speed, speeds),
            _shares(steps.turn, turns),
            _autocorrelation(steps.speed, steps.speed_segment, lags),
            _autocorrelation(np.abs(steps.turn), steps.turn_segment, lags),
        ]

    count, simulated = int(np.clip(_ROW_DRAWS // len(layout.time), _LEAST_DRAWS, _MOST_DRAWS)), []
    for pick in map(itemgetter, fit.thinned(count)):
        path = simulated_path(rng, layout, fit.path_arguments(pick))
        xy = simulated_fixes(rng, layout, fit.ctcrw_arguments(pick), path)
        simulated.append(statistics(_movements(layout._replace(xy=xy))))
    places = np.sqrt(speeds[1:] * speeds[:-1]), (turns[1:] + turns[:-1]) / 2, lags, lags
    each = zip(places, statistics(seen), zip(*simulated, strict=True), strict=True)
    return Checks._make(Check(x, own, np.array(draws)) for x, own, draws in each)
