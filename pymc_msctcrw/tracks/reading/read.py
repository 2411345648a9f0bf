"""The `read_tracks` function."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import NO_ERROR
from ..clock import is_dated, to_clock
from ..editing import unusable_rows
from ..projection import (
    Spread,
    centred_on,
    from_grid,
    parse_crs,
    project,
    scale_range,
    to_grid,
)
from ..tracks import Provenance, Tracks
from . import source as files
from .accuracy import Accuracy
from .animals import read_animals, require_one_animal, require_times_of_day
from .delimited import from_frame, read_delimited
from .positions import Positions, add_geometry, is_geodataframe, read_positions
from .screening import Reasons, marked_as_outliers, null_island, sort_rows
from .table import Table
from .times import read_times

Column = str | bool | None

_SCALE_TOLERANCE = 0.05
_OWN_COLUMNS = {"row", "animal", "segment", "time", "x", "y", "lon", "lat", "error_source"}
_OWN_COLUMNS |= set(Spread._fields)


def _open(source: Any, given: dict[str, Any], options: dict[str, Any]) -> tuple[Table, bool]:
    """The table, and whether its encoding was guessed."""
    if options["decimal"] not in (None, ".", ","):
        raise ValueError(f'decimal is {options["decimal"]!r}. Give "." or ",".')
    if isinstance(source, pd.DataFrame):
        if len(source) > files.MAX_ROWS:
            raise files.too_large("The DataFrame", f"{files.MAX_ROWS:,} rows")
        if source.empty:
            raise ValueError("The DataFrame is empty. Give at least two fixes.")
        return from_frame(source, options["decimal"]), False
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"source must be a path or a DataFrame, not {type(source).__name__}. "
            "For arrays, use Tracks.from_arrays."
        )
    text = files.read_text(Path(source).expanduser(), options["encoding"], options["sheet"])
    table = read_delimited(text.data, str(source), given, options["separator"], options["decimal"])
    return table, text.guessed_encoding


def _place(
    table: Table, frame: pd.DataFrame, positions: Positions, crs: Any
) -> tuple[pd.DataFrame, Any]:
    """Project a frame whose x and y are still degrees, and its errors with it."""
    lon, lat = frame["x"].to_numpy(), frame["y"].to_numpy()
    has_fix = ~np.isnan(lon)
    crs = centred_on(lon[has_fix], lat[has_fix]) if crs is None else parse_crs(crs, "crs")
    if not crs.is_projected:
        raise ValueError(f"crs={crs.name!r} is not a projection. Give one, or leave crs out.")
    x, y = project(crs, lon, lat)
    if (lost := has_fix & ~np.isfinite(x + y)).any():
        row = int(frame["row"][np.argmax(lost)])
        raise table.fault(
            row, positions.columns[0], "crs cannot show this position. Leave crs out."
        )
    low, high = scale_range(crs, lon[has_fix], lat[has_fix], x[has_fix], y[has_fix])
    if (worst := max(high - 1, 1 - low)) > _SCALE_TOLERANCE:
        table.warn(
            f"The projection's scale is off by up to {worst:.0%} within the data, and speeds "
            "there are too. Pass a better crs=, remove wild fixes, or read distant animals apart."
        )

    spread = frame[list(Spread._fields)].to_numpy(copy=True).T
    own = (frame["error_source"] == "user").to_numpy()
    if own.any() and positions.source_crs is not None and positions.source_crs.is_projected:
        spread[:, own] = from_grid(
            positions.source_crs, lon[own], lat[own], Spread(*spread[:, own])
        )
    stated = spread[0] > 0
    at = lon[stated], lat[stated], x[stated], y[stated]
    spread[:, stated] = to_grid(crs, *at, Spread(*spread[:, stated]))
    return frame.assign(x=x, y=y, **Spread(*spread)._asdict(), lon=lon, lat=lat), crs


def _other_columns(table: Table, used: list[str], rows: np.ndarray) -> pd.DataFrame:
    others = table.frame.drop(columns=used).take(rows).reset_index(drop=True)
    renamed = {}
    for column in _OWN_COLUMNS & set(others):
        renamed[column] = f"{column}_input"
        while renamed[column] in others:
            renamed[column] += "_"
    return others.rename(columns=renamed)


def read_tracks(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | tuple[str, str] | None = None,
    x: str | None = None,
    y: str | None = None,
    animal: Column = None,
    time_format: str | None = None,
    timezone: Any = None,
    source_crs: Any = None,
    crs: Any = None,
    visible: Column = None,
    sd_x: Column = None,
    sd_y: Column = None,
    correlation: Column = None,
    semi_major: Column = None,
    semi_minor: Column = None,
    orientation: Column = None,
    error_radius: Column = None,
    accuracy: Column = None,
    hdop: Column = None,
    argos_class: Column = None,
    uere: float = 10.0,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Tracks:
    """Read a tracking file as it was downloaded.

    Columns are found by their names, and the keywords override that; False ignores a column.
    Print the result to see what was chosen and what was dropped. Dates count in hours, and
    positions with a known coordinate system become kilometres.

    Parameters
    ----------
    source : path, DataFrame or GeoDataFrame
        CSV, TSV or xlsx, also gzipped or zipped.
    time : str or (str, str), optional
        The time column, or a date and a time column.
    x, y, animal : str, optional
        Longitude or easting, latitude or northing, and the animal. `animal=False` says that all
        rows belong to one animal.
    time_format : str, optional
        A `strftime` format, for the date alone or the whole; or "excel", "unix", "unix_ms" or
        "number".
    timezone : str, optional
        For times that state no offset. By default they are UTC.
    source_crs, crs : optional
        The input's coordinate system, and the projection to work in. By default that is
        stereographic, centred on the data.
    visible : str, optional
        Rows where it is false are dropped.
    sd_x, sd_y, correlation : str, optional
        Your own errors: metres if the coordinate system is known, else the unit of `x` and `y`.
    semi_major, semi_minor, orientation, error_radius, argos_class : str, optional
        Argos errors, in metres and degrees clockwise from true north.
    accuracy, hdop : str, optional
        GPS errors: in metres, or as a multiple of `uere`.
    uere : float
        Metres of error for an HDOP of 1.
    separator, decimal, encoding, sheet : str, optional
        How the file is written, where that cannot be told.
    """
    options = dict(locals())
    table, guessed_encoding = _open(source, options, options)
    if is_geodataframe(source) and x is None and y is None:
        x, y = add_geometry(table, source)
        source_crs = source.crs if source_crs is None else source_crs  # type: ignore[union-attr]

    reasons, errors = Reasons(len(table.frame)), Accuracy(table, options, uere)
    reasons.drop(marked_as_outliers(table, visible), "marked as an outlier")
    reasons.drop(errors.is_class_z(), "Argos class Z")
    names, animal_column = read_animals(table, animal)
    index, animals = pd.factorize(names, sort=True)
    positions = read_positions(table, x, y, source_crs, ignored=~reasons.kept)
    mapped = positions.source_crs is not None
    if crs is not None and not mapped:
        raise ValueError(f"{table.name}: crs= needs source_crs=, to say what x and y are in now.")
    times, time_columns = read_times(table, time, time_format, timezone, index, mapped)
    clock, has_fix = to_clock(times), ~np.isnan(positions.x)
    reasons.drop(times.isna(), "no time")
    reasons.drop(index < 0, "no animal")
    if mapped:
        reasons.drop(null_island(positions.x, positions.y), "position is 0, 0")

    used = [*time_columns, *positions.columns, *([animal_column] if animal_column else [])]
    table.notes[:0] = [
        f"Time: {' + '.join(time_columns)}",
        f"Position: {', '.join(positions.columns)}"
        + (f" ({positions.source_crs.name})" if positions.source_crs else ""),
        f"Animal: {animal_column or 'no column, so all rows are one animal'}",
    ]
    if guessed_encoding and not all(name.isascii() for name in animals):
        table.warn(
            "It is not UTF-8, and is read as Windows-1252. If names look wrong, pass encoding=."
        )
    spread, error_source = errors.by_row(has_fix & reasons.kept, mapped)
    if set(Spread._fields) <= set(table.frame) and (error_source == NO_ERROR).all():
        table.warn("var_x and var_y are not used. Give SDs as sd_x= and sd_y=, or use from_arrays.")

    measured = [positions.x, positions.y, *spread]
    rows, tied = sort_rows(np.flatnonzero(reasons.kept), index, clock, measured)
    # A row with no position is there for its other columns, so it is a copy only if they are.
    keys = pd.DataFrame({i: key[tied] for i, key in enumerate((index, clock, *measured))})
    copies = keys.duplicated().to_numpy()
    whole = table.frame.take(tied).astype(str).duplicated().to_numpy()
    reasons.drop(tied[np.where(has_fix[tied], copies, whole)], "exact copy of another row")
    rows = rows[reasons.kept[rows]]
    fixes = rows[has_fix[rows]]
    if animal_column is None and animal is None and len(fixes):
        unused = [column for column in table.frame if column not in used]
        require_one_animal(table, time_columns[0], clock[np.sort(fixes)], unused)
    if is_dated(times):
        require_times_of_day(table, time_columns[0], clock[fixes], index[fixes])
    for unusable, reason in unusable_rows(index[rows], index[rows], has_fix[rows]):
        reasons.drop(rows[unusable], reason)
    rows, dropped = rows[reasons.kept[rows]], reasons.table()
    if len(rows) == 0:
        counts = ", ".join(f"{n} {why}" for why, n in dropped["reason"].value_counts().items())
        raise ValueError(
            f"{table.name} has no animal with at least two fixes (rows dropped: {counts}). "
            f"Check that {used} are the right columns."
        )

    columns = {
        "row": rows,
        "animal": pd.Index(animals, dtype=str).take(index[rows]),
        "segment": pd.factorize(index[rows])[0],
        "time": times.array[rows],
        **{
            name: values[rows]
            for name, values in zip(("x", "y", *Spread._fields), measured, strict=True)
        },
        "error_source": pd.Series(error_source[rows], dtype=str),
    }
    frame = pd.DataFrame(columns)
    if mapped:
        frame, crs = _place(table, frame, positions, crs)
    frame = pd.concat([frame, _other_columns(table, used, rows)], axis=1)
    logging.getLogger("pymc_msctcrw").info("%s: %s", table.name, "; ".join(table.notes))
    to_360 = mapped and bool((frame["lon"] > 180).any())
    return Tracks(frame, Provenance(crs, to_360, dropped, tuple(table.notes)))
