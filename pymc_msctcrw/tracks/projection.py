"""Between longitude and latitude and a plane measured in kilometres."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError
from scipy.ndimage import map_coordinates

Floats = NDArray[np.float64]

WGS84 = CRS.from_epsg(4326)

_CENTRED = re.compile(r"\+proj=stere \+lat_0=-?\d+\.\d{10} \+lon_0=-?\d+\.\d{10} ")
_SAMPLE = 20_000
_GRID_NODES = 101
_CONFORMAL = 1.0002  # the greatest stretch over the least, allowing for rounding


class ErrorCovariance(NamedTuple):
    """Error covariances, one for each fix."""

    var_x: Floats
    var_y: Floats
    cov_xy: Floats


class Jacobian(NamedTuple):
    """Grid x and y for each unit east and north on the ground."""

    x_east: Floats
    x_north: Floats
    y_east: Floats
    y_north: Floats

    def carry(self, covariance: ErrorCovariance) -> ErrorCovariance:
        (a, b, c, d), (var_x, var_y, cov) = self, covariance
        return ErrorCovariance(
            a * a * var_x + 2 * a * b * cov + b * b * var_y,
            c * c * var_x + 2 * c * d * cov + d * d * var_y,
            a * c * var_x + (a * d + b * c) * cov + b * d * var_y,
        )

    def scales(self) -> tuple[Floats, Floats]:
        """The least and the greatest stretch over all directions."""
        a, b, c, d = self
        turning, mirroring = np.hypot(a + d, c - b) / 2, np.hypot(a - d, c + b) / 2
        return np.abs(turning - mirroring), turning + mirroring


def looks_like_degrees(x: Floats, y: Floats, largest_step: float) -> bool:
    """In range for degrees, in small steps, and away from the origin where planar tracks start."""
    x, y = x[~np.isnan(x + y)], y[~np.isnan(x + y)]
    if len(x) < 2 or x.min() < -180 or x.max() > 360 or np.abs(y).max() > 90:
        return False
    step = np.median(np.hypot(np.diff(x), np.diff(y)))
    return bool(0 < step < largest_step and np.hypot(x, y).min() > 5)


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
    stride = len(lon) // _SAMPLE + 1
    lon, lat = np.radians(lon[::stride]), np.radians(lat[::stride])
    x, y, z = np.mean([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    lon_0, lat_0 = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return CRS(f"+proj=stere +lat_0={lat_0:.10f} +lon_0={lon_0:.10f} +datum=WGS84 +units=km")


def is_centred(crs: CRS | None) -> bool:
    """Whether it comes from `centred_on`, and so was not the user's choice."""
    return crs is not None and _CENTRED.match(crs.srs) is not None


def km_per_unit(crs: CRS) -> float:
    return crs.axis_info[0].unit_conversion_factor / 1000


def project(crs: CRS, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    x, y = Transformer.from_crs(WGS84, crs, always_xy=True).transform(lon, lat)
    return x * km_per_unit(crs), y * km_per_unit(crs)


def to_lon_lat(crs: CRS, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """From the coordinate system's own unit."""
    return Transformer.from_crs(crs, WGS84, always_xy=True).transform(x, y)


def from_plane(xy: Floats, plane: CRS | None, crs: CRS, name: str) -> tuple[Floats, Floats]:
    """From the tracks' plane into the coordinate system of the layer with this name."""
    if plane is None:
        raise ValueError(
            f"The tracks have no coordinate system, so they cannot be placed on {name}. "
            "Read them with source_crs=, or use Raster.from_arrays."
        )
    return Transformer.from_crs(plane, crs, always_xy=True).transform(*(xy / km_per_unit(plane)).T)


def unproject(crs: CRS, x: Floats, y: Floats, to_360: bool) -> tuple[Floats, Floats]:
    lon, lat = to_lon_lat(crs, x / km_per_unit(crs), y / km_per_unit(crs))
    return (lon % 360 if to_360 else lon), lat


def _jacobian(crs: CRS, lon: Floats, lat: Floats, x: Floats, y: Floats) -> Jacobian:
    """In km for each metre, from the points a metre east and a metre north.

    pyproj's `get_factors` describes the bare projection. It leaves out the datum shift and axes
    that point west or south, and takes Web Mercator's earth for a sphere.
    """
    geod, sin = WGS84.get_geod(), np.sin(np.radians(lat))
    assert geod is not None
    across = geod.a / np.sqrt(1 - geod.es * sin**2)  # the ellipsoid's two radii of curvature
    along = across**3 * (1 - geod.es) / geod.a**2
    east = lon + np.degrees(1 / (across * np.cos(np.radians(lat)))), lat.copy()
    north = lon.copy(), lat + np.degrees(1 / along)
    polar = np.abs(lat) > 89.9  # here a parallel bends too much, and a meridian ends
    for (new_lon, new_lat), azimuth in ((east, 90.0), (north, 0.0)):
        metre = np.ones(polar.sum())
        new_lon[polar], new_lat[polar], _ = geod.fwd(lon[polar], lat[polar], azimuth * metre, metre)
    (x_east, y_east), (x_north, y_north) = project(crs, *east), project(crs, *north)
    return Jacobian(x_east - x, x_north - x, y_east - y, y_north - y)


def _interpolated_area(crs: CRS, x: Floats, y: Floats) -> Floats | None:
    """The squared scale from a coarse grid, for many fixes. None unless the grid is conformal."""
    axes = [np.linspace(v.min(), v.max() + 1, _GRID_NODES) for v in (x, y)]
    grid_x, grid_y = (nodes.ravel() for nodes in np.meshgrid(*axes, indexing="ij"))
    with np.errstate(invalid="ignore"):
        least, greatest = _jacobian(
            crs, *unproject(crs, grid_x, grid_y, False), grid_x, grid_y
        ).scales()
    if not (greatest < _CONFORMAL * least).all():
        return None
    indices = [(v - axis[0]) / (axis[1] - axis[0]) for v, axis in zip((x, y), axes, strict=True)]
    return map_coordinates((least * greatest).reshape(_GRID_NODES, -1), indices, order=1)


def to_grid(
    crs: CRS, lon: Floats, lat: Floats, x: Floats, y: Floats, ground: ErrorCovariance
) -> ErrorCovariance:
    """From square metres east and north to square km on the grid.

    Where the projection is conformal a circle stays exactly a circle: the filter's fast case.
    """
    circle = (ground.var_x == ground.var_y) & (ground.cov_xy == 0)
    if len(x) > _SAMPLE and circle.all() and (area := _interpolated_area(crs, x, y)) is not None:
        return ErrorCovariance(area * ground.var_x, area * ground.var_x, ground.cov_xy)
    jacobian = _jacobian(crs, lon, lat, x, y)
    (least, greatest), (var_x, var_y, cov) = jacobian.scales(), jacobian.carry(ground)
    circle &= greatest < _CONFORMAL * least
    var_x[circle] = var_y[circle] = (least * greatest * ground.var_x)[circle]
    cov[circle] = 0
    return ErrorCovariance(var_x, var_y, cov)


def from_grid(crs: CRS, lon: Floats, lat: Floats, grid: ErrorCovariance) -> ErrorCovariance:
    """From square metres along the grid's axes to square metres east and north."""
    a, b, c, d = 1000 * np.array(_jacobian(crs, lon, lat, *project(crs, lon, lat)))
    return Jacobian(*np.array([d, -b, -c, a]) / (a * d - b * c)).carry(grid)


def onto_grid(crs: CRS, xy: Floats, vectors: Floats) -> Floats:
    """(rows, 2): from km east and north on the ground at these points, to km along x and y."""
    (x, y), (east, north) = xy.T, 1000 * vectors.T
    a, b, c, d = _jacobian(crs, *unproject(crs, x, y, False), x, y)
    return np.column_stack([a * east + b * north, c * east + d * north])


def scale_range(crs: CRS, lon: Floats, lat: Floats, x: Floats, y: Floats) -> tuple[float, float]:
    """The least and greatest scale, at an even sample of the fixes and at the outermost ones."""
    edges = [pick(v) for v in (x, y, x * x + y * y) for pick in (np.argmin, np.argmax)]
    rows = np.append(np.arange(0, len(x), len(x) // _SAMPLE + 1), edges)
    least, greatest = _jacobian(crs, lon[rows], lat[rows], x[rows], y[rows]).scales()
    return 1000 * float(least.min()), 1000 * float(greatest.max())
