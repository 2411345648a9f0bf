"""Putting the fixes that were read, and their errors, on the projection."""

from typing import Any

import numpy as np
from pyproj import CRS

from ..projection import (
    ErrorCovariance,
    Floats,
    centred_on,
    from_grid,
    parse_crs,
    project,
    scale_range,
    to_grid,
)
from .positions import Positions
from .table import Table

_SCALE_TOLERANCE = 0.05


def project_fixes(table: Table, columns: dict[str, Any], positions: Positions, crs: Any) -> CRS:
    """Project the columns, whose x and y are still degrees, in place. Returns the projection."""
    lon, lat = columns["x"], columns["y"]
    has_fix = ~np.isnan(lon)
    fixes = _selection(has_fix)
    crs = centred_on(lon[fixes], lat[fixes]) if crs is None else parse_crs(crs, "crs")
    if not crs.is_projected:
        raise ValueError(f"crs={crs.name!r} is not a projection. Give one, or leave crs out.")
    x, y = project(crs, lon, lat)
    if (lost := has_fix & ~np.isfinite(x + y)).any():
        row = int(columns["row"][np.argmax(lost)])
        raise table.fault(
            row, positions.columns[0], "crs cannot show this position. Leave crs out."
        )
    low, high = scale_range(crs, lon[fixes], lat[fixes], x[fixes], y[fixes])
    if (worst := max(high - 1, 1 - low)) > _SCALE_TOLERANCE:
        table.warn(
            f"The projection's scale is off by up to {worst:.0%} within the data, and speeds "
            "there are too. Pass a better crs=, remove wild fixes, or read distant animals apart."
        )

    covariance = [columns[name] for name in ErrorCovariance._fields]
    source = positions.source_crs
    if (
        source is not None
        and source.is_projected
        and (own := columns["error_source"] == "user").any()
    ):
        _put(
            covariance,
            own,
            from_grid(
                source, lon[own], lat[own], ErrorCovariance(*(part[own] for part in covariance))
            ),
        )
    if (has_error := covariance[0] > 0).any():
        stated = _selection(has_error)
        at = lon[stated], lat[stated], x[stated], y[stated]
        _put(
            covariance,
            stated,
            to_grid(crs, *at, ErrorCovariance(*(part[stated] for part in covariance))),
        )
    columns |= {"x": x, "y": y, "lon": lon, "lat": lat}
    return crs


def _selection(mask: np.ndarray) -> np.ndarray | slice:
    """A slice if it is every row, since indexing with a slice copies nothing."""
    return slice(None) if mask.all() else mask


def _put(covariance: list[Floats], rows: np.ndarray | slice, values: ErrorCovariance) -> None:
    for part, new in zip(covariance, values, strict=True):
        part[rows] = new
