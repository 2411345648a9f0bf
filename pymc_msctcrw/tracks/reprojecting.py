"""Bringing tracks into the plane and the units of others."""

from dataclasses import replace

import numpy as np

from .projection import ErrorCovariance, from_grid, project, to_grid
from .tracks import Tracks


def _units(tracks: Tracks) -> str:
    length = "km" if tracks.crs is not None else "their own unit of length"
    return f"{length} and {'hours' if tracks._dated else 'their own unit of time'}"


def in_plane_of(tracks: Tracks, fitted: Tracks) -> Tracks:
    if _units(tracks) != _units(fitted):
        raise ValueError(
            f"The new tracks are in {_units(tracks)}, but the fitted ones in {_units(fitted)}. "
            "Read both alike: with dates or without, and with a coordinate system or without."
        )
    if tracks.crs is None or fitted.crs is None or tracks.crs == fitted.crs:
        return tracks
    frame, has_fix, names = tracks._frame.copy(), tracks._layout.has_fix, ErrorCovariance._fields
    lon, lat, *error = frame.loc[has_fix, ["lon", "lat", *names]].to_numpy(float).T
    x, y = project(fitted.crs, lon, lat)
    if not np.isfinite(x + y).all():
        raise ValueError(
            "The new tracks lie outside the area that the fit's projection covers. Fit again with "
            "a crs= that suits both."
        )
    ground = from_grid(tracks.crs, lon, lat, ErrorCovariance(*(1e6 * np.array(error))))
    if tracks._layout.error.ndim == 1 and np.allclose(
        ground.var_x, ground.var_y, rtol=1e-3, atol=0
    ):
        ground = ErrorCovariance(ground.var_x, ground.var_x, 0 * ground.cov_xy)  # as it was stated
    on_grid = to_grid(fitted.crs, lon, lat, x, y, ground)
    frame.loc[has_fix, ["x", "y", *names]] = np.column_stack([x, y, *on_grid])
    return Tracks(frame, replace(tracks._provenance, crs=fitted.crs))
