"""First guesses from the fixes alone: at the states, and at which fixes are wild."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import maximum_filter1d, median_filter

from ..kernels.jit import Floats
from ..kernels.parameters import Parameters
from ..kernels.tails import Tails, draw_weights
from ..tracks.layout import Layout

_NEIGHBOURS = 11  # fixes in a running median, which up to five wild ones in a row do not move
_FAR = 10.0  # times a typical distance


def split_by_speed(layout: Layout, shares: ArrayLike, window: int = 5) -> NDArray[np.int64]:
    """A state for each row, slowest first, with the parameters share of the fixes in each.

    Speed is smoothed over `window` gaps.
    """
    gaps = layout.gaps()
    timed = gaps.interval > 0
    if not timed.any():
        return np.zeros(len(layout.time), np.int64)
    # Ranks keep one wild fix from colouring its whole window.
    speed = pd.Series(gaps.distance[timed] / gaps.interval[timed]).rank()
    rank = speed.rolling(window, center=True, min_periods=1).mean().rank(method="first")
    cuts = np.cumsum(shares)[:-1] / np.sum(shares) * len(rank)
    state = np.searchsorted(cuts, rank.to_numpy() - 0.5)
    gap_of_row = np.searchsorted(gaps.start[timed], np.arange(len(layout.time)), "right") - 1
    return state[np.maximum(gap_of_row, 0)]


def _excursions(xy: Floats) -> Floats:
    """Each fix's distance from the median of its neighbours if that is far, and else 0."""
    if len(xy) < 3:
        return np.zeros(len(xy))
    centre = median_filter(xy, size=(min(_NEIGHBOURS, len(xy) - 1 | 1), 1), mode="mirror")
    distance, steps = np.hypot(*(xy - centre).T), np.hypot(*np.diff(xy, axis=0).T)
    typical = np.quantile(steps[steps > 0], 0.25) if steps.any() else 0.0
    pace = maximum_filter1d(np.hypot(*np.diff(centre, axis=0, append=centre[-1:]).T), 3)
    return distance * (distance > _FAR * np.maximum(typical, pace))


def first_weights(seed: int, xy: Floats, tails: Tails, parameters: Parameters) -> Floats:
    """From the prior, except that a fix far from its neighbours gets an error as large as that.

    Otherwise a wild fix could win a state for itself before its weight has been found.
    """
    weights, distance = draw_weights(seed, tails.df, np.zeros(1)), np.zeros(len(xy))
    for first, stop, _ in parameters.segments:
        rows = first + np.flatnonzero(~np.isnan(xy[first:stop, 0]))
        distance[rows] = _excursions(xy[rows])
    error = parameters.error
    variance = error if error.ndim == 1 else np.trace(error, axis1=1, axis2=2) / 2
    far = (distance**2 > _FAR**2 * variance) & (variance > 0) & (weights > 0)
    size = -(tails.wild_scale[0] ** 2) if tails.wild_share[0] > 0 else variance[far]
    weights[far] = size / distance[far] ** 2
    return weights
