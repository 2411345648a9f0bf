"""Telling the animals apart, and making sure that several are never read as one."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import DEFAULT_ANIMAL
from ..clock import Clock
from . import names
from .table import MISSING, Table, mostly

CURE = "Pass animal= with the column that names them, or animal=False if this is one animal."

_MIGHT_NAME_ANIMALS = re.compile(
    r"(?i)id$|^id|name|tag|collar|indiv|animal|bird|seal|device|serial|platform|ptt|^tier|^nom"
)
_MEASURED = re.compile(r"[-+]?\d*[.,]\d{3,}")


def might_name_animals(column: str) -> bool:
    listed = any(role in names.ranks(column) for role in names.ID_ROLES)
    return listed or _MIGHT_NAME_ANIMALS.search(column) is not None


def _holds_names(table: Table, column: str) -> bool:
    """Not if it is empty, numbers the rows, or holds measurements."""
    cells = table.cells(column)
    if not cells:
        return False
    if len(set(cells)) <= len(cells) / 2:
        return True
    values = table.frame[column].dropna()
    return not mostly(_MEASURED.fullmatch, cells) and bool(values.duplicated().any())


def _same_groups(one: np.ndarray, other: np.ndarray) -> bool:
    """Among the rows that have both."""
    both = (one >= 0) & (other >= 0)
    one, other = one[both], other[both]
    pairs = pd.unique(one * (other.max(initial=0) + 1) + other)
    return len(pairs) == len(pd.unique(one)) == len(pd.unique(other))


def _choose(table: Table, taken: list[str]) -> str | None:
    """The surest name among the columns that hold names, unless another groups the rows anew."""
    role_of: dict[str, str] = {}
    for role in names.ID_ROLES:
        for column in table.named(role):
            if table.is_makers(column, "animal") and table.cells(column):
                return column
            if column not in (*role_of, *taken) and _holds_names(table, column):
                role_of[column] = role
    if not role_of:
        return None
    best, *rivals = role_of
    groups = table.codes(best)[0]
    if not rivals and (lost := np.count_nonzero(groups < 0)):
        table.warn(f"{lost} row(s) have no {best}, and are dropped. {CURE}")
    for rival in rivals:
        others = table.codes(rival)[0]
        if _same_groups(groups, others):
            if (lost := np.count_nonzero((groups < 0) & (others >= 0))) > 0:
                table.warn(
                    f"{lost} row(s) have no {best}, and are dropped. To group them all by "
                    f"{rival}, pass animal={rival!r}."
                )
        elif role_of[rival] == role_of[best] in ("animal", "label"):
            cure = f"animal={best!r} or animal={rival!r}"
            raise table.two_readings("the animals' names", best, rival, cure)
        elif not (table.is_makers(best, "deployment") and role_of[rival] == "tag"):
            table.warn(
                f"Animals are told apart by {best}, but {rival} groups the rows differently. "
                f"Pass animal={best!r} or animal={rival!r} to settle it."
            )
    return best


def read_animals(
    table: Table, animal: Any, taken: list[str]
) -> tuple[np.ndarray, pd.Index, str | None]:
    """Each row's index among the animals or -1, their names, and the column used.

    The columns `taken` have other roles: in a German date, Tag is the day.
    """
    column = _choose(table, taken) if animal is None else table.choose("animal", animal)
    if column is None:
        return np.zeros(len(table.frame), np.int64), pd.Index([DEFAULT_ANIMAL], dtype=str), None
    index, animals = table.codes(column)
    blank = np.append(animals.str.lower().isin(MISSING), True)
    return np.where(blank[index], -1, index), animals, column


def require_one_animal(table: Table, column: str, clock: Clock) -> None:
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
        return
    raise table.fault(None, column, f"{what}, as if there were several animals. {CURE}")
