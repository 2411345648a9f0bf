"""Between longitude and latitude and a plane measured in kilometres."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

Floats = NDArray[np.float64]

WGS84 = CRS.from_epsg(4326)


def parse_crs(value: Any, argument: str) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise ValueError(
            f'{argument}={value!r} is not a coordinate system. Give a code such as "EPSG:32630", '
            "or a PROJ string."
        ) from None


def centred_on(lon: Floats, lat: Floats) -> CRS:
    """A stereographic projection, which is conformal, around the fixes' mean direction."""
    lon, lat = np.radians(lon), np.radians(lat)
    x, y, z = np.mean([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    lon_0, lat_0 = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return CRS(f"+proj=stere +lat_0={lat_0:.10f} +lon_0={lon_0:.10f} +datum=WGS84 +units=km")


def km_per_unit(crs: CRS) -> float:
    return crs.axis_info[0].unit_conversion_factor / 1000


def project(crs: CRS, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    x, y = Transformer.from_crs(WGS84, crs, always_xy=True).transform(lon, lat)
    return x * km_per_unit(crs), y * km_per_unit(crs)


def unproject(crs: CRS, x: Floats, y: Floats, to_360: bool) -> tuple[Floats, Floats]:
    transformer = Transformer.from_crs(crs, WGS84, always_xy=True)
    lon, lat = transformer.transform(x / km_per_unit(crs), y / km_per_unit(crs))
    return (lon % 360 if to_360 else lon), lat
