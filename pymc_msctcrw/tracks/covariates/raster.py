"""Layers on a grid, such as depth or land cover."""

import warnings
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from ..projection import Floats
from .columns import in_rows, with_columns
from .polygons import Polygons
from .window import Window, misses_the_tracks, nodes_of, require_few_cells

if TYPE_CHECKING:
    from ..tracks import Tracks

_MOST_KEPT_WHOLE = 1_000_000  # cells


class CellSource(Protocol):
    """Points and frames are in the tracks' plane, whose coordinate system is `crs`."""

    name: str

    def values_at(self, xy: Floats, crs: CRS | None) -> Floats:
        """NaN where there is none. It is an error if no point is on the raster."""

    def window(self, frame: Floats, crs: CRS | None) -> Window: ...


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


class _Arrays:
    name = "The raster"

    def __init__(self, values: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        self._grid: Floats = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
        if self._grid.ndim != 2:
            raise ValueError(f"values has shape {self._grid.shape}. Give (rows, columns).")
        self._edges = _edges(x, "x", self._grid.shape[1]), _edges(y, "y", self._grid.shape[0])

    def values_at(self, xy: Floats, crs: CRS | None) -> Floats:
        columns, rows = map(_cell_along, self._edges, xy.T)
        if not (inside := (rows >= 0) & (columns >= 0)).any():
            raise misses_the_tracks(self.name)
        return np.where(inside, self._grid[rows, columns], np.nan)

    def window(self, frame: Floats, crs: CRS | None) -> Window:
        if self._grid.size <= _MOST_KEPT_WHOLE:
            frame = np.sort([edges[[0, -1]] for edges in self._edges]).T
        cells, edges, signs = [], [], []
        for own, ends in zip(self._edges, frame.T, strict=True):
            signs.append(sign := np.sign(own[1] - own[0]))
            places = np.searchsorted(sign * own, np.sort(sign * ends))
            first, last = np.clip(places - 1, 0, len(own) - 2)
            cells.append(slice(first, last + 1))
            edges.append(sign * own[first : last + 2])
        values = self._grid[cells[1], cells[0]]
        require_few_cells(self.name, *values.shape)
        return Window(values, edges[0], edges[1], frame, nodes_of(frame) * signs)


class _Complement:
    def __init__(self, source: CellSource) -> None:
        self._source, self.name = source, f"{source.name} (inverted)"

    def values_at(self, xy: Floats, crs: CRS | None) -> Floats:
        return 1 - np.abs(np.sign(self._source.values_at(xy, crs)))

    def window(self, frame: Floats, crs: CRS | None) -> Window:
        own = self._source.window(frame, crs)
        return own._replace(values=1 - np.abs(np.sign(own.values)), if_missing=1 - own.if_missing)


class Raster:
    """A layer of values on a grid. Make one with `read_raster`, `from_arrays` or `from_polygons`.

    A point takes the value of its cell. `~raster` is 1 where the raster is 0, and 0 elsewhere: it
    turns a map of the land into one of the water.
    """

    def __init__(self, source: CellSource) -> None:
        self._source = source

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
        return cls(_Arrays(values, x, y))

    @classmethod
    def from_polygons(
        cls, polygons: Any, *, cell: float | None = None, crs: Any = None
    ) -> "Raster":
        """1 inside the polygons, and 0 outside.

        Parameters
        ----------
        polygons : path, GeoDataFrame, or shapely polygons
            A file is GeoJSON, or with geopandas installed a shapefile or GeoPackage.
        cell : float, optional
            For `Habitat`, which goes by the cells' centres: their width in the unit of `x` and `y`.
            By default about 750 cells span the tracks.
        crs : optional
            The polygons' coordinate system, if they state none and the tracks have one.
        """
        return cls(Polygons(polygons, cell, crs))

    def __invert__(self) -> "Raster":
        return Raster(_Complement(self._source))

    def __repr__(self) -> str:
        return f"<Raster: {self._source.name}>"


def source_of(raster: Raster) -> CellSource:
    return raster._source


def with_raster(tracks: "Tracks", name: str, raster: Raster) -> "Tracks":
    layout, source = tracks._layout, raster._source
    values = source.values_at(layout.xy, tracks.crs)
    if (missing := layout.has_fix & np.isnan(values)).any():
        warnings.warn(
            f"{source.name} has no value under the fix in {in_rows(tracks, missing)}. They are "
            f"off its edge or in cells with no data, and {name!r} is left empty there.",
            stacklevel=3,
        )
    return with_columns(tracks, {name: values})
