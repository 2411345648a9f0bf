"""Eastings and northings from more than one UTM zone."""

import re

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from ..projection import WGS84, Floats, to_lon_lat
from . import names
from .table import Table, mostly

_ZONE = re.compile(r"(?i)0?([1-9]|[1-5]\d|60) ?([C-HJ-NP-X]?)")


def _hemispheres(letters: set[str], stated: str | None) -> dict[str, str | None]:
    """A letter is a hemisphere or a latitude band, and band S lies north of the equator."""
    meaning = {letter: "N" if letter >= "N" else "S" for letter in letters}
    if letters & set("RT"):
        return {**meaning, "": stated}
    return {**meaning, "": stated, "S": "S" if "N" in letters else stated}


def across_zones(
    table: Table, east: Floats, north: Floats, crs: CRS | None
) -> tuple[Floats, Floats, CRS] | None:
    """Longitude, latitude and the first zone's system; None unless a column gives several zones."""
    column = next((c for c in table.named("zone") if mostly(_ZONE.fullmatch, table.cells(c))), None)
    if column is None:
        return None
    codes, labels = table.codes(column)
    present = ~np.isnan(east)
    parsed = {
        code: _ZONE.fullmatch(labels[code]) for code in np.unique(codes[present]) if code >= 0
    }
    zones = {code: (int(found[1]), found[2].upper()) for code, found in parsed.items() if found}
    numbers, letters = {zone[0] for zone in zones.values()}, {zone[1] for zone in zones.values()}
    stated = crs.utm_zone if crs is not None else None
    hemisphere = _hemispheres(letters, stated and stated[-1])
    several = len({(number, hemisphere[letter]) for number, letter in zones.values()}) > 1
    listed = f"{column} has the zones {', '.join(labels[list(zones)][:6])}"
    surely_utm = "utm" in names.key(column) or "" not in letters
    if crs is not None and (stated is None or int(stated[:-1]) not in numbers):
        if surely_utm:
            table.warn(f"{listed}, but all rows are read as {crs.name}. Check source_crs=.")
        return None
    if not several:
        return None
    if any(hemisphere[letter] is None for letter in letters):
        cure = 'Pass source_crs= with any one of them, such as "EPSG:32630" for zone 30 north.'
        if surely_utm:
            raise table.fault(None, column, f"it has several UTM zones. {cure}")
        table.warn(f"{listed}, and is not used. Are they UTM zones? {cure}")
        return None
    unknown = present & ~np.isin(codes, list(zones))
    table.refuse_first(unknown, column, "is not a UTM zone such as 30N. Correct the cell.")
    datum = WGS84 if crs is None else crs.geodetic_crs
    metres = 1.0 if crs is None else crs.axis_info[0].unit_conversion_factor
    lon, lat, systems = east.copy(), north.copy(), []
    for code, (number, letter) in zones.items():
        conversion = UTMConversion(str(number), str(hemisphere[letter]))
        systems.append(ProjectedCRS(conversion, name="UTM", geodetic_crs=datum))
        rows = present & (codes == code)
        lon[rows], lat[rows] = to_lon_lat(systems[-1], metres * east[rows], metres * north[rows])
    problem = "is a zone that this position is not in. Correct the row."
    table.refuse_first(present & ~np.isfinite(lon + lat), column, problem)
    say = table.notes.append if surely_utm and crs is not None else table.warn
    say(
        f"{listed}, and each row is read in its own UTM zone."
        + " The datum is taken as WGS 84; for another, pass source_crs=." * (crs is None)
    )
    return lon, lat, CRS(systems[0].to_wkt()) if crs is None else crs
