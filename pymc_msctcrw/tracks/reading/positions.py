"""Reading the positions, in the coordinate system that they are in."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from ..projection import WGS84, Floats, km_per_unit, looks_like_degrees, parse_crs, to_lon_lat
from . import names
from .dropped_rows import Reasons
from .hemispheres import signed_degrees
from .makers import FAILED_FIXES
from .position_choice import choose_position_columns, other_pairs
from .table import Table
from .utm_zones import across_zones


class Positions(NamedTuple):
    """Longitude and latitude on WGS 84 if `source_crs` is known, else the numbers as given."""

    x: Floats
    y: Floats
    source_crs: CRS | None
    columns: list[str]
    is_gps: NDArray[np.bool_]  # both are false unless the systems have columns of their own
    is_argos: NDArray[np.bool_]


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


def _degrees(table: Table, columns: list[str], ignored: Any) -> tuple[Floats, Floats, Any]:
    """Longitude and latitude, and which rows hold a code for a failed fix."""
    east, north = signed_degrees(table, columns[0], "lon"), signed_degrees(table, columns[1], "lat")
    failed = np.abs(north) > 90
    if failed.any():
        failed = np.any([(east == lon) & (north == lat) for lon, lat in FAILED_FIXES], axis=0)
    absent = np.isnan(east + north) | ignored | failed
    east[absent] = north[absent] = np.nan
    cure = "Correct the cell; if these are not degrees, pass source_crs=."
    table.refuse_first(np.abs(north) > 90, columns[1], f"is not a latitude, -90 to 90. {cure}")
    outside = (east < -180) | (east > 360)
    table.refuse_first(outside, columns[0], f"is not a longitude, -180 to 360. {cure}")
    return east, north, failed


def _in_unit_of(crs: CRS | None, table: Table, column: str) -> Floats:
    """A column that is labelled km is converted, since most map grids are in metres."""
    if crs is None or not table.is_in_km(column) or km_per_unit(crs) == 1:
        return table.numbers(column)
    table.notes.append(f"{column} is read as km.")
    return table.numbers(column) / km_per_unit(crs)


def _drop_elsewhere(table: Table, reasons: Reasons, rows: Any, pair: list[str]) -> None:
    if rows.any():
        reasons.drop(rows, f"its only position is in {pair[0]} and {pair[1]}")
        table.warn(
            f"{rows.sum()} row(s) have a position only in {pair[0]} and {pair[1]}, and are "
            "dropped. To read those instead, pass them as x= and y=."
        )


def _add_other_fixes(table: Table, found: Positions, reasons: Reasons, use_argos: bool) -> None:
    """Rows whose only position is in other columns: use those from Argos, and drop the rest."""
    for pair in other_pairs(table, found.columns):
        waiting = np.isnan(found.x) & reasons.kept
        if not waiting.any():
            return
        east, north, _ = _degrees(table, pair, ~waiting)
        only = ~np.isnan(east) & ((east != 0) | (north != 0))
        if not only.any():
            continue
        if use_argos and "argos" in names.key(pair[0]) and "2" not in pair[0]:
            found.x[only], found.y[only], found.is_argos[only] = east[only], north[only], True
            table.notes.append(f"{only.sum()} Argos fix(es) are taken from {', '.join(pair)}.")
        else:
            _drop_elsewhere(table, reasons, only, pair)


def _drop_grid_only(table: Table, found: Positions, reasons: Reasons) -> None:
    """Rows with only an easting and a northing. Plain x and y may be an accelerometer's."""
    pair = [c for role in "xy" for c in table.named(role) if names.key(c) != role]
    waiting = np.isnan(found.x) & reasons.kept
    if len(pair) == 2 and waiting.any():
        grid = table.frame[pair].apply(pd.to_numeric, errors="coerce")
        _drop_elsewhere(table, reasons, waiting & (grid.abs() > 0).all(axis=1).to_numpy(), pair)


def read_positions(
    table: Table, x: Any, y: Any, source_crs: Any, reasons: Reasons, class_z: Any, has_argos: bool
) -> Positions:
    """Rows that are already dropped, or are of Argos `class_z`, may hold impossible values."""
    crs = None if source_crs is None else parse_crs(source_crs, "source_crs")
    columns = choose_position_columns(table, x, y, crs)
    if "lat" in names.ranks(columns[0]) or "lon" in names.ranks(columns[1]):
        raise table.fault(
            None, columns[0], "x and y are swapped. x is longitude and y is latitude."
        )
    named = [names.in_degrees(c, role) for c, role in zip(columns, ("lon", "lat"), strict=True)]
    listed = "lon" in names.ranks(columns[0]) or "lat" in names.ranks(columns[1])
    in_metres = any({"m", "km", "utm"} & set(names.words(column)) for column in columns)
    if crs is None and (listed or (None not in named and not in_metres)):
        crs = WGS84
    is_gps, is_argos = np.zeros((2, len(table.frame)), bool)
    if "gps" in names.key(columns[0]) and any(
        "argos" in names.key(pair[0]) for pair in other_pairs(table, columns)
    ):
        is_gps = table.frame[columns[0]].notna().to_numpy()
    reasons.drop(class_z & ~is_gps, "Argos class Z")

    if crs is not None and crs.is_geographic:
        east, north, failed = _degrees(table, columns, ~reasons.kept)
        found = Positions(east, north, crs, columns, is_gps & ~failed, is_argos)
        _add_other_fixes(table, found, reasons, has_argos and x is None and y is None)
        reasons.drop(failed & ~is_argos, "the code for a failed fix")
        _drop_grid_only(table, found, reasons)
        is_gps = found.is_gps
    else:
        east, north = (_in_unit_of(crs, table, column) for column in columns)
        if np.nanmax(np.abs(north), initial=0) > 1e5:  # on a map grid, far from its origin
            zero = (east == 0) & (north == 0)
            if not (np.hypot(east, north)[~zero] < 5e4).any():
                reasons.drop(zero, "position is 0, 0")
        absent = np.isnan(east + north) | ~reasons.kept
        east[absent] = north[absent] = np.nan
        if looks_like_degrees(east, north, largest_step=1.0):
            table.warn(
                f"{columns[0]} and {columns[1]} look like longitude and latitude, but are taken as "
                'planar. If they are degrees, pass source_crs="EPSG:4326".'
            )
        if (joined := across_zones(table, east, north, crs)) is not None:
            return Positions(*joined, columns, is_gps, is_argos)
    if crs is not None and crs != WGS84:
        present = ~np.isnan(east)
        east, north = to_lon_lat(crs, east, north)
        problem = f"is outside {crs.name}. Correct the cell, or source_crs."
        table.refuse_first(~np.isfinite(east + north) & present, columns[0], problem)
    return Positions(east, north, crs, columns, is_gps, is_argos)
