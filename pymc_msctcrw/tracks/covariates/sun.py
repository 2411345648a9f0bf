"""Where the sun is, by the Astronomical Almanac's formulas of low precision (about 0.01 degree)."""

from typing import TYPE_CHECKING

import numpy as np

from ..clock import MICROSECONDS_PER_HOUR, Clock
from ..projection import Floats, unproject
from .columns import SUN, with_columns

if TYPE_CHECKING:
    from ..tracks import Tracks

_J2000 = 10957.5  # noon on 1 January 2000, in days since 1970


def hour_and_elevation(clock: Clock, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    days = clock / (24 * MICROSECONDS_PER_HOUR) - _J2000
    mean_longitude, anomaly = 280.460 + 0.9856474 * days, np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, lat = np.radians(23.439 - 4e-7 * days), np.radians(lat)
    right_ascension = np.degrees(np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic)))
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    hour_angle = 360 * days + lon + mean_longitude - right_ascension
    height = np.sin(lat) * np.sin(declination)
    height += np.cos(lat) * np.cos(declination) * np.cos(np.radians(hour_angle))
    return (12 + hour_angle / 15) % 24, np.degrees(np.arcsin(np.clip(height, -1, 1)))


def with_sun(tracks: "Tracks") -> "Tracks":
    layout = tracks._layout
    if tracks.crs is None or not layout.dated:
        raise ValueError(
            "with_sun needs to know when and where on Earth each fix was, and these tracks have "
            f"no {'coordinate system' if layout.dated else 'dates'}. Use read_tracks on a table "
            "with dates, and with longitudes and latitudes or source_crs=."
        )
    x, y = layout.interpolated().T
    between = unproject(tracks.crs, x, y, False)
    lon, lat = np.where(layout.has_fix, tracks._frame[["lon", "lat"]].T, between)
    return with_columns(
        tracks, dict(zip(SUN, hour_and_elevation(layout.clock, lon, lat), strict=True))
    )
