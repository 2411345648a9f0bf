"""Which roles a column's name allows. Its values, and the other columns, then decide."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_KNOWN = {
    "time": """
        timestamp timestamp_utc utc_timestamp datetime datetime_utc utc_datetime datetime_gmt
        gmt_datetime acquisition_time acquisition_time_utc locs_dt gps_fix_time gps_datetime
        fix_datetime loc_date location_date gmt utc date_utc utc_date date_gmt gmt_date time_utc
        utc_time time_gmt gmt_time fix_date fix_time gps_date gps_time date time t
    """,
    "local_time": """
        study_local_timestamp local_timestamp local_datetime datetime_local local_date date_local
        lmt_date local_time time_local lmt_time
    """,
    "lon": "location_long longitude long lon lng gps_longitude longitude_dd lon_dd long_dd",
    "lat": "location_lat latitude lat gps_latitude latitude_dd lat_dd",
    "x": "x easting utm_easting utm_x utm_e x_utm",
    "y": "y northing utm_northing utm_y utm_n y_utm",
    "animal": """
        individual_local_identifier individual_id animal_id animal animal_name individual
        individual_name speno bird_id seal_id
    """,
    "label": "id name ref",
    "deployment": "deploy_id deployment_id",
    "tag": """
        track_id tag_local_identifier tag_id tag collar_id collar_code collar device_id ptt
        platform_id
    """,
    "visible": "visible",
    "sd_x": "sd_x x_sd sd_east",
    "sd_y": "sd_y y_sd sd_north",
    "correlation": "error_corr error_correlation corr_xy xy_corr correlation corr rho",
    "semi_major": """
        argos_semi_major error_semi_major_axis semi_major_axis semi_major smaj
    """,
    "semi_minor": """
        argos_semi_minor error_semi_minor_axis semi_minor_axis semi_minor smin
    """,
    "orientation": """
        argos_orientation error_ellipse_orientation ellipse_orientation eor orientation
    """,
    "error_radius": "argos_error_radius error_radius",
    "accuracy": """
        eobs_horizontal_accuracy_estimate location_error_numerical horizontal_accuracy_estimate
        horizontal_accuracy gps_horizontal_error horizontal_error
    """,
    "hdop": "gps_hdop hdop gps_dop dop",
    "argos_class": """
        argos_lc argos_loc_class argos_class lc loc_class location_class loc_quality
        location_quality lq quality class
    """,
}

_LON = "longitude|longitud|longitudine|long|lon|lng|laengengrad|langengrad|laenge|lengtegraad"
_LAT = "latitude|latitud|latitudine|lat|breitengrad|breite|breedtegraad"
_OF_DEGREES = "gps|gnss|location|loc|position|pos|fix|decimal|dec|degrees|deg|dd|wgs84|wgs|1$"
_OF_ID = "identifier|id|name|nom|nombre|code|number|num|no|nr|serial|sn|info|local"
DATE_WORDS = "date|day|datum|fecha|data|dato|jour"
CLOCK_WORDS = "timeofday|time|hour|uhrzeit|zeit|heure|hora|ora|tijd|tid"
_WHEN = f"timestamp|zeitstempel|horodatage|gmt|utc|{DATE_WORDS}|{CLOCK_WORDS}"
_OF_WHEN = f"{_WHEN}|gps|gnss|fix|location|loc|position|acquisition|acq|collecting|and|of"


def _phrase(core: str, qualifiers: str) -> str:
    return f"({qualifiers}){{0,3}}({core})({qualifiers}){{0,3}}"


# Beyond the list: a word for the role, among words that cannot change its meaning. So
# "GPS Lat (deg)" is a latitude and "colony_lat" is not.
_PHRASES = {
    "time": _phrase(_WHEN, _OF_WHEN),
    "local_time": _phrase("locale?|lmt", _OF_WHEN),
    "lon": _phrase(_LON, _OF_DEGREES),
    "lat": _phrase(_LAT, _OF_DEGREES),
    "x": _phrase("easting|utmx|xutm|rechtswert", "gps|utm|m"),
    "y": _phrase("northing|utmy|yutm|hochwert", "gps|utm|m"),
    "zone": _phrase("zone|zona|fuseau", "gps|utm|number"),
    "animal": _phrase("animal|individual|individuo?|indiv|bird|band|ring|bague|anillo", _OF_ID),
    "tag": _phrase(
        "tag|collar|device|platform|ptt|transmitter|logger|tracker|serial|imei|halsband|collier"
        "|balise",
        f"{_OF_ID}|gps|argos",
    ),
    "argos_class": _phrase("argos(location|loc)?(class|quality|lc|lq)|(lc|class)argos", "code"),
    "hdop": _phrase("hdop|horizontaldilution", "gps|gnss|ofprecision"),
    "hemisphere": _phrase(
        "ns|ew|northsouth|eastwest|hemisphere|hemi|hem|(lat|long?)(itude)?(dir|direction|ref)",
        f"{_LON}|{_LAT}|indicator|gps",
    ),
    "year": _phrase("year|yr|yyyy|jahr|annee|ano|anno|jaar", "utc|gmt|gps|fix"),
    "month": _phrase("month|mon|monat|mois|mes|mese|maand", "utc|gmt|gps|fix"),
    "day": _phrase("day|tag|jour|dia|giorno|dag", "utc|gmt|gps|fix"),
    "day_of_year": _phrase("julianday|juliandate|julian|jday|dayofyear|doy|yday", "utc|gmt"),
    "hour": _phrase("hours?|hr|hh|stunde|heure|hora|ora|uur", "utc|gmt|gps|fix"),
    "minute": _phrase("minutes?|min|minuto|minuut", "utc|gmt|gps|fix"),
    "second": _phrase("seconds?|sec|ss|sekunde|seconde|segundo|secondo", "utc|gmt|gps|fix"),
}

_LENGTHS = ("sd_x", "sd_y", "semi_major", "semi_minor", "error_radius", "accuracy")
POSITION_ROLES = (("lon", "lat"), ("x", "y"))
ID_ROLES = ("animal", "label", "deployment", "tag")  # the surest name for an animal first

# Only labels that cannot change the meaning are ignored: "time (local)" is not "time".
_HARMLESS_LABEL = re.compile(
    r"[(\[]\s*(m|km|°|°?[ne]|deg|degrees|dd|utc|gmt|wgs ?84|[dmyhs]+([-/.: ][dmyhs]+)+)\s*[)\]]"
    r"|=[dmyhs]+([-/.: ][dmyhs]+)+$"  # Loc. date=yyyy/MM/dd
    r"|([_. ](dd|mm|yy|yyyy|hh|ss)){3,6}$"  # date_dd_mm_yyyy
)
_OFFSET = re.compile(r"(?i)(utc|gmt) ?[-+\N{MINUS SIGN}] ?[0:.]*[1-9]")
_DBASE_TYPE = re.compile(r",[CNDFL](,\d+){0,2}$")


def tidy(name: object) -> str:
    """A header as the user would type it."""
    return _DBASE_TYPE.sub("", unicodedata.normalize("NFC", str(name)).strip())


def distinct(columns: Iterable[object]) -> list[str]:
    """Repeats get trailing underscores, which leave their meaning the same."""
    result: dict[str, None] = {}
    for i, column in enumerate(columns):
        name = tidy(column) or f"unnamed_{i}"
        while name in result:
            name += "_"
        result[name] = None
    return list(result)


def key(name: object) -> str:
    """What is left of a name without letter case, punctuation and units."""
    return re.sub(r"[\W_]", "", _HARMLESS_LABEL.sub("", tidy(name).casefold()))


KNOWN = {role: [key(name) for name in names.split()] for role, names in _KNOWN.items()}


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=2**14)
def ranks(name: str) -> dict[str, int]:
    """The roles that a name allows, each with its rank among that role's names, from 0."""
    own = _unaccented(key(name))
    found = {role: 1000 for role, phrase in _PHRASES.items() if re.fullmatch(phrase, own)}
    if (bare := re.sub(r"(?i)[_. -]k?m$", "", tidy(name))) != tidy(name):  # error_radius_km
        found |= {role: 1000 for role in _LENGTHS if key(bare) in KNOWN[role]}
    return found | {role: keys.index(own) for role, keys in KNOWN.items() if own in keys}


def candidates(role: str, columns: Iterable[str]) -> list[str]:
    """The columns whose names allow this role, best first."""
    return sorted((c for c in columns if role in ranks(c)), key=lambda c: ranks(c)[role])


def words(name: str) -> list[str]:
    """In lower case, split at punctuation, digits and capitals: ArgosLat1 has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _unaccented(name))
    return re.findall(r"\d+|[^\W\d_]+", spaced.casefold())


def in_degrees(name: str, role: str) -> str | None:
    """The rest of a name that has a word for "lon" or "lat": "argos" for argos_lon. Else None."""
    parts, core = words(name), {"lon": _LON, "lat": _LAT}[role]
    rest = [part for part in parts if not re.fullmatch(core, part)]
    return "".join(rest) if len(rest) < len(parts) or role in ranks(name) else None


def says_local(name: str) -> bool:
    """Such as "time (local)" or "Time GMT+1"."""
    return bool(_OFFSET.search(name)) or bool({"local", "lmt"} & set(words(name)))


def says_utc(name: str) -> bool:
    return re.search("utc|gmt", name.lower()) is not None and not _OFFSET.search(name)
