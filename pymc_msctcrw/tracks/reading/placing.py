"""Putting the fixes that were read, and their errors, on the projection."""

from typing import Any

import numpy as np
import pandas as pd

from ..projection import Spread, centred_on, from_grid, parse_crs, project, scale_range, to_grid
from .positions import Positions
from .table import Table

_SCALE_TOLERANCE = 0.05


def place(
    table: Table, frame: pd.DataFrame, positions: Positions, crs: Any
) -> tuple[pd.DataFrame, Any]:
    """Project a frame whose x and y are still degrees, and its errors with it."""
    lon, lat = frame["x"].to_numpy(), frame["y"].to_numpy()
    has_fix = ~np.isnan(lon)
    crs = centred_on(lon[has_fix], lat[has_fix]) if crs is None else parse_crs(crs, "crs")
    if not crs.is_projected:
        raise ValueError(f"crs={crs.name!r} is not a projection. Give one, or leave crs out.")
    x, y = project(crs, lon, lat)
    if (lost := has_fix & ~np.isfinite(x + y)).any():
        row = int(frame["row"][np.argmax(lost)])
        raise table.fault(
            row, positions.columns[0], "crs cannot show this position. Leave crs out."
        )
    low, high = scale_range(crs, lon[has_fix], lat[has_fix], x[has_fix], y[has_fix])
    if (worst := max(high - 1, 1 - low)) > _SCALE_TOLERANCE:
        table.warn(
            f"The projection's scale is off by up to {worst:.0%} within the data, and speeds "
            "there are too. Pass a better crs=, remove wild fixes, or read distant animals apart."
        )

    spread = frame[list(Spread._fields)].to_numpy(copy=True).T
    own = (frame["error_source"] == "user").to_numpy()
    if own.any() and positions.source_crs is not None and positions.source_crs.is_projected:
        spread[:, own] = from_grid(
            positions.source_crs, lon[own], lat[own], Spread(*spread[:, own])
        )
    stated = spread[0] > 0
    at = lon[stated], lat[stated], x[stated], y[stated]
    spread[:, stated] = to_grid(crs, *at, Spread(*spread[:, stated]))
    return frame.assign(x=x, y=y, **Spread(*spread)._asdict(), lon=lon, lat=lat), crs
