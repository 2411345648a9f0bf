"""Regular grids of times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .clock import Clock, duration_on_clock
from .layout import Layout

MAX_GRID = 10_000_000


def grid(layout: Layout, every: Any) -> tuple[NDArray[np.int64], Clock]:
    """The segment and clock reading of each whole multiple of `every` within a segment."""
    step = duration_on_clock(every, layout.dated, "every")
    start, end = layout.ends()
    if layout.dated:
        first, last = -(-start // step), end // step
    else:  # 0.3 / 0.1 is a hair under 3, and should count as 3
        first, last = np.ceil(start / step - 1e-9), np.floor(end / step + 1e-9)
    counts = np.maximum(last - first + 1, 0)
    if counts.sum() > MAX_GRID:
        raise ValueError(
            f"every={every!r} gives {counts.sum():,.0f} times, and the limit is {MAX_GRID:,}. "
            "Use a longer step."
        )
    counts = counts.astype(np.int64)
    segment = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    return segment, np.clip((first[segment] + rank) * step, start[segment], end[segment])
