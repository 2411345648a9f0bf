"""The part of a raster around the tracks, in memory."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..layout import Layout
from ..projection import Floats

MOST_CELLS = 25_000_000
_NODES = 129  # along each side of a frame
_MARGIN_STEPS, _WILD_MARGINS = 10, 6


class Window(NamedTuple):
    """A point of the tracks' plane finds its cell through the raster's own coordinates."""

    values: Floats  # (rows, columns)
    column_edges: Floats  # rising
    row_edges: Floats
    frame: Floats  # (2, 2): the lower left corner and the upper right, in the tracks' plane
    warp: Floats  # the raster's own coordinates at `nodes_of(frame)`
    if_missing: float = 0.0  # what a cell with no data counts as, in a mask

    @property
    def cell(self) -> float:
        """A typical cell's shorter side, in the tracks' unit."""
        middle = _NODES // 2
        slopes = np.array(np.gradient(self.warp, axis=(0, 1)))[:, middle, middle]
        slopes /= np.diff(self.frame, axis=0).T / (_NODES - 1)
        sizes = [np.median(np.diff(edges)) for edges in (self.column_edges, self.row_edges)]
        return float((sizes / np.hypot(*slopes)).min())


def nodes_of(frame: Floats) -> Floats:
    """(along x, along y, 2)"""
    return np.stack(np.meshgrid(*np.linspace(frame[0], frame[1], _NODES).T, indexing="ij"), axis=-1)


def running_median(layout: Layout) -> Floats:
    """Of five fixes, which passes over wild ones. NaN in the rows with no position."""
    has_fix, out = layout.has_fix, layout.xy.copy()
    by_segment = pd.DataFrame(layout.xy[has_fix]).groupby(layout.segment_of_row[has_fix])
    out[has_fix] = by_segment.rolling(5, center=True, min_periods=1).median()
    return out


def frame_around(layout: Layout) -> Floats:
    """The fixes' extent and half as much again on each side, less any that are far out alone."""
    xy, steady = layout.xy[layout.has_fix], running_median(layout)[layout.has_fix]
    low, high = steady.min(axis=0), steady.max(axis=0)
    steps = np.append(layout.gaps().distance, 0)
    margin = max((high - low).max() / 2, _MARGIN_STEPS * np.median(steps)) or steps.max() or 1.0
    near = xy[(np.abs(xy - np.clip(xy, low, high)) <= _WILD_MARGINS * margin).all(axis=1)]
    both = np.vstack([steady, near])
    return np.array([both.min(axis=0) - margin, both.max(axis=0) + margin])


def require_few_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS:
        raise ValueError(
            f"{name} has {rows * columns:,} cells around the tracks, and the limit is "
            f"{MOST_CELLS:,}. Use larger cells, or fit fewer animals at a time."
        )


def misses_the_tracks(name: str) -> ValueError:
    return ValueError(
        f"{name} misses the tracks: no fix lies on it. Check that it covers the study area, and "
        "that its coordinates and theirs are what they are said to be."
    )
