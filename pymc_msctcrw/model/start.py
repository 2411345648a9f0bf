"""A first guess at the states, from how fast the animal went."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..tracks.layout import Layout


def split_by_speed(layout: Layout, shares: ArrayLike, window: int = 5) -> NDArray[np.int64]:
    """A state for each row, slowest first, with the given share of the fixes in each.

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
