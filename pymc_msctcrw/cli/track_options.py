"""The options that say how to read a file and prepare its tracks."""

import argparse
import re
from typing import Any

from ..tracks.reading.names import tidy
from ..tracks.reading.read import read_tracks
from ..tracks.tracks import Tracks

_TEXT = {
    "x": ("COLUMN", "longitude or easting"),
    "y": ("COLUMN", "latitude or northing"),
    "time_format": ("FORMAT", 'such as "%%d/%%m/%%Y", or excel, unix, unix_ms or number'),
    "timezone": ("ZONE", "of times that state no offset (default: UTC)"),
    "source_crs": ("CRS", "the file's coordinate system"),
    "crs": ("CRS", "the projection to work in (default: centred on the data)"),
    "separator": ("CHARACTER", "between fields"),
    "decimal": ("MARK", "a point or a comma"),
    "encoding": ("NAME", "such as cp1251"),
    "sheet": ("NAME", "in a workbook"),
}
_COLUMNS = {
    "animal": "which animal; none if all rows are one animal",
    "visible": "false for rows to drop",
    "sd_x": "your own SD east, in metres",
    "sd_y": "your own SD north, in metres",
    "correlation": "between those two errors",
    "semi_major": "of the Argos ellipse, in metres",
    "semi_minor": "of the Argos ellipse, in metres",
    "orientation": "of the Argos ellipse, in degrees from north",
    "error_radius": "from Argos, in metres",
    "argos_class": "3, 2, 1, 0, A, B or Z",
    "accuracy": "from GPS, in metres",
    "hdop": "from GPS",
}
_OTHERS = (
    "time",
    "times",
    "every",
    "name",
    "pooling",
    "max_time",
    "state_names",
    "cell",
    "horizon",
)
_KEYWORD = re.compile(rf"(?<![\w-])({'|'.join([*_TEXT, *_COLUMNS, *_OTHERS])})=(?=(\S?))")


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def in_flags(message: str) -> str:
    """A message from the library, with its keywords spelled as this command's options."""
    message = re.sub(rf"\b({'|'.join(_COLUMNS)})=False", r"\1=none", message)
    message = re.sub(r"\btime=\(('.*?')\)", lambda m: "time=" + m[1].replace("', '", ","), message)
    message = message.replace("with_covariates", "--covariates")
    message = message.replace("(date, time)", "DATE,TIME")
    message = re.sub(
        r"\b(max_time|state_names|known_states)\b(?!=)", lambda m: _flag(m[1]), message
    )
    message = re.sub(
        r'\b(errors|states_by|pooling)="(\w+)"', lambda m: f"{_flag(m[1])} {m[2]}", message
    )
    return _KEYWORD.sub(lambda m: _flag(m[1]) + ("" if m[2] in ",.;" else " "), message)


def _column_or_none(text: str) -> str | bool:
    return False if text == "none" else text


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "All are found or guessed. none ignores a column.")
    group.add_argument("--time", metavar="COLUMN", help="the time column, or several as DATE,TIME")
    for keyword, (metavar, meaning) in _TEXT.items():
        group.add_argument(_flag(keyword), metavar=metavar, help=meaning)
    for keyword, meaning in _COLUMNS.items():
        group.add_argument(_flag(keyword), metavar="COLUMN", type=_column_or_none, help=meaning)
    group.add_argument(
        "--uere", type=float, default=10.0, metavar="M", help="for HDOP (default: 10)"
    )

    group = parser.add_argument_group("preparing", "Applied in this order.")
    group.add_argument(
        "--select", action="append", metavar="ANIMAL", help="keep it; may be repeated"
    )
    group.add_argument("--max-speed", type=float, metavar="KM/H", help="drop fixes that need more")
    group.add_argument(
        "--max-gap", metavar="DURATION", help="split tracks at longer gaps, such as 2D"
    )
    group.add_argument("--every", metavar="DURATION", help="add rows on a grid, such as 30min")


def read(arguments: argparse.Namespace) -> Tracks:
    options: dict[str, Any] = {key: getattr(arguments, key) for key in (*_TEXT, *_COLUMNS, "uere")}
    if options["separator"] in (r"\t", "tab"):
        options["separator"] = "\t"
    time = arguments.time
    if time is not None and "," in tidy(time):
        time = tuple(time.split(","))
    return read_tracks(arguments.file, time=time, **options)


def prepare(tracks: Tracks, arguments: argparse.Namespace) -> Tracks:
    stages = (
        (Tracks.select, arguments.select),
        (Tracks.filter_speed, arguments.max_speed),
        (Tracks.split, arguments.max_gap),
        (Tracks.with_times, arguments.every),
    )
    for stage, value in stages:
        if value is not None:
            tracks = stage(tracks, value)
    return tracks
