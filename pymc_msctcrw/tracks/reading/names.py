"""The column names that tracking files use, for each role, best first."""

import re
import unicodedata
from collections.abc import Iterable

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
    "tag": """
        id name deploy_id deployment_id track_id ref tag_local_identifier tag_id tag collar_id
        collar_code collar device_id ptt platform_id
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
        location_quality quality class
    """,
}

POSITION_ROLES = (("lon", "lat"), ("x", "y"))

# Only labels that cannot change the meaning are ignored: "time (local)" is not "time".
_HARMLESS_LABEL = re.compile(r"[(\[]\s*(m|km|°|deg|degrees|dd|utc|gmt|wgs ?84)\s*[)\]]")
_DBASE_TYPE = re.compile(r",[CNDFL](,\d+){0,2}$")


def tidy(name: object) -> str:
    """A header as the user would type it."""
    return _DBASE_TYPE.sub("", unicodedata.normalize("NFC", str(name)).strip())


def key(name: object) -> str:
    """What is left of a name without letter case, punctuation and units."""
    return re.sub(r"[\W_]", "", _HARMLESS_LABEL.sub("", tidy(name).casefold()))


KNOWN = {role: [key(name) for name in names.split()] for role, names in _KNOWN.items()}


def is_in_km(name: str) -> bool:
    return re.search(r"[(\[_. ]km[)\]]?$", name.strip().lower()) is not None


def candidates(role: str, columns: Iterable[str]) -> list[str]:
    """The columns with a name known for this role, best first."""
    known = KNOWN[role]
    return sorted((c for c in columns if key(c) in known), key=lambda c: known.index(key(c)))
