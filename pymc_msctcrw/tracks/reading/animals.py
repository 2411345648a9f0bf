"""Telling the animals apart, and making sure that several are never read as one."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import DEFAULT_ANIMAL
from ..clock import MICROSECONDS_PER_HOUR, Clock
from .table import Table

_MIGHT_NAME_ANIMALS = re.compile(r"(?i)id$|^id|name|tag|collar|indiv|animal|bird|seal|device")
_CURE = "Pass animal= with the column that names them, or animal=False if this is one animal."


def read_animals(table: Table, animal: Any) -> tuple[np.ndarray, pd.Index, str | None]:
    """Each row's index among the animals or -1, their names, and the column used."""
    if animal is None:
        # An id that differs in every row numbers the rows.
        tags = (c for c in table.known("tag") if table.frame[c].dropna().duplicated().any())
        column = next(iter(table.known("animal")), None) or next(tags, None)
    else:
        column = table.choose("animal", animal)
    if column is None:
        return np.zeros(len(table.frame), np.int64), pd.Index([DEFAULT_ANIMAL], dtype=str), None
    return *table.codes(column), column


def require_one_animal(table: Table, column: str, clock: Clock, unused: list[str]) -> None:
    """For a table with no animal column. `clock` has the fixes' times in the input's order."""

    def overlap(times: Clock) -> int:
        behind = times < np.maximum.accumulate(times)
        ahead = times > np.minimum.accumulate(times[::-1])[::-1]
        return int(min(behind.sum(), ahead.sum()))

    unordered = min(overlap(clock), overlap(clock[::-1]))
    repeated = len(clock) - len(np.unique(clock))
    if unordered >= min(max(2, 0.02 * len(clock)), 20):
        what = f"the times jump back, and {unordered} fixes overlap earlier ones"
    elif repeated >= max(2, 0.2 * len(clock)):
        what = f"{repeated} fixes repeat a time"
    else:
        for other in filter(_MIGHT_NAME_ANIMALS.search, unused):
            if 1 < (count := table.frame[other].nunique()) <= len(clock) / 2:
                table.warn(
                    f"All rows are read as one animal, but {other} has {count} values. {_CURE}"
                )
                break
        return
    raise table.fault(None, column, f"{what}, as if there were several animals. {_CURE}")


def require_times_of_day(table: Table, column: str, clock: Clock, animal: np.ndarray) -> None:
    """For sorted fixes with dates."""
    repeated = np.count_nonzero((np.diff(clock) == 0) & (np.diff(animal) == 0))
    if repeated >= max(2, 0.2 * len(clock)) and not (clock % (24 * MICROSECONDS_PER_HOUR)).any():
        raise table.fault(
            None,
            column,
            f"it has no times of day, so {repeated} fixes repeat a time. "
            "Name a date and a time column with time=(date, time).",
        )
