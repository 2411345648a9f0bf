"""Layers on a grid, such as depth or land cover."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from ..projection import Floats
from .columns import in_rows, with_columns

if TYPE_CHECKING:
    from ..tracks import Tracks

Cells = tuple[NDArray[np.int64], NDArray[np.int64]]  # rows and columns; -1 for a point outside
_TILE = 512  # cells on a side, read at a time


def _edges(centres: Any, argument: str, count: int) -> Floats:
    centres = np.asarray(centres, float)
    if centres.shape != (count,) or count < 2:
        raise ValueError(
            f"{argument} has shape {centres.shape}, where values has {count} cell(s). Give the "
            "centre of each, with values[row, column] at y[row] and x[column], and at least two."
        )
    steps = np.diff(centres)
    if not (np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all())):
        raise ValueError(f"{argument} must keep rising, or keep falling. Sort the raster by it.")
    return np.concatenate(
        [centres[:1] - steps[0] / 2, centres[1:] - steps / 2, centres[-1:] + steps[-1] / 2]
    )


def _cell_along(edges: Floats, at: Floats) -> NDArray[np.int64]:
    sign = np.sign(edges[1] - edges[0])
    index = np.searchsorted(sign * edges, sign * at, "right") - 1
    return np.where(index < len(edges) - 1, index, -1)


class Raster:
    """A layer of values on a grid. Make one with `read_raster` or `Raster.from_arrays`.

    A point takes the value of its cell.
    """

    def __init__(
        self,
        name: str,
        locate: Callable[[Floats, CRS | None], Cells],
        read: Callable[[list[tuple[slice, slice]]], Any],
    ) -> None:
        """`locate` takes points in the tracks' plane. `read` yields the values in each window."""
        self._name, self._locate, self._read = name, locate, read

    @classmethod
    def from_arrays(cls, values: ArrayLike, x: ArrayLike, y: ArrayLike) -> "Raster":
        """A raster in the tracks' own plane and unit.

        Parameters
        ----------
        values : (rows, columns) array
            NaN marks a cell with no data.
        x, y : (columns,) and (rows,) arrays
            The cells' centres, in rising or falling order.
        """
        grid: Floats = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
        if grid.ndim != 2:
            raise ValueError(f"values has shape {grid.shape}. Give (rows, columns).")
        across, down = _edges(x, "x", grid.shape[1]), _edges(y, "y", grid.shape[0])
        return cls(
            "The raster",
            lambda xy, _: (_cell_along(down, xy[:, 1]), _cell_along(across, xy[:, 0])),
            lambda windows: (grid[window] for window in windows),
        )

    def __repr__(self) -> str:
        return f"<Raster: {self._name}>"

    def _values_in(self, cells: Cells) -> Floats:
        """It reads only around the cells, so a file may be larger than the memory."""
        (rows, columns), values = cells, np.full(len(cells[0]), np.nan)
        inside = pd.Series(np.flatnonzero((rows >= 0) & (columns >= 0)))
        by_tile = inside.groupby([rows[inside] // _TILE, columns[inside] // _TILE])
        tiles = [points.to_numpy() for _, points in by_tile]
        windows = [
            np.s_[rows[t].min() : rows[t].max() + 1, columns[t].min() : columns[t].max() + 1]
            for t in tiles
        ]
        for tile, (down, across), part in zip(tiles, windows, self._read(windows), strict=True):
            values[tile] = part[rows[tile] - down.start, columns[tile] - across.start]
        return values


def with_raster(tracks: "Tracks", name: str, raster: Raster) -> "Tracks":
    layout = tracks._layout
    rows, columns = cells = raster._locate(layout.xy, tracks.crs)
    if ((rows < 0) | (columns < 0)).all():
        raise ValueError(
            f"{raster._name} misses the tracks: no fix lies on it. Check that it covers the "
            "study area, and that its coordinates and theirs are what they are said to be."
        )
    values = raster._values_in(cells)
    if (missing := layout.has_fix & np.isnan(values)).any():
        warnings.warn(
            f"{raster._name} has no value under the fix in {in_rows(tracks, missing)}. They are "
            f"off its edge or in cells with no data, and {name!r} is left empty there.",
            stacklevel=3,
        )
    return with_columns(tracks, {name: values})
