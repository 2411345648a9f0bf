"""Grids and their contours, as files for a GIS."""

import os
from pathlib import Path
from typing import Any

import antimeridian
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS

from ..kernels.jit import Floats
from ..results.geojson import collection, write_geojson
from ..results.safe_files import replacing
from ..tracks.covariates.raster_files import import_rasterio
from ..tracks.projection import km_per_unit, unproject
from .regions import cell_edges


def _crs_of(result: Any) -> CRS:
    if "crs" not in result.attrs:
        raise ValueError(
            "A GIS could not place this, as it has no coordinate system in its attrs. Read the "
            "tracks with longitudes and latitudes or with source_crs=, and fit again."
        )
    return CRS(result.attrs["crs"])


def write_geotiff(grid: xr.DataArray, file: Path) -> None:
    rasterio, crs, (values, x, y) = import_rasterio(), _crs_of(grid), cell_edges(grid)
    x, y = x / km_per_unit(crs), y / km_per_unit(crs)
    transform = rasterio.Affine(x[1] - x[0], 0, x[0], 0, y[0] - y[1], y[-1])
    size = {"height": len(y) - 1, "width": len(x) - 1, "count": 1, "dtype": "float64"}
    with rasterio.open(
        file, "w", "GTiff", crs=crs.to_wkt(), transform=transform, compress="deflate", **size
    ) as out:
        out.write(values[::-1], 1)


def _in_degrees(region: shapely.MultiPolygon, crs: CRS, longest_side: float) -> list[Any]:
    """Cut at the date line, and closed over a pole that it surrounds."""

    def unprojected(xy: Floats) -> Floats:
        return np.column_stack(unproject(crs, xy[:, 0], xy[:, 1], False))

    corner, step = shapely.get_coordinates(region)[0], longest_side / 100
    east, north = unprojected(corner + step * np.eye(2)) - unprojected(corner[None])
    is_mirrored = ((east[0] + 180) % 360 - 180) * north[1] < ((north[0] + 180) % 360 - 180) * east[
        1
    ]
    region = shapely.orient_polygons(
        shapely.segmentize(region, longest_side), exterior_cw=is_mirrored
    )
    parts = shapely.multipolygons(shapely.get_parts(shapely.transform(region, unprojected)))
    cut = antimeridian.fix_multi_polygon(parts, fix_winding=False, great_circle=False)
    return shapely.geometry.mapping(cut)["coordinates"]


def write_contours(table: pd.DataFrame, file: Path) -> None:
    crs, side = _crs_of(table), table.attrs.get("cell", 1.0)
    shapes = [_in_degrees(region, crs, side) for region in table["geometry"]]
    write_geojson(collection("MultiPolygon", shapes, table.drop(columns="geometry")), file)


def export(result: xr.DataArray | pd.DataFrame, file: str | os.PathLike[str]) -> None:
    """Write a grid as GeoTIFF, or its contours as GeoJSON.

    Parameters
    ----------
    result : DataArray or DataFrame
        From `occurrence` or `contours`.
    file : path
        It ends in .tif for a grid, which keeps the tracks' projection and needs the extra `raster`.
        It ends in .geojson for contours, which are in longitude and latitude. An existing file is
        replaced, and only once the new one is complete.
    """
    is_grid = isinstance(result, xr.DataArray)
    if not (is_grid or (isinstance(result, pd.DataFrame) and "geometry" in result)):
        raise TypeError("export takes the result of occurrence or of contours. Pass one of those.")
    if Path(file).suffix.lower() not in (
        endings := (".tif", ".tiff") if is_grid else (".geojson", ".json")
    ):
        what = "A grid" if is_grid else "A table of contours"
        raise ValueError(f"{what} cannot be written as {Path(file).name}. End it in {endings[0]}.")
    with replacing(file) as scratch:
        if isinstance(result, xr.DataArray):
            write_geotiff(result, scratch)
        else:
            write_contours(result, scratch)
