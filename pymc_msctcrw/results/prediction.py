"""Where the animal was, and how fast it went."""

import warnings
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats, Ints
from ..kernels.parameters import Parameters
from ..kernels.paths import decoded, states_at
from ..kernels.simulation import draw_track
from ..kernels.smoother import smooth
from ..model.ctcrw_arguments import BY_ROW
from ..model.values import require_count
from ..tracks.layout import Layout
from ..tracks.queries import Query, resolve, with_lon_lat
from ..tracks.tracks import Tracks
from .trace import Fit, once, open_fit

MOTION = ["x", "y", "vx", "vy"]
MOST_IMPUTED = 50_000_000  # draws x times


def motion_table(tracks: Tracks, query: Query, mean: Floats, variance: Floats) -> pd.DataFrame:
    """From (times, 4) arrays in the order of `query.at`."""
    columns = [*MOTION, *(f"{name}_sd" for name in MOTION)]
    values = pd.DataFrame(np.hstack([mean, np.sqrt(variance)])[query.place], columns=columns)
    return with_lon_lat(tracks, query.table.join(values))


def mean_and_variance(each: Iterator[Floats]) -> tuple[Floats, Floats]:
    """Of the mixture of these results of `smooth`."""
    first = next(each)
    # Sums about the first draw's mean, so that large coordinates cost no precision.
    origin, sums, count = first[:, :4].copy(), np.zeros(first.shape), 0
    for moments in chain([first], each):
        moments[:, :4] -= origin
        moments[:, 4:] += moments[:, :4] ** 2
        sums += moments
        count += 1
    shift, square = np.hsplit(sums / count, 2)
    return origin + shift, np.maximum(square - shift**2, 0)


@once
def can_locate(fit: Fit) -> bool:
    """Whether the trace has all that true positions need. `var_names` may have left some out."""
    try:
        fit.require_fixes()
        fit.conditions(fit.whole_draws(1)[0])
    except ValueError:
        return False
    return True


def predict(
    idata: Trace,
    *,
    times: Any = None,
    every: Any = None,
    animal: str | None = None,
    draws: int | None = None,
    name: str | None = None,
) -> pd.DataFrame:
    """The true position and velocity, with the uncertainty of the parameters and of the path.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    times, every, animal, name
        As in `state_probabilities`. By default the rows of the tracks.
    draws : int, optional
        Average over this many evenly spaced draws. By default all that can be used: `fit` keeps its
        errors' weights, and any true positions, for at most 200 draws a chain.

    Returns
    -------
    DataFrame
        `animal`, `time`, the means `x`, `y`, `vx`, `vy`, each with its `_sd`, and `lon` and `lat`
        if the projection is known. The SDs leave out the error that a new fix would add.
    """
    fit = open_fit(idata, name)
    fit.require_fixes()
    layout, paths = fit.layout, fit.paths()
    query, chosen = resolve(fit.tracks, times, every, animal), fit.whole_draws(draws)

    def moments(index: tuple[int, int]) -> Floats:
        xy, parameters = fit.conditions(index)
        path = decoded(paths[index], layout.time, layout.segments, len(fit.states))
        return smooth(query.at, query.bounds, xy, path, parameters)

    return motion_table(fit.tracks, query, *mean_and_variance(map(moments, chosen)))


class Imputer:
    """Durbin & Koopman's simulation smoother: simulate a track and its fixes, smooth those fixes,
    and add the track's departure from that mean to the mean given the real fixes."""

    def __init__(self, layout: Layout, at: Floats, bounds: Ints) -> None:
        """Segment g has the sorted times `at[bounds[g]:bounds[g + 1]]`."""
        self._layout, self._query = layout, (at, bounds)
        asked = np.repeat(np.arange(len(layout.segments)), np.diff(bounds))
        time = np.append(layout.time, at)
        order = np.lexsort((time, np.append(layout.segment_of_row, asked)))
        self._rows, self._asked = np.split(np.argsort(order), [len(layout.time)])
        self._time = time[order]
        self._source = np.maximum.accumulate(np.where(order < len(layout.time), order, 0))
        bounds = layout.bounds + bounds
        self._segments = np.column_stack([bounds[:-1], bounds[1:], layout.segments[:, 2]])
        self._template = np.full((len(time), 2), np.nan)

    def draw(
        self, rng: np.random.Generator, path: Floats, xy: Floats, parameters: Parameters
    ) -> Floats:
        layout, (at, bounds) = self._layout, self._query
        self._template[self._rows] = xy
        by_row = {name: getattr(parameters, name) for name in ("error", *BY_ROW)}
        by_row = {name: values[self._source] for name, values in by_row.items() if len(values)}
        merged = parameters._replace(**by_row, time=self._time, segments=self._segments)
        normals = rng.standard_normal((3, *self._template.shape))
        fixes, position, velocity = draw_track(normals, self._template, path, merged)
        switches = decoded(path, layout.time, layout.segments, parameters.beta.shape[1])
        real, simulated = (
            smooth(at, bounds, each, switches, parameters)[:, :4]
            for each in (xy, fixes[self._rows])
        )
        return real + (np.hstack([position, velocity])[self._asked] - simulated)


def impute(
    idata: Trace,
    n: int,
    *,
    times: Any = None,
    every: Any = None,
    animal: str | None = None,
    random_seed: Any = None,
    name: str | None = None,
) -> pd.DataFrame:
    """Whole tracks from the posterior, for analyses that need a track without error or gaps.

    Each is one joint draw of the parameters, the path, the positions and the velocities.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    n : int
        How many. They take evenly spaced draws of the trace, and reuse them if it has fewer.
    times, every, animal, name
        As in `state_probabilities`. By default the rows of the tracks.
    random_seed : int or Generator, optional
        Makes the result repeatable.

    Returns
    -------
    DataFrame
        `draw` (0 to n - 1), `animal`, `time`, `x`, `y`, `vx`, `vy`, `state`, and `lon` and `lat`
        if the projection is known. `state` is its name if it has one, and else its number.
    """
    fit = open_fit(idata, name)
    fit.require_fixes()
    layout, paths = fit.layout, fit.paths()
    query, rng = resolve(fit.tracks, times, every, animal), np.random.default_rng(random_seed)
    require_count(n, f"n, for {len(query.at):,} times,", 1, MOST_IMPUTED // max(len(query.at), 1))
    if fit.is_by_speed:
        warnings.warn(
            'With states_by="speed", tau is fixed too short, so imputed tracks are too rough and '
            "their velocities too large. Take those from a fit without it.",
            stacklevel=2,
        )
    imputer, chosen = Imputer(layout, query.at, query.bounds), fit.whole_draws(n)
    motion, states = np.empty((n, len(query.at), 4)), np.empty((n, len(query.at)), np.int64)
    for i in range(n):
        index = chosen[i % len(chosen)]
        motion[i] = imputer.draw(rng, paths[index], *fit.conditions(index))[query.place]
        at_times = states_at(paths[index], layout.time, layout.segments, query.at, query.bounds)
        states[i] = at_times[query.place]
    table = query.table.iloc[np.tile(np.arange(len(query.at)), n)].reset_index(drop=True)
    table.insert(0, "draw", np.repeat(np.arange(n), len(query.at)))
    table[MOTION] = motion.reshape(-1, 4)
    return with_lon_lat(fit.tracks, table.assign(state=fit.label(states.ravel())))
