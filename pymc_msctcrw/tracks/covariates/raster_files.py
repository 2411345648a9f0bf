"""Rasters in files, through rasterio."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer

from ..projection import Floats, km_per_unit, parse_crs
from .raster import Cells, Raster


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
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a missing CRS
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
    def __init__(self, file: Path, layer: int | str | None, crs: Any) -> None:
        self._file, (self._source, self._band) = file, _choose_layer(file, layer)
        with _open(self._source) as dataset:
            stated = (
                dataset.crs.to_wkt() if dataset.crs else 4326 if _has_degrees(dataset) else None
            )
            self._transform, self._shape = dataset.transform, dataset.shape
            self._west = min(dataset.bounds.left, dataset.bounds.right)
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

    def locate(self, xy: Floats, crs: CRS | None) -> Cells:
        if crs is None:
            raise ValueError(
                f"The tracks have no coordinate system, so they cannot be placed on {self._file}. "
                "Read them with source_crs=, or use Raster.from_arrays."
            )
        x, y = Transformer.from_crs(crs, self._crs, always_xy=True).transform(
            *(xy / km_per_unit(crs)).T
        )
        with np.errstate(invalid="ignore"):
            if self._crs.is_geographic:  # its longitudes may run to 360
                x = (x - self._west) % 360 + self._west
            to_cells = np.reshape((~self._transform)[:6], (2, 3))
            # Rounded, or reprojecting would put a fix on an edge in either cell.
            columns, rows = np.floor(np.round(to_cells @ [x, y, np.ones(len(x))], 4))
        inside = (rows >= 0) & (rows < self._shape[0]) & (columns >= 0) & (columns < self._shape[1])
        return np.where(inside, rows, -1).astype(np.int64), np.where(inside, columns, -1).astype(
            np.int64
        )

    def read(self, windows: list[tuple[slice, slice]]) -> Iterator[Floats]:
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
    opened = _RasterFile(path, layer, crs)
    return Raster(str(file), opened.locate, opened.read)
