"""Simulating tracks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.path_prior import draw_path
from ..kernels.paths import states_at
from ..kernels.tails import draw_weights
from ..model.fixes_rv import draw_fixes
from ..model.path_arguments import PathArguments
from ..model.state_path import LARGEST_CAPACITY, array_size
from ..results.bouts import bout_table
from ..tracks.inside import layout_of, with_positions
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .arguments import numeric_arguments


def _draw_path(
    rng: np.random.Generator, layout: Layout, of_path: PathArguments, max_switches: int | None
) -> Floats:
    if of_path.n_states == 1:
        return np.zeros(len(layout.segments))
    if max_switches is None:
        expected = of_path.most_expected(layout)
        if expected > LARGEST_CAPACITY / 2:
            raise ValueError(
                f"rates would give up to {expected:.3g} switches, too many to hold. "
                "Check that they are per unit of time, or simulate a shorter track."
            )
        known = 0 if of_path.known_states is None else np.sum(of_path.known_states >= 0)
        max_switches = int(1.5 * expected + known * of_path.n_states) + 1000
    size, seed = array_size(layout, max_switches), draw_seed(rng)
    return draw_path(seed, size, of_path.for_kernels(layout))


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
    path = _draw_path(rng, layout, of_path, max_switches)
    tails = of_fixes.errors.tails(layout)
    weights = draw_weights(draw_seed(rng), tails.df, tails.wild_share) if len(tails.df) else None
    xy = draw_fixes(rng, layout.xy, path, of_fixes.for_kernels(layout, weights))
    true_state = states_at(path, layout.time, layout.segments, layout.time, layout.bounds)
    simulated = with_positions(tracks, xy, "simulated", true_state=true_state)
    return (simulated, bout_table(simulated, path)) if return_path else simulated
