"""Which columns hold the time: those whose names allow it, whose values fit, and that agree."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..clock import is_dated
from . import names
from .date_parts import find_parts
from .dates import TIME_OF_DAY, is_date
from .table import Table, is_number, mostly
from .times import NO_DAY, ONLY_TIME_OF_DAY, as_written, is_counted_date

Reading = list[str]  # the columns that together give a time

_TIME_OF_DAY = re.compile(rf"(?i)T?{TIME_OF_DAY}")
_MIDNIGHT = re.compile(r"(?i)(?<![\d:])(0?0:00(:00([.,]0+)?)?(?![\d:.,])|12:00(:00)? AM)")
_ZONE_NAMES = ("timezone", "tz", "utcoffset", "gmtoffset")
_NO_OFFSET = r"(etc/)?(utc|gmt|z)?[-+0:.]*"
_DAY = 86_400
_FORMATS_TO_TRY = (None, "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y", "%m/%d/%y")


def kind_of(table: Table, column: str) -> str:
    """What a column holds: "timestamp", "date", "clock" (a time of day), "number" or "other"."""
    cells = table.cells(column)
    if mostly(is_number, cells):
        text = pd.Series(cells).str.replace(",", ".")
        numbers = pd.to_numeric(text, errors="coerce").dropna()
        if numbers.empty or not is_counted_date(numbers.median()):
            return "number"
        return "date" if (numbers % 1 == 0).all() and numbers.median() < 1e8 else "timestamp"
    if mostly(lambda cell: ONLY_TIME_OF_DAY.fullmatch(re.sub(NO_DAY, "", cell)), cells):
        return "clock"
    if not mostly(lambda cell: is_date(_TIME_OF_DAY.sub(" ", cell)), cells):
        return "other"
    clocks = filter(None, map(_TIME_OF_DAY.search, cells))
    timed = any(not _MIDNIGHT.match(clock[0].lstrip("Tt")) for clock in clocks)
    return "timestamp" if timed else "date"


def _stem(column: str) -> str:
    """What a date's name shares with its time's: "utc" in UTC_Date and UTC_Time."""
    return re.sub(f"{names.CLOCK_WORDS}|{names.DATE_WORDS}", "", names.key(column))


def _readings(table: Table, kinds: dict[str, str]) -> list[Reading]:
    """Each way to get a date with its time of day from these columns, by the best name first."""
    dates = [c for c, kind in kinds.items() if kind == "date"]
    clocks = [c for c, kind in kinds.items() if kind == "clock"]
    loose = [c for c in clocks if _stem(c) not in map(_stem, dates)]
    found = []
    for column, kind in kinds.items():
        if kind == "timestamp":
            found.append([column])
        elif kind == "date":
            own = [c for c in clocks if _stem(c) == _stem(column)]
            found += [[column, clock] for clock in own + loose]
    return found


def _sampled(table: Table, reading: Reading, time_format: str | None) -> Iterator[pd.Series]:
    """Seconds since 1970 in a sample. It may not settle day and month, so yield each way."""
    for spelling in dict.fromkeys([time_format, *_FORMATS_TO_TRY]):
        with contextlib.suppress(ValueError):
            times = as_written(replace(table, notes=[]), reading, spelling, True)[0]
            if is_dated(times):
                yield (times - pd.Timestamp(0)).dt.total_seconds()
                if spelling in (time_format, None):
                    return


def _compared(
    table: Table, one: Reading, other: Reading, time_format: str | None
) -> tuple[pd.Series, pd.Series] | None:
    """Two readings of the same rows, as close as they can be made. None if either fails."""
    sample = table.sample(*one, *other)
    pairs = [
        (ours, theirs)
        for ours in _sampled(sample, one, time_format)
        for theirs in _sampled(sample, other, time_format)
    ]
    return min(pairs, key=lambda pair: (pair[0] - pair[1]).abs().max(), default=None)


def _as_keyword(reading: Reading) -> str:
    return f"time={reading[0] if len(reading) == 1 else tuple(reading)!r}"


def _is_cut_from(coarse: pd.Series, fine: pd.Series) -> bool:
    """Whether one is the other without its seconds, or without their fractions."""
    both = (coarse + fine).notna()
    gap = (coarse - fine)[both].abs()
    return both.any() and any((coarse[both] % n == 0).all() and (gap < n).all() for n in (1, 60))


def _better(
    table: Table, best: Reading, rival: Reading, time_format: str | None, timezone: Any
) -> Reading:
    """Of two readings, the one to keep. It is an error if they differ and nothing settles it."""
    if (pair := _compared(table, best, rival, time_format)) is None:
        return best
    ours, theirs = pair
    gap = (ours - theirs).dropna().round(3)
    if (gap == 0).all():
        return max(best, rival, key=lambda reading: table.frame[reading].count().min())
    if _is_cut_from(theirs, ours) or theirs.nunique() == 1 < ours.nunique():
        return best
    if _is_cut_from(ours, theirs):
        return rival
    a_zone_apart = (np.abs((gap + 450) % 900 - 450) < 60).all() and gap.abs().max() <= 14 * 3600
    marked = [all(map(names.says_utc, reading)) for reading in (best, rival)]
    if a_zone_apart and marked[0] != marked[1]:
        return best if marked[0] == (timezone is None) else rival
    cure = f"{_as_keyword(best)} or {_as_keyword(rival)}"
    raise table.two_readings("the time", " + ".join(best), " + ".join(rival), cure)


def _warn_of_passed_over(
    table: Table, best: Reading, kinds: dict[str, str], time_format: str | None
) -> None:
    """Of columns that would be the time if they stood alone, and that tell another story."""
    for column, kind in kinds.items():
        if column in best or len(set(table.cells(column))) < 2:
            continue
        if kind == "date" and (pair := _compared(table, best, [column], time_format)):
            differs = (pair[0] - pair[1]).abs().median() > 2 * _DAY
        else:
            differs = kind == "number" and names.key(column) in ("time", "t", "timestamp")
        if differs:
            table.warn(
                f"The time is read from {' + '.join(best)}, not from {column}. "
                f"Pass {_as_keyword(best)} or {_as_keyword([column])} to settle it."
            )


def _in_digits(table: Table, columns: list[str]) -> Reading | None:
    """A date beside a time of day such as 81500, which only `time_format` can explain."""
    for clock in columns:
        date = re.sub(names.CLOCK_WORDS, "date", names.key(clock))
        cells = table.cells(clock)
        if mostly(lambda cell: cell.isdigit() and len(cell) <= 6, cells):
            for column in columns:
                if column != clock and names.key(column) == date:
                    return [column, clock]
    return None


def _choose(table: Table, role: str, time_format: str | None, timezone: Any) -> Reading | None:
    kinds = {column: kind_of(table, column) for column in table.named(role)}
    if time_format == "number":
        numeric = [column for column in kinds if mostly(is_number, table.cells(column))]
        return _undated(table, dict.fromkeys(numeric or kinds, "number"))
    if time_format and "%H" in time_format and (pair := _in_digits(table, list(kinds))):
        return pair
    if role == "time":
        own = _readings(table, {c: k for c, k in kinds.items() if table.is_makers(c, "time")})
        if own:
            return own[0]
    readings = _readings(table, kinds)
    dates = [[column] for column, kind in kinds.items() if kind == "date"]
    date_parts, clock_parts = find_parts(table) if role == "time" else ([], [])
    if date_parts:
        clocks = [column for column, kind in kinds.items() if kind == "clock"]
        readings += [[*date_parts, clock] for clock in clocks if not readings]
        dates.append(date_parts)
    if clock_parts and not readings:
        readings = [date + clock_parts for date in sorted(dates, key=len, reverse=True)]
    elif dates and len(clock_parts) > 1:
        readings.append((date_parts or dates[0]) + clock_parts)
    if not readings and dates:
        readings = dates
        for column, kind in kinds.items():  # a spreadsheet's fractions of a day, or a damaged time
            timed = kind != "date" and re.search(names.CLOCK_WORDS, names.key(column))
            paired = len(dates[0]) == 1 and _stem(column) in ("", _stem(dates[0][0]))
            if timed and paired and table.cells(column):
                return [*dates[0], column]
    if not readings:
        return _undated(table, kinds)
    best, *rivals = readings
    for rival in rivals:
        best = _better(table, best, rival, time_format, timezone)
    _warn_of_passed_over(table, best, kinds, time_format)
    first = next(iter(kinds), None)
    if first and first not in best and time_format and kinds[first] in ("other", "number"):
        cure = f"{_as_keyword([first])} or {_as_keyword(best)}"
        raise table.two_readings("the time", first, " + ".join(best), cure)
    return best


def _undated(table: Table, kinds: dict[str, str]) -> Reading | None:
    """Plain numbers, or text that only `time_format` can read. "day" alone is too vague."""
    listed = [c for c in kinds if names.key(c) in names.KNOWN["time"] + names.KNOWN["local_time"]]
    listed = listed or [c for c, kind in kinds.items() if kind == "other"]
    listed.sort(key=lambda column: (not table.cells(column), kinds[column] == "clock"))
    if not listed:
        return None
    best, *rivals = listed
    for rival in rivals:
        if kinds[rival] == "clock" and _stem(rival) in ("", _stem(best)):
            return [best, rival]
        differs = not table.frame[rival].equals(table.frame[best])
        if kinds[rival] == "number" and differs and len(set(table.cells(rival))) > 1:
            raise table.two_readings("the time", best, rival, f"time={best!r} or time={rival!r}")
    return [best]


def _require_local(table: Table, reading: Reading, time_format: str | None) -> None:
    """`timezone` must not shift a column that is in UTC already."""
    with contextlib.suppress(ValueError):
        if np.all(as_written(table.sample(*reading), reading, time_format, True)[1]):
            return  # every time states its zone, so nothing would be shifted
    cure = "Leave timezone= out, or pass time= too."
    if any(names.says_utc(table.heading(c)) for c in reading):
        raise table.fault(None, reading[0], f"it is in UTC. {cure}")
    for local in _readings(table, {c: kind_of(table, c) for c in table.named("local_time")}):
        pair = _compared(table, reading, local, time_format)
        if pair is not None and (pair[0] - pair[1]).abs().max() >= 900:
            raise table.fault(None, reading[0], f"it is in UTC, as {local[0]} is local. {cure}")
    if table.maker.in_utc and table.is_makers(reading[0], "time"):
        table.warn(f"{reading[0]} is shifted, though {table.maker.name} writes it in UTC. {cure}")


def _warn_of_zone_column(table: Table, reading: Reading) -> None:
    for column in table.frame:
        if names.key(column) in _ZONE_NAMES and not table.is_makers(reading[0], "time"):
            others = [c for c in table.cells(column) if not re.fullmatch(_NO_OFFSET, c.lower())]
            if others:
                table.warn(
                    f"{column} says {others[0]}, and is not used. If {reading[0]} is local time "
                    'with no offset, pass timezone=; otherwise pass timezone="UTC".'
                )


def choose_time_columns(table: Table, time: Any, time_format: str | None, timezone: Any) -> Reading:
    if time is not None:
        given = list(time) if isinstance(time, list | tuple) else [time]
        if not 1 <= len(given) <= 6:
            raise ValueError(
                f"time is {time!r}. Give one column, a date and a time column, or the columns "
                "for year, month, day, hour, minute and second."
            )
        return [table.column(name, "time") for name in given]
    reading = _choose(table, "time", time_format, timezone)
    if timezone is not None:
        if reading is None:
            reading = _choose(table, "local_time", time_format, timezone)
        elif str(timezone).upper() != "UTC":
            _require_local(table, reading, time_format)
    elif reading is not None and not any(map(names.says_utc, reading)):
        _warn_of_zone_column(table, reading)
    if reading is None:
        raise table.lacks(
            "time column, which the model needs,", "time= (and timezone= unless it is UTC)"
        )
    return reading
