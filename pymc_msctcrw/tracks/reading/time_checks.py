"""Signs, in the times as they were read, that the wrong columns were taken."""

import numpy as np

from ..clock import MICROSECONDS_PER_HOUR, Clock
from . import names
from .table import Table
from .time_choice import kind_of

_DAY = 24 * MICROSECONDS_PER_HOUR


def _check_midnights(
    table: Table, used: list[str], clock: Clock, animal: np.ndarray, unused: list[str], chosen: bool
) -> None:
    if not len(clock) or (clock % _DAY).any():
        return
    cure = "Name a date and a time column with time=(date, time)."
    repeated = np.count_nonzero((np.diff(clock) == 0) & (np.diff(animal) == 0))
    if repeated >= max(2, 0.2 * len(clock)):
        problem = f"it has no times of day, so {repeated} fixes repeat a time. {cure}"
        raise table.fault(None, used[0], problem)
    if not chosen:
        return
    for other in unused:
        if kind_of(table, other) == "clock" and len(set(table.cells(other))) > 1:
            raise table.fault(
                None,
                used[0],
                f"every time is at midnight, but {other} holds times of day. Pass "
                f"time={(*used, other)!r}, with timezone= if they are local, or time={used[0]!r}.",
            )
    table.warn(f"Every time in {' + '.join(used)} is at midnight. Is that right? {cure}")


def _check_joined_time(table: Table, used: list[str], clock: Clock, animal: np.ndarray) -> None:
    """For a time that the reader put together from several columns, in the input's order."""
    last, columns = used[-1], list(table.frame)
    cure = f"If {last} is not part of the time, pass time= without it; if it is, with it."
    order = np.argsort(animal, kind="stable")
    clock, same_animal = clock[order], np.diff(animal[order]) == 0
    days, steps = np.diff(clock // _DAY)[same_animal], np.diff(clock)[same_animal]
    within_day = steps[days == 0]
    out_of_order = min((within_day < 0).sum(), (within_day > 0).sum())
    days_in_order = min((days < 0).sum(), (days > 0).sum()) <= 0.02 * len(days)
    is_number = kind_of(table, last) == "number"
    parts = set(names.ranks(last)) if is_number else set()
    if days_in_order and out_of_order >= max(2, 0.25 * len(within_day)):
        seen = "the rows are in order of date and not of time"
    elif "hour" in parts and not len(within_day):
        seen = "no animal has two fixes on one date"
    elif parts & {"minute", "second"} and abs(columns.index(last) - columns.index(used[-2])) > 1:
        seen = f"{last} is not next to {used[-2]}"
    else:
        return
    table.warn(f"The time is read from {' + '.join(used)}, but {seen}. {cure}")


def _check_half_days(table: Table, used: list[str], clock: Clock, unused: list[str]) -> None:
    """For a 12-hour clock whose AM or PM has a column of its own."""
    hours = clock % _DAY / MICROSECONDS_PER_HOUR
    for column in unused if ((hours >= 1) & (hours < 13)).all() else ():
        if {cell.upper().replace(".", "") for cell in table.cells(column)} == {"AM", "PM"}:
            problem = f"its AM or PM seems to be in {column}. Join the two columns into one."
            raise table.fault(None, used[-1], problem)


def check_missing_times(table: Table, used: list[str], has_time: np.ndarray) -> None:
    """`has_time` is for the rows that have a position."""
    if (count := np.count_nonzero(~has_time)) >= max(2, 0.1 * len(has_time)):
        table.warn(
            f"{count} fixes have no {' + '.join(used)}, and are dropped. If their times are in "
            "another column, pass time=."
        )


def check_dates(
    table: Table,
    used: list[str],
    unused: list[str],
    clock: Clock,
    animal: np.ndarray,
    fixes: np.ndarray,
    chosen: bool,
) -> None:
    """`fixes` are rows, by animal and time. `chosen` says that the reader found `used` itself."""
    _check_midnights(table, used, clock[fixes], animal[fixes], unused, chosen)
    _check_half_days(table, used, clock[fixes], unused)
    if chosen and len(used) > 1 and not table.is_makers(used[0], "time"):
        in_file_order = np.sort(fixes)
        _check_joined_time(table, used, clock[in_file_order], animal[in_file_order])
