"""Simulating tracks."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .given import numeric_movement
from .kernels.chain import draw_path
from .kernels.jit import Floats
from .kernels.paths import states_at
from .kernels.stream import draw_seed
from .model.ctcrw import draw
from .model.parameters import by_state, require_numbers, switching
from .model.state_path import LARGEST_CAPACITY, array_size
from .results.stays import stay_table
from .tracks.layout import Layout
from .tracks.queries import with_lon_lat
from .tracks.tracks import Tracks


def _draw_path(
    rng: np.random.Generator, layout: Layout, rates: Any, jump_probs: Any, max_switches: int | None
) -> Floats:
    parameters = switching(layout, rates, jump_probs)
    require_numbers(**parameters._asdict())
    if max_switches is None:
        # Every other switch leaves a state other than the fastest, which bounds their number.
        pace = max(np.sort(parameters.rates)[..., -2].max(), 0)
        expected = 2 * pace * layout.time[layout.segments[:, 1] - 1].sum() + len(layout.segments)
        if expected > LARGEST_CAPACITY / 2:
            raise ValueError(
                f"rates would give up to {expected:.3g} switches, too many to hold. "
                "Check that they are per unit of time, or simulate a shorter track."
            )
        max_switches = int(1.5 * expected) + 1000
    size, seed = array_size(layout, max_switches), draw_seed(rng)
    return draw_path(seed, *parameters.for_kernels(), layout.time, layout.segments, size)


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
    random_seed : int or Generator, optional
    return_path : bool
        Also return the stays: a DataFrame of `animal`, `state`, `start` and `end`.
    max_switches : int, optional
        Raise rather than draw more switches than this.
    **options
        `error_sd`, `error_scale` and `initial_velocity_sd`, as in `CTCRW`. They shape the fixes,
        but the result's error columns remain those of `time`.

    Returns
    -------
    Tracks, with a `true_state` column; or (Tracks, DataFrame).
    """
    tracks = (
        time if isinstance(time, Tracks) else Tracks.from_arrays(time, np.zeros((np.size(time), 2)))
    )
    layout, rng = tracks._layout, np.random.default_rng(random_seed)
    parameters = numeric_movement(tracks, beta, sigma, options)
    parameters.require_finite()
    n_states = parameters.beta.shape[-1]
    if n_states > 1 or np.size(np.asarray(rates)) > 1:
        by_state(rates, "rates", (n_states,), layout.n_animals)
    if n_states == 1:
        path = np.zeros(len(layout.segments))
    else:
        path = _draw_path(rng, layout, rates, jump_probs, max_switches)

    xy = draw(rng, path, *parameters.for_kernels(layout), layout.time, layout.segments, layout.xy)
    true_state = states_at(path, layout.time, layout.segments, layout.time, layout.bounds)
    frame = with_lon_lat(
        tracks, tracks._frame.assign(x=xy[:, 0], y=xy[:, 1], true_state=true_state)
    )
    simulated = Tracks(frame, replace(tracks._provenance, notes=("simulated",)))
    return (simulated, stay_table(simulated, path)) if return_path else simulated
