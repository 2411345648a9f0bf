"""What is known of each maker's export.

To add a maker, add an entry to `MAKERS`, a header and a row to `LAYOUTS` in
tests/tracks/reading/test_makers.py, and a row to the table in docs/reading.md.
"""

from collections.abc import Iterable
from typing import NamedTuple

from .names import key


class Maker(NamedTuple):
    """Column names are separated by spaces, and match in any letter case and punctuation."""

    name: str
    signatures: tuple[str, ...]  # a file that has every column of any one of these is the maker's
    columns: dict[str, str]  # by role, best first; these win over other columns with no question
    in_utc: bool = False  # its time columns are UTC, whether or not their names say so
    short_rows: bool = False  # rows leave out their empty last columns
    lacks: tuple[str, ...] = ()  # roles that none of its columns has, whatever their names

    def keys(self, role: str) -> list[str]:
        return [key(name) for name in self.columns.get(role, "").split()]


_LON_LAT = {"lon": "longitude", "lat": "latitude"}

MAKERS = (
    Maker(
        "Movebank",
        ("location-long location-lat", "individual-local-identifier tag-local-identifier"),
        {
            "time": "timestamp",
            "lon": "location-long",
            "lat": "location-lat",
            "animal": "individual-local-identifier individual-id",
            "visible": "visible",
            "argos_class": "argos:lc",
        },
        in_utc=True,
    ),
    Maker(
        "Argos CLS",
        ("loc_date loc_quality", "platformid locationdate locationclass"),
        {
            **_LON_LAT,
            "time": "loc_date locationdate",
            "tag": "platform_id_no platform_id",
            "argos_class": "loc_quality locationclass",
        },
        in_utc=True,
        lacks=("hdop",),  # the web service's hdop is not a GPS receiver's
    ),
    Maker(
        "Wildlife Computers",
        ("deployid ptt instr",),
        {
            **_LON_LAT,
            "time": "date",
            "deployment": "deployid",
            "argos_class": "quality locationquality",
        },
        in_utc=True,
    ),
    Maker(
        "Wildlife Computers FastGPS",
        ("name day time satellites residual",),
        {**_LON_LAT, "time": "day time", "animal": "name"},
        in_utc=True,
        short_rows=True,
    ),
    Maker(
        "SMRU",
        ("ref d_date",),
        {"time": "d_date", "lon": "lon", "lat": "lat", "animal": "ref", "argos_class": "lq"},
        in_utc=True,
        lacks=("hdop",),  # it is passed on from Argos, and is not a GPS receiver's
    ),
    Maker(
        "Vectronic",
        (
            "utc_date utc_time lmt_date",
            "collarid utc_date utc_time",
            "collarid acq_time",
            "idcollar acquisitiontime scts",
        ),
        {
            **_LON_LAT,
            "time": "utc_date utc_time acq_time acquisitiontime",
            "tag": "collarid collar_code idcollar",
        },
    ),
    Maker(
        "Lotek",
        ("device_id date_time fix_status", "deviceid recdatetime", "gmt_time duration dop"),
        {**_LON_LAT, "time": "date_time recdatetime gmt_time", "tag": "device_id"},
    ),
    Maker(
        "Telonics",
        ("acquisition_time gps_fix_attempt", "acquisition_time acquisition_start_time"),
        {
            "time": "acquisition_time",
            "lon": "gps_longitude",
            "lat": "gps_latitude",
            "tag": "ctn",
            "hdop": "gps_horizontal_dilution",
            "argos_class": "argos_location_class",
        },
        short_rows=True,
    ),
    Maker("ATS", ("collarserialnumber julianday",), {**_LON_LAT, "tag": "collarserialnumber"}),
    Maker(
        "Ornitela",
        ("device_id utc_datetime datatype",),
        {**_LON_LAT, "time": "utc_datetime", "tag": "device_id"},
    ),
    Maker(
        "Druid",
        ("uuid collecting_time", "s/n collecting_time"),
        {**_LON_LAT, "time": "collecting_time", "tag": "uuid s/n"},
    ),
    Maker(
        "Microwave Telemetry",
        ("date_time fix lat1 long1",),
        {"time": "date_time", "lon": "long1", "lat": "lat1", "argos_class": "fix"},
    ),
    Maker(
        "TechnoSmArt",
        ("tagid location-lat location-lon",),
        {"lon": "location-lon", "lat": "location-lat", "tag": "tagid"},
        short_rows=True,
    ),
    Maker("CatLog", ("date time satellites hdop pdop",), _LON_LAT, short_rows=True),
)
UNKNOWN = Maker("", (), {})

# Longitude and latitude written for a failed fix. No place has these latitudes, so they are safe
# to look for in any maker's file.
FAILED_FIXES = (
    (200, 200),  # Druid
    (181, 91),  # AIS
    (999.999, 99.999),
    *((sign * code, sign * code) for code in (99, 999, 9999, 99999) for sign in (1, -1)),
)


def recognise(columns: Iterable[str]) -> Maker:
    keys = set(map(key, columns))
    for maker in MAKERS:
        if any(keys.issuperset(map(key, names.split())) for names in maker.signatures):
            return maker
    return UNKNOWN
