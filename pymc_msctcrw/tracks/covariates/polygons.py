"""Polygons, such as land or water, as the source of a raster."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from shapely.errors import ShapelyError

from ..projection import Floats, from_plane, parse_crs
from .window import Window, misses_the_tracks, nodes_of, require_few_cells

_GEOJSON = (".geojson", ".json")
SUFFIXES = (*_GEOJSON, ".shp", ".gpkg")
_CELLS_ACROSS = 1500


def _read(file: Path) -> tuple[Any, Any]:
    """The features, and the coordinate system that the file states."""
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {file}. Give the path of a file of polygons.")
    if file.suffix.lower() in _GEOJSON:
        try:
            features = json.loads(file.read_bytes())
            return features, (features.get("crs") or {}).get("properties", {}).get("name", 4326)
        except (ValueError, AttributeError) as error:
            raise ValueError(f"{file} cannot be read ({error}). Give a GeoJSON file.") from None
    if file.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{file} is not a file of polygons. Give one of {', '.join(SUFFIXES)}.")
    try:
        import geopandas
    except ImportError:
        raise ValueError(f"{file} needs geopandas. Install it, or save as GeoJSON.") from None
    try:
        table = geopandas.read_file(file)
    except RuntimeError as error:
        raise ValueError(f"{file} cannot be read ({error}). Save it again as GeoJSON.") from None
    return table, table.crs


def _geometries(features: Any) -> list[Any]:
    if isinstance(features, shapely.Geometry):
        return [features]
    if isinstance(features, list | tuple):
        return [geometry for each in features for geometry in _geometries(each)]
    mapping = getattr(features, "__geo_interface__", features)
    for key in ("features", "geometry"):
        if key in mapping:
            return _geometries(mapping[key] or [])
    return [shapely.geometry.shape(mapping)]


class Polygons:
    def __init__(self, polygons: Any, cell: float | None, crs: Any) -> None:
        if cell is not None and not (isinstance(cell, int | float) and 0 < cell < np.inf):
            raise ValueError(f"cell is {cell!r}. Give a positive width, in the unit of x and y.")
        self.name = "The set of polygons"
        stated = 4326 if isinstance(polygons, dict) else getattr(polygons, "crs", None)
        if isinstance(polygons, str | os.PathLike):
            self.name, (polygons, stated) = str(polygons), _read(Path(polygons))
        try:
            parts = shapely.get_parts(shapely.get_parts(_geometries(polygons)))
        except (TypeError, ValueError, KeyError, AttributeError, ShapelyError):
            parts = []
        self._parts = [part for part in parts if part.area > 0]
        if not self._parts:
            raise ValueError(
                f"{self.name} holds no polygon. Give a file of polygons, a GeoDataFrame or shapely "
                "polygons. A coastline drawn as a line has no inside."
            )
        chosen = stated if crs is None else crs
        self._crs, self._cell = None if chosen is None else parse_crs(chosen, "crs"), cell

    def values_at(self, xy: Floats, crs: CRS | None) -> Floats:
        if self._crs is None and crs is not None:
            raise ValueError(
                f"{self.name} has no coordinate system (CRS), so it cannot be placed. Save it with "
                'one, or pass crs= to Raster.from_polygons, such as "EPSG:4326" or tracks.crs.'
            )
        x, y = xy.T if self._crs is None else from_plane(xy, crs, self._crs, self.name)
        if self._crs is not None and self._crs.is_geographic:  # its longitudes may run to 360
            west = shapely.total_bounds(self._parts)[0]
            x = (x - west) % 360 + west
        known = np.isfinite(x + y)
        box = shapely.box(x[known].min(), y[known].min(), x[known].max(), y[known].max())
        near = shapely.make_valid(np.array(self._parts)[shapely.intersects(box, self._parts)])
        return np.where(known, shapely.contains_xy(shapely.union_all(near), x, y), np.nan)

    def window(self, frame: Floats, crs: CRS | None) -> Window:
        cell = self._cell or float(np.diff(frame, axis=0).max()) / _CELLS_ACROSS
        columns, rows = np.ceil((frame[1] - frame[0]) / cell).astype(int).tolist()
        require_few_cells(self.name, rows, columns)
        x, y = (frame[0, axis] + cell * np.arange(n + 1) for axis, n in enumerate((columns, rows)))
        centres = np.stack(np.meshgrid(x[1:] - cell / 2, y[1:] - cell / 2), axis=-1)
        values = self.values_at(centres.reshape(-1, 2), crs).reshape(rows, columns)
        if not (values > 0).any():
            raise misses_the_tracks(self.name)
        return Window(values, x, y, frame, nodes_of(frame))
