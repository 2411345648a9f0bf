"""Turning the chosen time columns into UTC."""

import re
import zoneinfo
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..clock import is_dated, to_utc
from . import names
from .date_parts import from_parts, roles_of
from .dates import TIME_OF_DAY, read_dates
from .table import Table, first_value, mostly

ONLY_TIME_OF_DAY = re.compile(rf"(?i)\s*{TIME_OF_DAY}\s*")
NO_DAY = r"^(0 days|1899-12-3\d|1900-01-01) "  # what spreadsheets put before a time of day
_A_NUMBER = re.compile(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*")

# Each way of counting time: its origin, its unit in milliseconds, and the values that suggest it.
_COUNTS = {
    "excel": ("1899-12-30", 86_400_000, (2e4, 8e4)),
    "unix": ("1970-01-01", 1000, (1e8, 4.2e9)),
    "unix_ms": ("1970-01-01", 1, (1e11, 4.2e12)),
}
_DIGITS = {"%Y%m%d": 1e4, "%Y%m%d%H": 1e6, "%Y%m%d%H%M": 1e8, "%Y%m%d%H%M%S": 1e10}


def _is_numeric(table: Table, column: str) -> bool:
    cells = table.cells(column)
    return mostly(lambda cell: _A_NUMBER.fullmatch(cell) and cell.count(".") < 2, cells)


def is_counted_date(number: float) -> bool:
    """Whether a number has the size of an Excel or Unix date, or of a date's digits."""
    in_digits = any(1970 <= number / scale < 2100 for scale in _DIGITS.values())
    return in_digits or any(low < number < high for *_, (low, high) in _COUNTS.values())


def _counted(table: Table, column: str, time_format: str | None, has_crs: bool) -> pd.Series | str:
    """Numbers as dates or as they are; or a format, if the digits spell out a date."""
    numbers = pd.Series(table.numbers(column), index=table.frame.index)
    if time_format is None and (has_crs or names.key(column) not in ("time", "t")):
        typical = numbers.median()
        for spelling, scale in _DIGITS.items():
            if 1970 <= typical / scale < 2100:
                digits = table.labels(column).dropna()
                if pd.to_datetime(digits, format=spelling, errors="coerce").notna().all():
                    return spelling
        time_format = next((k for k, (*_, (a, b)) in _COUNTS.items() if a < typical < b), None)
        if time_format is not None:
            low, high = _COUNTS[time_format][2]
            problem = f'is no {time_format} date. Correct it, or pass time_format="number".'
            table.refuse_first((numbers <= low) | (numbers >= high), column, problem)
    if time_format not in _COUNTS:
        table.notes.append("Times are plain numbers, in the file's own unit.")
        return numbers
    origin, unit, _ = _COUNTS[time_format]
    table.refuse_first(
        numbers.abs() * unit > 1e13, column, f"is not a {time_format} date. Correct it."
    )
    table.notes.append(f"Times are read as {time_format} dates.")
    times = pd.Timestamp(origin).as_unit("us") + pd.to_timedelta(
        (numbers * unit).round(), unit="ms"
    )
    return times if time_format == "excel" else times.dt.tz_localize("UTC")


def _one_column(
    table: Table, column: str, time_format: str | None, has_crs: bool
) -> tuple[pd.Series, Any]:
    """Numbers, or times with no zone and which of them are known to be in UTC."""
    values = table.frame[column]
    if not first_value(values):
        raise table.fault(
            None, column, "it is empty. Pass time= with the column that has the times."
        )
    counted = time_format in (*_COUNTS, "number") or (
        time_format is None and _is_numeric(table, column)
    )
    if counted and not is_dated(values):
        values = _counted(table, column, time_format, has_crs)
        if isinstance(values, str):
            values, time_format = table.frame[column], values
        elif not is_dated(values):
            return values, False
    if is_dated(values):
        return to_utc(values).dt.tz_localize(None).set_axis(values.index), values.dt.tz is not None
    is_text = values.dtype != "category" and pd.api.types.infer_dtype(values) == "string"
    text = values if is_text else table.labels(column)
    return read_dates(table, column, text, time_format)


def _two_columns(
    table: Table, date: str, clock: str, time_format: str | None
) -> tuple[pd.Series, Any]:
    if time_format is not None and re.search("%[HI]", time_format):
        days_text, clock_text = table.labels(date), table.labels(clock)
        if digits := re.search(r"%H%M(%S)?$", time_format):  # as a number, 001500 became 1500
            clock_text = clock_text.str.zfill(len(digits[0]))
        if re.match(r"(%[dmy]){3} ", time_format):
            days_text = days_text.str.zfill(6)
        return read_dates(table, date, days_text + " " + clock_text, time_format)
    days, in_utc = _one_column(table, date, time_format, True)
    if not is_dated(days):
        raise table.fault(None, date, "it holds no dates. Pass time= with the one column to use.")
    if (days.dropna() != days.dropna().dt.normalize()).any():
        return days, in_utc  # it has the time of day already
    problem = "is not a time of day like 15:08:00. Correct it, or pass time= with one column."
    if _is_numeric(table, clock):
        fraction = table.numbers(clock)
        table.refuse_first((fraction < 0) | (fraction >= 1), clock, problem)
        return days + pd.to_timedelta(np.round(fraction * 86_400_000), unit="ms"), False
    text = table.labels(clock).str.replace(NO_DAY, "", regex=True)
    written = text.fillna("0:00").map(ONLY_TIME_OF_DAY.fullmatch)
    table.refuse_first(written.isna(), clock, problem)
    return read_dates(table, clock, days.dt.strftime("%Y-%m-%d ").astype(object) + text, "%Y-%m-%d")


def _from_local(table: Table, column: str, times: pd.Series, zone: Any, animal: Any) -> pd.Series:
    try:
        local = times.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    except (zoneinfo.ZoneInfoNotFoundError, KeyError, ValueError, TypeError, OSError):
        raise ValueError(
            f'timezone={zone!r} is not known. Give a name such as "Europe/Paris".'
        ) from None
    unclear = local.isna() & times.notna()
    # When clocks go back, the order of an animal's rows may show which hour is meant.
    for _, rows in times[unclear].groupby(animal[unclear.to_numpy()]):
        try:
            local[rows.index] = rows.dt.tz_localize(zone, ambiguous="infer")
        except Exception:  # the class depends on the version of pandas
            continue
    table.refuse_first(
        local.isna() & times.notna(),
        column,
        f"falls in an hour that a clock change in {zone} skips or repeats. Use a UTC column, or "
        'if the tag ignores daylight saving, pass a fixed timezone such as "UTC+01:00".',
    )
    return local.dt.tz_convert(None)


def as_written(
    table: Table, columns: list[str], time_format: str | None, has_crs: bool
) -> tuple[pd.Series, Any]:
    """Numbers, or times with no zone and which of them are known to be in UTC."""
    if len(columns) == 1:
        return _one_column(table, columns[0], time_format, has_crs)
    roles = roles_of(table, columns)
    if not roles:
        return _two_columns(table, columns[0], columns[1], time_format)
    days = _one_column(table, roles["date"], time_format, True)[0] if "date" in roles else None
    times = from_parts(table, roles, days)
    if "clock" not in roles:
        return times, False
    dated = replace(table, frame=table.frame.assign(**{columns[0]: times}))
    return _two_columns(dated, columns[0], roles["clock"], None)


def read_times(
    table: Table,
    columns: list[str],
    time_format: str | None,
    timezone: Any,
    animal: Any,
    has_crs: bool,
) -> pd.Series:
    """UTC timestamps or numbers."""
    column = columns[0]
    times, in_utc = as_written(table, columns, time_format, has_crs)
    if not is_dated(times):
        return times
    early, late = pd.Timestamp("1900-01-02"), pd.Timestamp("2200-01-01")
    table.refuse_first(
        (times < early) | (times > late), column, "is not a plausible date. Correct it."
    )
    times = times.dt.as_unit("us")
    if timezone is not None and not np.all(in_utc):
        in_utc = pd.Series(in_utc, index=times.index)
        times = times.where(
            in_utc, _from_local(table, column, times.mask(in_utc), timezone, animal)
        )
        table.notes.append(f"Times are converted from {timezone} to UTC.")
    elif not np.all(in_utc):
        table.notes.append("Times with no zone are taken as UTC.")
        if label := next(filter(names.says_local, map(table.heading, columns)), None):
            table.warn(f"{label} seems to be local time, but is taken as UTC. Pass timezone=.")
    return times.dt.tz_localize("UTC")
