"""Which input rows are left out, and why."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..editing import unusable_rows
from ..projection import Floats
from . import names
from .table import Table

_FLAGS = dict.fromkeys(["true", "t", "1", "1.0", "yes", "y", "wahr", "vrai"], True)
_FLAGS |= dict.fromkeys(["false", "f", "0", "0.0", "no", "n", "falsch", "faux"], False)


class Reasons:
    """The first reason found to drop each row."""

    def __init__(self, rows: int) -> None:
        self.kept = np.ones(rows, bool)
        self._reasons = np.empty(rows, object)

    def drop(self, rows: Any, reason: str) -> None:
        """`rows` is a mask or indices."""
        chosen = np.zeros(len(self.kept), bool)
        chosen[np.asarray(rows)] = True
        self._reasons[chosen & self.kept] = reason
        self.kept &= ~chosen

    def table(self) -> pd.DataFrame:
        rows = np.flatnonzero(~self.kept)
        return pd.DataFrame({"row": rows, "reason": pd.Series(self._reasons[rows], dtype=str)})


def _flag(table: Table, column: str, value: bool) -> NDArray[np.bool_]:
    codes, labels = pd.factorize(table.frame[column])
    texts = [str(label).strip().lower() for label in labels]
    unknown = np.array([*(bool(text) and text not in _FLAGS for text in texts), False])
    table.refuse_first(
        unknown[codes], column, "is neither true nor false. Correct or empty the cell."
    )
    return np.array([*(_FLAGS.get(text) is value for text in texts), False])[codes]


def marked_as_outliers(table: Table, visible: Any) -> NDArray[np.bool_]:
    """By Movebank's `visible`, or without it by the flags that it sums up."""
    marked = np.zeros(len(table.frame), bool)
    if (column := table.choose("visible", visible)) is not None:
        marked = _flag(table, column, False)
        if visible is None and marked.any() and not table.is_makers(column, "visible"):
            table.warn(
                f"{marked.sum()} row(s) are dropped as outliers, as {column} is false. "
                "If it means something else, pass visible=False."
            )
        return marked
    for ending, verdict in (("markedoutlier", True), ("manuallymarkedvalid", False)):
        for column in table.frame:
            if visible is None and names.key(column).endswith(ending):
                marked[_flag(table, column, True)] = verdict
    return marked


def null_island(lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    """Some collars write 0, 0 for a failed fix. It is believed only near other fixes."""
    zero = (lon == 0) & (lat == 0)
    near = (np.abs(lat) < 5) & (np.abs((lon + 180) % 360 - 180) < 5)
    return zero & ~(near & ~zero).any() if zero.any() else zero


def _sort_rows(
    rows: NDArray[np.int64], animal: NDArray[np.int64], clock: Any, ties: list[Any]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows by animal and time, and those that share both with another row.

    `ties` order those, so that the input's own order has no effect.
    """
    rows = rows[np.argsort(animal[rows], kind="stable")]
    same_animal = np.diff(animal[rows]) == 0
    if (same_animal & (np.diff(clock[rows]) < 0)).any():
        rows = rows[np.lexsort((clock[rows], animal[rows]))]
    same = same_animal & (np.diff(clock[rows]) == 0)
    tied = (np.append(same, False) | np.append(False, same))[: len(rows)]
    shared = rows[tied]
    rows[tied] = shared[np.lexsort([key[shared] for key in (*ties[::-1], clock, animal)])]
    return rows, rows[tied]


def sort_and_drop_copies(
    table: Table, reasons: Reasons, animal: NDArray[np.int64], clock: Any, measured: list[Floats]
) -> NDArray[np.int64]:
    """The rows still kept, in order. `measured` is x, y and then the error."""
    rows, tied = _sort_rows(np.flatnonzero(reasons.kept), animal, clock, measured)
    if not len(tied):
        return rows
    keys = pd.DataFrame({i: key[tied] for i, key in enumerate((animal, clock, *measured))})
    # A row with no position is there for its other columns, so it is a copy only if they are.
    whole = table.frame.take(tied).astype(str).duplicated()
    copies = np.where(np.isnan(measured[0][tied]), whole, keys.duplicated())
    reasons.drop(tied[copies], "exact copy of another row")
    return rows[reasons.kept[rows]]


def drop_unusable(
    table: Table,
    reasons: Reasons,
    rows: NDArray[np.int64],
    animal: NDArray[np.int64],
    has_fix: NDArray[np.bool_],
    columns: list[str],
) -> NDArray[np.int64]:
    """The sorted rows that can be part of a track. There must be some."""
    for unusable, reason in unusable_rows(animal[rows], animal[rows], has_fix[rows]):
        reasons.drop(rows[unusable], reason)
    if not reasons.kept.any():
        counts = reasons.table()["reason"].value_counts()
        raise ValueError(
            f"{table.name} has no animal with at least two fixes (rows dropped: "
            f"{', '.join(f'{n} {why}' for why, n in counts.items())}). "
            f"Check that {columns} are the right columns."
        )
    return rows[reasons.kept[rows]]
