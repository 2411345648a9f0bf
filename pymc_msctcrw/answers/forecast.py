"""Where the animals may be after their last fix."""

import warnings
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats
from ..kernels.paths import Paths, decoded
from ..kernels.smoother import smooth
from ..model.ctcrw_arguments import BY_ROW
from ..model.drawing import simulated_path
from ..model.factors import factor_at
from ..model.path_arguments import UNKNOWN
from ..results.habitat import require_no_habitat
from ..results.prediction import mean_and_variance, motion_table
from ..results.trace import Fit, open_fit
from ..tracks.layout import Layout
from ..tracks.queries import Query, beyond_last_fix

_ROW_DRAWS, _LEAST_DRAWS, _MOST_DRAWS = 20_000_000, 400, 2000


def _ahead(layout: Layout, query: Query) -> Layout:
    """Two rows for each segment: its end, and its last time in the query if that is later."""
    has_query, ends = np.diff(query.bounds) > 0, layout.segments[:, 1] - 1
    spans = np.where(
        has_query, np.maximum(query.at[query.bounds[1:] - 1] - layout.time[ends], 0), 0
    )
    first = 2 * np.arange(len(ends))
    segments = np.column_stack([first, first + 2, layout.segments[:, 2]])
    return layout._replace(time=np.column_stack([0 * spans, spans]).ravel(), segments=segments)


def _continued(rng: np.random.Generator, fit: Fit, index: tuple[int, int], ahead: Layout) -> Paths:
    """The draw's path, run on from the state that it ends in."""
    layout, stored, n_states = fit.layout, fit.paths()[index], len(fit.states)
    past, ends = decoded(stored, layout.time, layout.segments, n_states), layout.segments[:, 1] - 1
    last_states = stored[stored == np.floor(stored)].astype(np.int64)
    of_path = fit.path_arguments(itemgetter(index))
    of_path = of_path._replace(
        initial=None,
        known_states=np.column_stack([last_states, np.full(len(ends), UNKNOWN)]).ravel(),
        rate_factor=factor_at(of_path.rate_factor, np.repeat(ends, 2)),
    )
    future = decoded(simulated_path(rng, ahead, of_path), ahead.time, ahead.segments, n_states)
    segment = np.repeat(np.arange(len(ends)), np.diff(future.offset))
    places, count = past.offset[1:][segment], len(segment)
    return Paths(
        np.insert(past.when, places, future.when[:count] + layout.time[ends][segment]),
        np.insert(past.into, places, future.into[:count]),
        past.initial,
        past.offset + future.offset,
    )


def _futures(fit: Fit, query: Query, rng: np.random.Generator, chances: Floats) -> Iterator[Floats]:
    """Each one's moments. Its states are added to `chances`."""
    count = int(np.clip(_ROW_DRAWS // (len(fit.tracks) + len(query.at)), _LEAST_DRAWS, _MOST_DRAWS))
    chosen, ahead = fit.whole_draws(count), _ahead(fit.layout, query)
    for i in range(count):
        paths = _continued(rng, fit, index := chosen[i % len(chosen)], ahead)
        for segment in np.flatnonzero(np.diff(query.bounds)):
            own, rows = (
                slice(*paths.offset[segment : segment + 2]),
                np.arange(*query.bounds[segment : segment + 2]),
            )
            states = np.append(paths.initial[segment], paths.into[own])
            chances[rows, states[np.searchsorted(paths.when[own], query.at[rows], "right")]] += (
                1 / count
            )
        yield smooth(query.at, query.bounds, fit.layout.xy, paths, fit.parameters(index))


def forecast(
    idata: Trace, horizon: Any, *, every: Any = None, random_seed: Any = 0, name: str | None = None
) -> pd.DataFrame:
    """The position, velocity and state after each animal's last fix.

    Any covariates and flow stay at their last values. The model knows nothing of goals or coasts,
    so the forecast soon spreads out.

    Parameters
    ----------
    idata : trace
        From `fit`, `decode`, `sample`, `pm.sample` or `load`.
    horizon : duration or number
        How far ahead, such as "2D". A number means hours, or undated tracks' own unit.
    every : duration or number, optional
        The step, counted from the last fix. By default about the usual time between fixes.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        The columns of `predict`, and `p_<state>` for each state.
    """
    fit = open_fit(idata, name)
    fit.require_fixes()
    require_no_habitat(fit, "forecast")
    query = beyond_last_fix(fit.tracks, horizon, every)
    if any(map(fit.has, ("rate_factor", *BY_ROW))):
        warnings.warn(
            "The forecast holds every covariate at its last value, even the time of day. To let "
            "them change, decode tracks that end in rows with their future values and no position.",
            stacklevel=2,
        )
    if fit.is_by_speed:
        warnings.warn(
            'With states_by="speed", tau is fixed too short, so the forecast stops too soon and is '
            "too sure. Take positions from a fit without it.",
            stacklevel=2,
        )
    chances = np.zeros((len(query.at), len(fit.states)))
    moments = mean_and_variance(_futures(fit, query, np.random.default_rng(random_seed), chances))
    states = pd.DataFrame(chances[query.place], columns=[f"p_{state}" for state in fit.states])
    return motion_table(fit.tracks, query, *moments).join(states)
