"""Finding the position columns, and the coordinate system that they are in."""

from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from ..projection import WGS84, Floats, looks_like_degrees, parse_crs, to_lon_lat
from . import names
from .table import Table


class Positions(NamedTuple):
    """Longitude and latitude on WGS 84 if `source_crs` is known, else the numbers as given."""

    x: Floats
    y: Floats
    source_crs: CRS | None
    columns: list[str]


def is_geodataframe(source: Any) -> bool:
    """Without importing geopandas, which is optional."""
    return any(kind.__name__ == "GeoDataFrame" for kind in type(source).__mro__)


def add_geometry(table: Table, source: Any) -> tuple[str, str]:
    """Replace a GeoDataFrame's points by two columns, and return their names."""
    points, column = source.geometry, names.tidy(source.geometry.name)
    present = ~(points.isna() | points.is_empty).to_numpy()
    table.refuse_first(
        present & (points.geom_type != "Point").to_numpy(),
        column,
        "is not a point. Give a point a fix.",
    )
    xy = np.full((len(points), 2), np.nan)
    xy[present] = np.column_stack([points[present].x, points[present].y])
    x, y = f"{column} x", f"{column} y"
    table.frame = table.frame.drop(columns=column).assign(**{x: xy[:, 0], y: xy[:, 1]})
    return x, y


def _choose(table: Table, x: Any, y: Any, source_crs: CRS | None) -> list[str]:
    pairs = list(names.POSITION_ROLES)
    if source_crs is not None and not source_crs.is_geographic:
        pairs.reverse()
    for roles in pairs:
        first, second = (
            table.choose(role, None) if given is None else table.column(given, argument)
            for role, given, argument in zip(roles, (x, y), "xy", strict=True)
        )
        if first is not None and second is not None:
            if first == second:
                raise table.fault(None, first, "it is both x and y. Pass two different columns.")
            return [first, second]
    lone = next((role for role in ("lon", "lat") if table.known(role)), None)
    missing = {"lon": "latitude", "lat": "longitude", None: "longitude and latitude, or x and y,"}
    raise table.lacks(missing[lone], "x= and y=")


def read_positions(table: Table, x: Any, y: Any, source_crs: Any, ignored: Any) -> Positions:
    """Rows that are `ignored` may hold impossible values."""
    crs = None if source_crs is None else parse_crs(source_crs, "source_crs")
    columns = _choose(table, x, y, crs)
    keys = [names.key(column) for column in columns]
    if keys[0] in names.KNOWN["lat"] or keys[1] in names.KNOWN["lon"]:
        raise table.fault(
            None, columns[0], "x and y are swapped. x is longitude and y is latitude."
        )
    if crs is None and (keys[0] in names.KNOWN["lon"] or keys[1] in names.KNOWN["lat"]):
        crs = WGS84
    east, north = (table.numbers(column) for column in columns)
    absent = np.isnan(east + north) | ignored
    east[absent] = north[absent] = np.nan

    if crs is None or not crs.is_geographic:
        if looks_like_degrees(east, north, largest_step=1.0):
            table.warn(
                f"{columns[0]} and {columns[1]} look like longitude and latitude, but are taken as "
                'planar. If they are degrees, pass source_crs="EPSG:4326".'
            )
    else:
        cure = "Correct the cell; if these are not degrees, pass source_crs=."
        table.refuse_first(np.abs(north) > 90, columns[1], f"is not a latitude, -90 to 90. {cure}")
        outside = (east < -180) | (east > 360)
        table.refuse_first(outside, columns[0], f"is not a longitude, -180 to 360. {cure}")
    if crs is not None and crs != WGS84:
        east, north = to_lon_lat(crs, east, north)
        problem = f"is outside {crs.name}. Correct the cell, or source_crs."
        table.refuse_first(~np.isfinite(east + north) & ~absent, columns[0], problem)
    return Positions(east, north, crs, columns)
