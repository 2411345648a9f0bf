"""The likelihood and the smoother for a path that is given, with no PyMC model."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..kernels import smoother
from ..kernels.jit import Floats, Ints
from ..kernels.kalman import decoded_log_likelihood
from ..kernels.parameters import Parameters
from ..kernels.paths import Paths
from ..model.exact_fixes import check_exact_fixes
from ..model.values import as_value
from ..results.prediction import motion_table
from ..tracks.inside import layout_of, require_tracks
from ..tracks.queries import resolve
from ..tracks.tracks import Tracks
from .arguments import numeric_ctcrw_arguments


def _path(tracks: Tracks, switch_times: Any, states: Any, n_states: int) -> tuple[Floats, Ints]:
    layout = layout_of(tracks)
    if len(layout.segments) > 1:
        raise ValueError(
            f"tracks has {len(layout.segments)} segments, and a given path covers one. "
            "Use tracks.select(animal), before any split."
        )
    when, states = as_value(switch_times, "switch_times"), as_value(states, "states")
    if when.ndim != 1 or states.shape != (len(when) + 1,):
        raise ValueError(
            f"switch_times has shape {when.shape} and states {states.shape}. "
            "Give a list of times, and a list of states that is one longer."
        )
    if not np.isin(states, range(n_states)).all():
        raise ValueError(
            f"states must be whole numbers from 0 to {n_states - 1}, as beta has {n_states}."
        )
    origin = 0.0 if layout_of(tracks).dated else layout.clock[0]
    when = when - origin
    if not (np.diff(when, prepend=0.0, append=layout.time[-1]) >= 0).all():
        raise ValueError(
            f"switch_times must be in order, and within the track: from {origin} to "
            f"{origin + layout.time[-1]}."
        )
    at_start = np.count_nonzero(when == 0)  # the new state holds at the instant of a switch
    return when[at_start:], states[at_start:].astype(np.int64)


def _arguments(
    tracks: Tracks, switch_times: Any, states: Any, beta: Any, sigma: Any, options: dict[str, Any]
) -> tuple[Floats, Paths, Parameters]:
    layout = layout_of(require_tracks(tracks, "tracks"))
    arguments = numeric_ctcrw_arguments(tracks, beta, sigma, options)
    if arguments.errors.error_df is not None:
        raise ValueError(
            "With error_df there is no closed form, even given the path. Leave it out, or use "
            "marginal_log_likelihood, or predict on a fit."
        )
    check_exact_fixes(tracks, arguments.errors)
    when, states = _path(tracks, switch_times, states, arguments.n_states)
    paths = Paths(when, into=states[1:], initial=states[:1], offset=np.array([0, len(when)]))
    return layout.xy, paths, arguments.for_kernels(layout)


def log_likelihood(
    tracks: Tracks,
    switch_times: ArrayLike,
    states: ArrayLike,
    beta: ArrayLike,
    sigma: ArrayLike,
    **options: Any,
) -> float:
    """The log density of the later fixes, given the first fix and the path.

    Parameters
    ----------
    tracks : Tracks
        One segment.
    switch_times : (switches,) array
        On the tracks' own clock; for dated tracks, in hours from the first fix.
    states : (switches + 1,) array
        The state before the first switch, and after each.
    beta, sigma : (states,) or (states, 2, 2) array
        As in `CTCRW`.
    **options
        Those of `CTCRW`, such as `error_sd` or `drift`, but not `error_df`, with which there is
        no closed form.

    Returns
    -------
    float
        -inf for a negative `beta`, `sigma` or error.
    """
    arguments = _arguments(tracks, switch_times, states, beta, sigma, options)
    return decoded_log_likelihood(*arguments)


def smooth(
    tracks: Tracks,
    switch_times: ArrayLike,
    states: ArrayLike,
    beta: ArrayLike,
    sigma: ArrayLike,
    *,
    times: Any = None,
    animal: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """True position and velocity, given all the fixes and the path.

    Parameters
    ----------
    tracks, switch_times, states, beta, sigma
        As in `log_likelihood`.
    times : array, optional
        Any times within the track, in any order. By default those of its rows.
    animal : str, optional
        As in `state_probabilities`.
    **options
        As in `log_likelihood`.

    Returns
    -------
    DataFrame
        `animal`, `time`, the means `x`, `y`, `vx`, `vy`, each with its `_sd`, and `lon` and `lat`
        if the projection is known.
    """
    arguments = _arguments(tracks, switch_times, states, beta, sigma, options)
    query = resolve(tracks, times, animal=animal)
    if decoded_log_likelihood(*arguments) == -np.inf:
        raise ValueError(
            "The fixes are impossible under these parameters. beta and sigma must be positive "
            "and finite, and the SDs and error_scale must not be negative."
        )
    moments = smoother.smooth(query.at, query.bounds, *arguments)
    return motion_table(tracks, query, moments[:, :4], moments[:, 4:])
