"""Dates whose year, month, day, hour, minute and second have columns of their own."""

import numpy as np
import pandas as pd

from . import names
from .table import Table, is_number, mostly

_IN_ORDER = ("year", "month", "day", "hour", "minute", "second")
_RANGES = {
    "year": (0, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 61),
}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


def _holds(table: Table, column: str, part: str) -> bool:
    low, high = _RANGES[part]
    return mostly(
        lambda cell: (
            is_number(cell) and low <= float(cell.split(",")[0].replace("\u2212", "-")) <= high
        ),
        table.cells(column),
    )


def find_parts(table: Table) -> tuple[list[str], list[str]]:
    """The columns that make up a whole date, if any, and those that make up a time of day."""
    found = {}
    for part in _RANGES:
        if columns := [c for c in table.named(part) if _holds(table, c, part)]:
            found[part] = columns[0]
            for other in columns[1:]:
                if not table.frame[other].equals(table.frame[columns[0]]):
                    found[f"other {part}"] = other
    ways = (("year", "month", "day"), ("year", "day_of_year"))
    date = next((way for way in ways if set(way) <= set(found)), ())
    clock = next(way for n in (3, 2, 1, 0) if set(way := _IN_ORDER[3 : 3 + n]) <= set(found))
    for part in (*date, *clock) if date else ():
        if other := found.get(f"other {part}", ""):
            cure = "time= with the columns for year, month, day, hour and minute"
            raise table.two_readings(f"the {part}", found[part], other, cure)
    return [found[part] for part in date], [found[part] for part in clock]


def roles_of(table: Table, columns: list[str]) -> dict[str, str]:
    """The part that each column holds, by name or else by order. Empty for a date and a time."""
    roles = {}
    for i, column in enumerate(columns):
        cells = table.cells(column)
        if not mostly(is_number, cells):
            roles["clock" if i else "date"] = column
        else:
            parts = [p for p in _RANGES if p in names.ranks(column) and _holds(table, column, p)]
            roles[parts[0] if parts else "?" if i else "date"] = column
    by_name = {"year", "month", "day"} <= set(roles) or {"year", "day_of_year"} <= set(roles)
    by_name |= {"date", "hour"} <= set(roles) and "year" not in roles
    if by_name and len(roles) == len(columns) and "?" not in roles:
        return roles
    return dict(zip(_IN_ORDER, columns, strict=False)) if len(columns) > 2 else {}


def from_parts(table: Table, roles: dict[str, str], days: pd.Series | None) -> pd.Series:
    """Times with no zone. `days` has the dates, if one column holds them whole."""
    parts = {}
    for part, (low, high) in _RANGES.items():
        if part in roles:
            values = parts[part] = pd.Series(table.numbers(roles[part]), index=table.frame.index)
            broken = (values % 1 > 0) & (
                roles[part] != [*roles.values()][-1] or part not in _SECONDS
            )
            problem = f"is no {part.replace('_', ' ')}. Correct the cell, or pass time=."
            table.refuse_first((values < low) | (values > high) | broken, roles[part], problem)
    if days is None:
        year = parts["year"]
        year = year + np.select([year < 69, year < 100], [2000, 1900])
        month, day = parts.get("month", 1), parts.get("day", 1)
        digits = (10_000 * year + 100 * month + day).astype("Int64")
        days = pd.to_datetime(digits.astype(str), format="%Y%m%d", errors="coerce")
        if "day" not in parts:
            days += pd.to_timedelta(parts["day_of_year"] - 1, unit="D")
            digits = digits.mask(parts["day_of_year"].isna())
        table.refuse_first(
            digits.notna() & (days.dt.year != year),
            roles.get("day") or roles["day_of_year"],
            "is not a day of that month and year. Correct the cell.",
        )
    elif not pd.api.types.is_datetime64_any_dtype(days):
        raise table.fault(None, roles["date"], "it holds no dates. Pass time= with other columns.")
    seconds = sum(parts[part] * length for part, length in _SECONDS.items() if part in parts)
    return days.dt.normalize() + pd.to_timedelta(np.round(seconds * 1e6), unit="us")
