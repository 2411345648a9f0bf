"""Reading dates written as text, with one format for the whole column."""

import calendar
import contextlib
import datetime
import itertools
import re
import time
import warnings

import numpy as np
import pandas as pd

from ..clock import MICROSECONDS_PER_HOUR, to_clock
from .table import Table, first_value

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
TIME_OF_DAY = (
    r"(?<![\d:])(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>(?:UTC|GMT)?\s*[-+]\d\d?(?::?\d\d)?$|Z\b|UTC|GMT)?"
)
_PARTS = rf"(?i)^(?P<before>.*?)(?:T?{TIME_OF_DAY}(?P<after>.*))?$"
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?$")

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {n[:k]: i for i, n in enumerate(_MONTH_NAMES.split(), 1) for k in (3, 4, len(n))}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b")
_ORDERS = ("dmy", "mdy", "ymd")
_CURE = 'Correct the cell, or pass time_format=, such as "%d/%m/%Y %H:%M:%S".'


def _date(text: str, order: str) -> datetime.date | None:
    tokens = re.findall(r"\d+|[^\W\d_]+", _WEEKDAY.sub(" ", text.lower()))
    if len(tokens) == 1 and len(tokens[0]) == 8 and order == "ymd":
        tokens = [tokens[0][:4], tokens[0][4:6], tokens[0][6:]]
    if len(tokens) != 3:
        return None
    year, month, day = (tokens[order.index(part)] for part in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
        return datetime.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _span(dates: list[datetime.date]) -> int:
    return (max(dates) - min(dates)).days


def _steps_back(dates: list[datetime.date]) -> int:
    back = sum(later < earlier for earlier, later in itertools.pairwise(dates))
    return min(back, len(dates) - 1 - back)  # a file may run from the last fix to the first


def _beats_year_first(dates: list[datetime.date], year_first: list[datetime.date]) -> bool:
    """13/01/05 ends with its year if that keeps the rows closer in time, and no less in order."""
    closer = 2 * _span(dates) <= _span(year_first)
    return dates is not year_first and closer and _steps_back(dates) <= _steps_back(year_first)


def _stated_order(label: str) -> str | None:
    """From a label such as mm/dd/yyyy, in the header or in a row of units."""
    found = re.search(
        r"\b([dmy])\1+[-/.]([dmy])\2+[-/.]([dmy])\3+\b", label.lower().replace("_", "-")
    )
    return "".join(found.groups()) if found else None


def is_date(text: str) -> bool:
    """Whether text with no time of day is a date, in any order."""
    return any(_date(text, order) for order in _ORDERS)


def _days(table: Table, column: str, text: pd.Series) -> pd.Series:
    """Midnight on each date, in the one order of day, month and year that fits every row."""
    codes, spellings = pd.factorize(text)
    readings = {order: [_date(spelling, order) for spelling in spellings] for order in _ORDERS}
    whole = {order: [d for d in dates if d] for order, dates in readings.items() if all(dates)}
    if not whole:
        known = {
            order: np.array([*map(bool, dates), True])[codes] for order, dates in readings.items()
        }
        table.refuse_first(
            ~max(known.values(), key=np.sum),
            column,
            f"is not a date, or is not written like the other rows. {_CURE}",
        )
    stated = _stated_order(table.heading(column))
    if stated in whole:
        whole = {stated: whole[stated]}
    if "ymd" in whole and any(_beats_year_first(d, whole["ymd"]) for d in whole.values()):
        year_first = whole.pop("ymd")
        if len(spellings) == 1 and "." not in spellings[0] and year_first not in whole.values():
            table.warn(
                f"The only date, {spellings[0]}, is taken to end with its year. If it is "
                f"{year_first[0]}, pass time_format= with %y first."
            )
    (order, dates), *rivals = whole.items()
    for rival_order, rival in rivals:
        for spelling, one, other in zip(spellings, dates, rival, strict=True):
            if one != other:
                mark = next(iter(re.findall(r"\W", spelling)), "/")
                year = "Y" if re.search(r"\d{4}", spelling) else "y"
                formats = [
                    mark.join(f"%{p}" for p in o.replace("y", year)) for o in (order, rival_order)
                ]
                said = [f"{d.day} {calendar.month_name[d.month]} {d.year}" for d in (one, other)]
                raise table.fault(
                    None,
                    column,
                    f"{spelling} could be {said[0]} or {said[1]}, and no row settles it. "
                    f'Pass time_format="{formats[0]}" or "{formats[1]}".',
                )
    table.notes.append(f"Dates are read as {'/'.join(order)}.")
    return pd.Series(np.array([*dates, None], dtype="datetime64[us]")[codes], index=text.index)


def _offset_minutes(zone: str) -> int:
    if match := _OFFSET.search(zone):
        return int(match[1] + "1") * (60 * int(match[2]) + int(match[3] or 0))
    return 0


def _by_parts(
    table: Table, column: str, text: pd.Series, date_format: str | None
) -> tuple[pd.Series, pd.Series]:
    parts = text.str.replace(r"\s+", " ", regex=True).str.strip().str.extract(_PARTS)
    day_text = (parts["before"] + " " + parts["after"].fillna("")).str.strip(" ,")
    table.refuse_first(
        parts["hour"].notna() & day_text.str.fullmatch(r"(\.\d+)?").fillna(False).astype(bool),
        column,
        "has no date. A spreadsheet may have cut the timestamps short: use the original download, "
        "or name a date and a time column with time=(date, time).",
    )
    day_text = day_text.mask(day_text == "")
    if date_format is None:
        days = _days(table, column, day_text)
    else:
        days = _by_format(table, column, day_text, date_format)

    hour, minute = (pd.to_numeric(parts[part]).fillna(0) for part in ("hour", "minute"))
    second = pd.to_numeric(parts["second"].fillna("0").str.replace(",", ".")).fillna(0)
    half = parts["half"].fillna("").str.upper()
    impossible = (hour + minute / 60 + second / 3600 > 24) | (minute > 59) | (second >= 61)
    table.refuse_first(impossible | (half != "") & (hour > 12), column, f"is not a time. {_CURE}")
    hour = hour.where(half == "", hour % 12 + 12 * (half == "PM"))
    offsets = parts["zone"].map(_offset_minutes, na_action="ignore").astype(float)
    microseconds = (3600 * hour + 60 * (minute - offsets.fillna(0)) + second) * 1e6
    return days + microseconds.round().astype("int64").astype("timedelta64[us]"), offsets.notna()


def _by_format(table: Table, column: str, text: pd.Series, time_format: str) -> pd.Series:
    try:
        times = pd.to_datetime(text, format=time_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise ValueError(f"time_format={time_format!r} is not valid: {error}.") from None
    problem = f"does not match time_format={time_format!r}. Correct the cell or the format."
    table.refuse_first(times.isna() & text.notna() & (text != ""), column, problem)
    return times.dt.tz_localize(None)


def _iso_by_arrow(text: pd.Series) -> pd.Series | None:
    """Ten times faster than pandas, for text that pyarrow holds. It accepts only whole dates."""
    if getattr(text.dtype, "storage", None) != "pyarrow":
        return None
    import pyarrow

    cells = pyarrow.array(text.array)
    for zone in (None, "UTC"):
        with contextlib.suppress(pyarrow.ArrowException):
            cells[:100].cast(kind := pyarrow.timestamp("us", zone))  # failing is slow: fail early
            return cells.cast(kind).to_pandas().set_axis(text.index)
    return None


def _all_iso(text: pd.Series) -> pd.Series | None:
    """The fast way, for whole ISO dates that all have a zone or all have none."""
    if not _ISO.match(first_value(text)):
        return None
    if (times := _iso_by_arrow(text)) is not None:
        return times
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", FutureWarning)  # pandas 2's way to report mixed zones
            times = pd.to_datetime(text, format="ISO8601", cache=False)
    except (ValueError, FutureWarning):
        return None
    # pandas would take a cut-off "2008-04" for the first of the month, and "now" for now.
    clock = to_clock(times)
    day, now = 24 * MICROSECONDS_PER_HOUR, time.time() * 1e6
    suspects = text[(clock % day == 0) | (np.abs(clock - now) < day)]
    return times if all(map(_ISO.match, suspects)) else None


def read_dates(
    table: Table, column: str, text: pd.Series, time_format: str | None
) -> tuple[pd.Series, pd.Series]:
    """Times with no zone, and which of them are known to be in UTC."""
    if time_format is not None and re.search("%[HIfsTRXc]|ISO8601", time_format):
        in_utc = pd.Series(bool(re.search("%[zZ]|Z$", time_format)), index=text.index)
        if time_format != "ISO8601":
            return _by_format(table, column, text.str.strip(), time_format), in_utc
        time_format = None
    if time_format is None and (times := _all_iso(text)) is not None:
        zoned = times.dt.tz is not None
        return (times.dt.tz_convert(None) if zoned else times), pd.Series(zoned, index=text.index)
    return _by_parts(table, column, text, time_format)
