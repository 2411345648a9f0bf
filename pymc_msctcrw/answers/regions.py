"""The smallest regions that hold a share of a grid."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ..kernels.jit import Array, Floats


def cell_edges(grid: Any) -> tuple[Floats, Floats, Floats]:
    """The values with y and x rising, and the edges of their cells in x and in y."""
    if not (isinstance(grid, xr.DataArray) and set(grid.dims) == {"x", "y"} <= set(grid.coords)):
        raise TypeError("grid must be a DataArray over y and x. Pass the result of occurrence.")
    grid, edges = grid.sortby(["y", "x"]).transpose("y", "x"), []
    for axis in ("x", "y"):
        steps = np.diff(centres := grid[axis].to_numpy().astype(float))
        width = steps.mean() if len(steps) else grid.attrs.get("cell", np.nan)
        if not (width > 0 and np.allclose(steps, width, rtol=1e-3, atol=0)):
            raise ValueError(f"The grid's {axis} is not evenly spaced. Give it regular cells.")
        edges.append(centres[0] + width * (np.arange(len(centres) + 1) - 0.5))
    return grid.to_numpy().astype(float), edges[0], edges[1]


def _outline(inside: Array, x: Floats, y: Floats) -> shapely.MultiPolygon:
    """From each row's unbroken runs of cells."""
    row, column = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
    runs = shapely.box(x[column[::2]], y[row[::2]], x[column[1::2]], y[row[::2] + 1])
    return shapely.multipolygons(shapely.get_parts(shapely.union_all(runs)))


def contours(grid: xr.DataArray, levels: Any = (0.5, 0.95)) -> pd.DataFrame:
    """The smallest sets of cells that hold these shares of a grid, and their areas.

    Parameters
    ----------
    grid : xarray.DataArray
        From `occurrence`. An area grows with the cells, so compare areas at one `cell` only.
    levels : numbers between 0 and 1

    Returns
    -------
    DataFrame
        `level`, `area` (in km² if the projection is known), and `geometry`: a Shapely MultiPolygon
        in the grid's `x` and `y`. See `export`.
    """
    (values, x, y), levels = cell_edges(grid), np.atleast_1d(levels)
    if not (levels.dtype.kind in "fiu" and levels.size and ((levels > 0) & (levels <= 1)).all()):
        raise ValueError(f"levels is {levels.tolist()}. Give shares up to 1, such as (0.5, 0.95).")
    if (values < 0).any() or not 0 < np.nansum(values) < np.inf:
        raise ValueError("The grid is empty, or has negative values. Give one from occurrence.")
    used = np.flatnonzero(values > 0)
    order = used[np.argsort(-values.flat[used], kind="stable")]
    held, regions = np.cumsum(values.flat[order]), []
    for count in np.searchsorted(held, levels * held[-1] * (1 - 1e-12)) + 1:
        inside = np.zeros(values.shape, bool)
        inside.flat[order[:count]] = True
        regions.append(_outline(inside, x, y))
    table = pd.DataFrame({"level": levels, "area": shapely.area(regions), "geometry": regions})
    table.attrs = dict(grid.attrs)
    return table
