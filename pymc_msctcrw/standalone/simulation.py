"""Simulating tracks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.paths import states_at
from ..model.drawing import simulated_fixes, simulated_path
from ..results.bouts import bout_table
from ..tracks.inside import layout_of, with_positions
from ..tracks.tracks import Tracks
from .arguments import numeric_arguments


def simulate(
    time: ArrayLike | Tracks,
    beta: ArrayLike,
    sigma: ArrayLike,
    rates: ArrayLike | None,
    jump_probs: ArrayLike | None = None,
    *,
    random_seed: Any = None,
    return_path: bool = False,
    max_switches: int | None = None,
    **options: Any,
) -> Any:
    """Simulate a path and its fixes exactly, with no time step.

    Parameters
    ----------
    time : (rows,) array or Tracks
        From times, the track starts at the origin. From `Tracks`, the animals, times, errors,
        missing positions and each segment's first fix are kept.
    beta, sigma, rates : (states,) or (animals, states) array
        With one state, `rates` has no effect and may be None.
    jump_probs : (states, states - 1) array, optional
        As in `StatePath`.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    return_path : bool
        Also return the bouts: a DataFrame of `animal`, `state`, `start` and `end`.
    max_switches : int, optional
        Raise rather than draw more switches than this.
    **options
        Those of `CTCRW` and `StatePath`, such as `drift` or `rate_factor`. Those of the
        errors shape the fixes, but the result's error columns remain those of `time`.

    Returns
    -------
    Tracks
        With a `true_state` column. With `return_path`, a pair of those and the bouts.
    """
    tracks = (
        time if isinstance(time, Tracks) else Tracks.from_arrays(time, np.zeros((np.size(time), 2)))
    )
    layout, rng = layout_of(tracks), np.random.default_rng(random_seed)
    of_fixes, of_path = numeric_arguments(tracks, beta, sigma, rates, jump_probs, options)
    of_fixes.require_valid()
    path = simulated_path(rng, layout, of_path, max_switches)
    xy = simulated_fixes(rng, layout, of_fixes, path)
    true_state = states_at(path, layout.time, layout.segments, layout.time, layout.bounds)
    simulated = with_positions(tracks, xy, "simulated", true_state=true_state)
    return (simulated, bout_table(simulated, path)) if return_path else simulated
