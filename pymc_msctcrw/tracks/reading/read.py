"""The `read_tracks` function."""

import logging
import os
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..clock import is_dated, to_clock
from ..covariates.columns import OWN_COLUMNS
from ..tracks import Provenance, Tracks
from .accuracy import Accuracy
from .animals import read_animals, require_one_animal
from .dropped_rows import (
    Reasons,
    drop_unusable,
    marked_as_outliers,
    null_island,
    sort_and_drop_copies,
)
from .opening import open_table
from .positions import Positions, add_geometry, is_geodataframe, read_positions
from .projecting import project_fixes
from .table import Table
from .time_checks import check_dates, check_missing_times
from .time_choice import choose_time_columns
from .times import read_times
from .track_checks import ReadFixes, check_animals, check_lone_fixes, check_speeds

Column = str | bool | None


def _note_choices(
    table: Table, time_columns: list[str], positions: Positions, animal_column: str | None
) -> None:
    system = "" if positions.source_crs is None else f" ({positions.source_crs.name})"
    table.notes[:0] = [
        *([f"Layout: {table.maker.name}"] if table.maker.name else []),
        f"Time: {' + '.join(time_columns)}",
        f"Position: {', '.join(positions.columns)}{system}",
        f"Animal: {animal_column or 'no column, so all rows are one animal'}",
    ]


def _other_columns(table: Table, used: list[str], rows: np.ndarray) -> pd.DataFrame:
    others = table.frame.drop(columns=used).take(rows).reset_index(drop=True).infer_objects()
    renamed = {}
    for column in set(OWN_COLUMNS) & set(others):
        renamed[column] = f"{column}_input"
        while renamed[column] in others:
            renamed[column] += "_"
    return others.rename(columns=renamed)


def read_tracks(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    time: str | tuple[str, ...] | None = None,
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

    Columns are found by their names and values; keywords override that, and False ignores one.
    Print the result to see what was chosen and what was dropped. Dates count in hours, and
    positions with a known coordinate system become kilometres.

    Parameters
    ----------
    source : path or DataFrame or GeoDataFrame
        CSV, TSV, xlsx, GPX, KML, KMZ, GeoJSON or Parquet, also gzipped or zipped.
    time : str or tuple of str, optional
        The time column; a date and a time column; or year, month, day, hour, minute and second.
    x, y, animal : str, optional
        Longitude or easting, latitude or northing, and the animal. `animal=False` says that all
        rows belong to one animal.
    time_format : str, optional
        A `strftime` format, for the date alone or the whole; or "excel", "unix", "unix_ms" or
        "number".
    timezone : str, optional
        For times that state no offset. By default they are UTC.
    source_crs, crs : str or pyproj.CRS, optional
        The input's coordinate system, and the projection to work in, such as "EPSG:32630". By
        default that is stereographic, centred on the data.
    visible : str, optional
        Rows where it is false are dropped.
    sd_x, sd_y, correlation : str, optional
        Your own errors: metres if the coordinate system is known, else the unit of `x` and `y`.
        Here and below, a column whose name says km is read as km.
    semi_major, semi_minor, orientation, error_radius, argos_class : str, optional
        Argos errors, in metres and degrees clockwise from true north.
    accuracy, hdop : str, optional
        GPS errors: in metres, or as a multiple of `uere`.
    uere : float
        Metres of error for an HDOP of 1.
    separator, decimal, encoding, sheet : str, optional
        How the file is written, where that cannot be told.

    Returns
    -------
    Tracks
        Sorted by animal and time.
    """
    options = dict(locals())
    table, guessed_encoding, stated_crs = open_table(source, options)
    if stated_crs is not None and x is None and y is None:
        x, y = "geometry x", "geometry y"
        source_crs = stated_crs if source_crs is None else source_crs
    if is_geodataframe(source) and x is None and y is None:
        x, y = add_geometry(table, source)
        source_crs = source.crs if source_crs is None else source_crs  # type: ignore[union-attr]

    reasons, errors = Reasons(len(table.frame)), Accuracy(table, options, uere)
    reasons.drop(marked_as_outliers(table, visible), "marked as an outlier")
    positions = read_positions(
        table, x, y, source_crs, reasons, errors.is_class_z(), errors.has_argos
    )
    has_crs, has_fix = positions.source_crs is not None, ~np.isnan(positions.x)
    if not has_fix.any() and reasons.kept.all():
        problem = "no row has a position. Export the file again with them, or pass x= and y=."
        raise table.fault(None, positions.columns[0], problem)
    if crs is not None and not has_crs:
        raise ValueError(f"{table.name}: crs= needs source_crs=, to say what x and y are in now.")
    time_columns = choose_time_columns(table, time, time_format, timezone)
    index, animals, animal_column = read_animals(table, animal, time_columns)
    times = read_times(table, time_columns, time_format, timezone, index, has_crs)
    clock = to_clock(times)
    if time is None:
        check_missing_times(table, time_columns, times.notna().to_numpy()[has_fix])
    reasons.drop(times.isna(), "no time")
    reasons.drop(index < 0, "no animal")
    if has_crs:
        reasons.drop(null_island(positions.x, positions.y), "position is 0, 0")

    used = [*time_columns, *positions.columns, *([animal_column] if animal_column else [])]
    _note_choices(table, time_columns, positions, animal_column)
    if guessed_encoding and not all(name.isascii() for name in animals):
        table.warn(
            "It is not UTF-8, and is read as Windows-1252. If names look wrong, pass encoding=."
        )
    covariance, error_source = errors.by_row(has_fix & reasons.kept, positions)
    measured = {"x": positions.x, "y": positions.y, **covariance._asdict()}

    rows = sort_and_drop_copies(table, reasons, index, clock, list(measured.values()))
    fixes = rows[has_fix[rows]]
    unused = [column for column in table.frame if column not in used]
    if is_dated(times):
        check_dates(table, time_columns, unused, clock, index, fixes, chosen=time is None)
    if animal is None and animal_column is not None:
        check_lone_fixes(table, animal_column, index[fixes])
    elif animal is None and len(fixes):
        require_one_animal(table, time_columns[0], clock[np.sort(fixes)])
    rows = drop_unusable(table, reasons, rows, index, has_fix, used)

    columns: dict[str, Any] = {
        "row": rows,
        "animal": animals.take(index[rows]),
        "segment": pd.factorize(index[rows])[0],
        "time": times.array[rows],
        **{name: values[rows] for name, values in measured.items()},
        "error_source": error_source.take(rows),
    }
    if has_crs:
        crs = project_fixes(table, columns, positions, crs)
    sample = ReadFixes.among(columns, clock[rows], has_crs, sample=True)
    if animal is None:
        all_fixes = cache(lambda: ReadFixes.among(columns, clock[rows], has_crs, sample=False))
        check_animals(table, sample, all_fixes, animal_column, unused)
    if has_crs and is_dated(times):
        check_speeds(table, sample, used)
    frame = pd.concat(
        [pd.DataFrame(columns, copy=False), _other_columns(table, used, rows)], axis=1
    )
    logging.getLogger("pymc_msctcrw").info("%s: %s", table.name, "; ".join(table.notes))
    to_360 = has_crs and bool((frame["lon"] > 180).any())
    return Tracks(frame, Provenance(crs, to_360, reasons.table(), tuple(table.notes)))
