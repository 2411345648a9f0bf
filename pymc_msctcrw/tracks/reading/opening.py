"""From a file of any known format, or a DataFrame, to a `Table`."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .delimited import read_delimited
from .encoding import as_text
from .frames import from_frame
from .geojson import is_geojson, read_geojson
from .gpx_kml import is_xml, read_xml
from .limits import require_rows
from .parquet import is_parquet, read_parquet
from .table import Table
from .unpacking import read_bytes


class Opened(NamedTuple):
    table: Table
    guessed_encoding: bool = False
    stated_crs: Any = None  # for formats that keep their points in "geometry x" and "geometry y"


def open_table(source: Any, options: dict[str, Any]) -> Opened:
    if options["decimal"] not in (None, ".", ","):
        raise ValueError(f'decimal is {options["decimal"]!r}. Give "." or ",".')
    if isinstance(source, pd.DataFrame):
        require_rows(len(source), "The DataFrame")
        if source.empty:
            raise ValueError("The DataFrame is empty. Give at least two fixes.")
        return Opened(from_frame(source, options["decimal"]))
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"source must be a path or a DataFrame, not {type(source).__name__}. "
            "For arrays, use Tracks.from_arrays."
        )
    name = str(source)
    data = read_bytes(Path(source).expanduser(), options["sheet"])
    if is_parquet(data):
        frame, crs = read_parquet(data, name)
        return Opened(from_frame(frame, options["decimal"], name), stated_crs=crs)
    data, guessed = as_text(data, name, options["encoding"])
    if is_xml(data):
        return Opened(from_frame(read_xml(data, name), ".", name), guessed)
    if is_geojson(data):
        frame, crs = read_geojson(data, name)
        return Opened(from_frame(frame, ".", name), guessed, crs)
    table = read_delimited(data, name, options, options["separator"], options["decimal"])
    return Opened(table, guessed)
