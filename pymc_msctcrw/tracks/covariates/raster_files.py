"""Rasters in files, through rasterio."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from ..projection import Floats, from_plane, parse_crs
from .polygons import SUFFIXES
from .raster import Raster
from .window import Window, misses_the_tracks, nodes_of, require_few_cells

_TILE = 512  # cells on a side, read at a time
_NUDGE = 5e-5  # of a cell. Or else reprojecting would put a fix on an edge in either cell.
_WORST_WARP = 0.02  # of a cell: the error of interpolating the projection


def import_rasterio() -> Any:
    try:
        import rasterio
    except ImportError:
        raise ValueError(
            'Raster files need rasterio. Install it with pip install ".[raster]" in your clone.'
        ) from None
    return rasterio


def _open(source: str | Path) -> Any:
    rasterio = import_rasterio()
    try:
        # The warning is of a missing CRS. The environment registers the formats.
        with warnings.catch_warnings(action="ignore", category=UserWarning), rasterio.Env():
            # Other formats, such as VRT, can point at other files and at servers.
            return rasterio.DatasetReader(source, driver=["GTiff", "netCDF"])
    except rasterio.RasterioIOError as error:
        raise ValueError(f"{source} cannot be read ({error}). Give a GeoTIFF or netCDF.") from None


def _choose_layer(file: Path, layer: int | str | None) -> tuple[str | Path, int]:
    """What to open, and the band in it."""
    with _open(file) as dataset:
        variables = {source.rpartition(":")[2]: source for source in dataset.subdatasets}
        options = list(variables) or list(dataset.indexes)
        if not variables and layer == dataset.tags(1).get("NETCDF_VARNAME"):
            layer = None
    if layer is None and len(options) == 1:
        [layer] = options
    if layer not in options:
        raise ValueError(f"{file} has the layers {options}. Pass one of them as layer=.")
    if not variables:
        return file, int(layer)  # type: ignore[arg-type]
    source = f'NETCDF:"{file}":{layer}'
    with _open(source) as dataset:
        if dataset.count > 1:
            raise ValueError(
                f"{file} has {dataset.count} times or depths of {layer}. Save the one that you "
                "want, or their mean, as a file of its own."
            )
    return source, 1


def _has_degrees(dataset: Any) -> bool:
    """netCDF's conventions say so by the axes' units alone."""
    return {"degrees_east", "degrees_north"} <= set(dataset.tags().values())


class _RasterFile:
    def __init__(self, name: str, file: Path, layer: int | str | None, crs: Any) -> None:
        self.name, (self._source, self._band) = name, _choose_layer(file, layer)
        self._changed_at = file.stat().st_mtime_ns  # so that fit_each sees a new version
        with _open(self._source) as dataset:
            stated = (
                dataset.crs.to_wkt() if dataset.crs else 4326 if _has_degrees(dataset) else None
            )
            self._transform, self._shape = dataset.transform, dataset.shape
            self._west = min(dataset.bounds.left, dataset.bounds.right)
            self._centre = (dataset.bounds.left + dataset.bounds.right) / 2
        if self._transform.is_identity or (crs is None and stated is None):
            cure = (
                "Georeference it in a GIS."
                if self._transform.is_identity
                else 'Pass crs= to read_raster, such as "EPSG:4326".'
            )
            raise ValueError(
                f"{file} has no coordinate system (CRS), so it cannot be placed. {cure}"
            )
        self._crs = parse_crs(stated if crs is None else crs, "crs")

    def _own_coordinates(self, xy: Floats, crs: CRS | None, west: float) -> Floats:
        """(2, points): in columns and rows. Longitudes are taken to run east from `west`."""
        x, y = from_plane(xy, crs, self._crs, self.name)
        with np.errstate(invalid="ignore"):
            x = (x - west) % 360 + west if self._crs.is_geographic else x
            return np.reshape((~self._transform)[:6], (2, 3)) @ [x, y, np.ones(len(x))] + _NUDGE

    def values_at(self, xy: Floats, crs: CRS | None) -> Floats:
        """It reads only around the points, so a file may be larger than the memory."""
        columns, rows = np.floor(self._own_coordinates(xy, crs, self._west))
        is_on = (rows >= 0) & (rows < self._shape[0]) & (columns >= 0) & (columns < self._shape[1])
        if not is_on.any():
            raise misses_the_tracks(self.name)
        columns, rows = (np.where(is_on, each, 0).astype(np.int64) for each in (columns, rows))
        inside, values = pd.Series(np.flatnonzero(is_on)), np.full(len(xy), np.nan)
        by_tile = inside.groupby([rows[inside] // _TILE, columns[inside] // _TILE])
        tiles = [points.to_numpy() for _, points in by_tile]
        windows = [
            np.s_[rows[t].min() : rows[t].max() + 1, columns[t].min() : columns[t].max() + 1]
            for t in tiles
        ]
        for tile, (down, across), part in zip(tiles, windows, self._read(windows), strict=True):
            values[tile] = part[rows[tile] - down.start, columns[tile] - across.start]
        return values

    def _warp(self, frame: Floats, crs: CRS | None) -> Floats:
        [middle], _ = from_plane(frame.mean(axis=0)[None], crs, self._crs, self.name)
        west, nodes = (middle - self._centre + 180) % 360 + self._centre - 360, nodes_of(frame)
        warp = self._own_coordinates(nodes.reshape(-1, 2), crs, west).T.reshape(nodes.shape)
        with np.errstate(invalid="ignore"):
            error = max(np.abs(np.diff(warp, 3, axis)).max() for axis in (0, 1)) / 16
        if not error < _WORST_WARP:
            raise ValueError(
                f"The projection of {self.name} bends too sharply around the tracks, as longitudes "
                "do near a pole. Reproject it in a GIS, to a system that suits the study area."
            )
        return warp

    def window(self, frame: Floats, crs: CRS | None) -> Window:
        warp, (height, width) = self._warp(frame, crs), self._shape
        low, high = np.floor(warp.min(axis=(0, 1))) - 1, np.floor(warp.max(axis=(0, 1))) + 2
        if self._crs.is_geographic and abs(self._transform.a) * (width + 0.5) >= 360:
            period, least, most = (
                round(360 / abs(self._transform.a)),
                [-np.inf, 0],
                [np.inf, height],
            )
        else:
            period, least, most = width, [0, 0], [width, height]
        (left, top), (right, bottom) = np.clip([low, high], least, most).astype(int).tolist()
        if left == right or top == bottom:
            raise misses_the_tracks(self.name)
        require_few_cells(self.name, bottom - top, right - left)
        columns = np.arange(left, right) % period  # a raster of the whole world has no edge
        runs = np.split(columns, np.flatnonzero(np.diff(columns) < 0) + 1)
        parts = self._read([np.s_[top:bottom, run[0] : run[-1] + 1] for run in runs])
        edges = np.arange(left, right + 1.0), np.arange(top, bottom + 1.0)
        return Window(np.hstack(list(parts)), *edges, frame, warp)

    def _read(self, windows: list[tuple[slice, slice]]) -> Iterator[Floats]:
        with _open(self._source) as dataset:
            scale, offset = dataset.scales[self._band - 1], dataset.offsets[self._band - 1]
            for window in windows:
                limits = tuple((int(part.start), int(part.stop)) for part in window)
                values = dataset.read(self._band, window=limits, masked=True)
                yield values.astype(float).filled(np.nan) * scale + offset


def read_raster(
    file: str | os.PathLike[str], *, layer: int | str | None = None, crs: Any = None
) -> Raster:
    """A GeoTIFF or netCDF layer, in any coordinate system. It needs the extra `raster`.

    The values stay in the file, and only those around the tracks are ever read.

    Parameters
    ----------
    file : path
    layer : int or str, optional
        Which, if there are several: a band's number from 1, or a netCDF variable's name.
    crs : optional
        The file's coordinate system, if it states none or a wrong one.
    """
    if not isinstance(file, str | os.PathLike):
        raise TypeError(f"The raster is a {type(file).__name__}. Give a Raster, or a file.")
    if not (path := Path(file).absolute()).is_file():
        raise FileNotFoundError(f"There is no file {file}. Give the path of a GeoTIFF or netCDF.")
    return Raster(_RasterFile(str(file), path, layer, crs))


def as_raster(value: Any) -> Raster:
    """From a raster, polygons, or a file of either."""
    if isinstance(value, Raster):
        return value
    if isinstance(value, str | os.PathLike) and Path(value).suffix.lower() not in SUFFIXES:
        return read_raster(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        raise TypeError("The raster is a bare array. Give Raster.from_arrays(values, x, y).")
    return Raster.from_polygons(value)
