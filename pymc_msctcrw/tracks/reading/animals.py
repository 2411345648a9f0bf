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

_WORD_FOR_A_NAME = re.compile(
    r"(?!.*(valid|humid|grid|oid)$)\w*id|\w*name|nom(bre|e)?|(tag|collar|indiv(idual)?|animal"
    r"|bird|seal|device|\w*serial|platform|ptt|tier)(no|nr|num|number|code)?"
)
_NUMBERING = re.compile(r"\d+|no|nr|num|number|code")
_PART_OF_A_TRACK = re.compile(r"(day|date|trip|burst|bout|dive|segment|step|event|fix|sat)(id|no)?")
_MEASURED = re.compile(r"[-+]?\d*[.,]\d{3,}")
_TIME_OR_FLAG = re.compile(r"(?i)true|false|(\S+[ T])?\d\d?:\d\d:\d\d(\.\d+)?(Z|[-+][\d:]+)?")


def names_part_of_a_track(column: str) -> bool:
    """Such as trip_id or year, which change within one animal's track."""
    is_time = {"time", "local_time", "year", "month", "day_of_year"} & set(names.ranks(column))
    return bool(is_time) or any(map(_PART_OF_A_TRACK.fullmatch, names.words(column)))


def might_name_animals(column: str) -> bool:
    """Such as whale_name or id_fox, and not Voltage or collar_temperature."""
    if any(role in names.ranks(column) for role in names.ID_ROLES):
        return True
    words = [word for word in names.words(column) if not _NUMBERING.fullmatch(word)]
    if not words or names_part_of_a_track(column):
        return False
    return words[0] in ("id", "name", "nom") or bool(_WORD_FOR_A_NAME.fullmatch(words[-1]))


def _holds_names(table: Table, column: str) -> bool:
    """Not if it is empty, numbers the rows, or holds measurements, times or true and false."""
    cells = table.cells(column)
    if not cells or mostly(_TIME_OR_FLAG.fullmatch, cells):
        return False
    if len(set(cells)) <= len(cells) / 2:
        return True
    values = table.frame[column].dropna()
    return not mostly(_MEASURED.fullmatch, cells) and values.duplicated(keep=False).mean() > 0.5


def _named_rows(table: Table, column: str) -> tuple[np.ndarray, pd.Index]:
    """Each row's index among the names, or -1 if it has none or one such as N/A; and the names."""
    index, animals = table.codes(column)
    blank = np.append(animals.str.lower().isin(MISSING), True)
    return np.where(blank[index], -1, index), animals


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
    groups = _named_rows(table, best)[0]
    unnamed = groups < 0
    for rival in rivals:
        others = _named_rows(table, rival)[0]
        unnamed &= others < 0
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
    if lost := np.count_nonzero(unnamed):
        table.warn(f"{lost} row(s) have no {best}, and are dropped. {CURE}")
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
    return *_named_rows(table, column), column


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
