"""Signs, in the fixes as they were read, that the wrong columns were taken."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..clock import MICROSECONDS_PER_HOUR, Clock
from ..projection import Floats
from . import names
from .animals import CURE, might_name_animals
from .table import Table
from .time_choice import kind_of

_RUNS, _RUN_LENGTH = 10, 2000  # of consecutive fixes, to stand for a large file
_FASTEST_KM_H = 300


class Fixes(NamedTuple):
    """Sorted by animal and time."""

    row: np.ndarray
    animal: np.ndarray
    clock: Clock
    place: np.ndarray  # x + iy
    error: Floats  # the root mean square distance from the true position
    in_km: bool

    @classmethod
    def among(cls, columns: dict[str, Any], clock: Clock, in_km: bool) -> "Fixes":
        keep = np.flatnonzero(~np.isnan(columns["x"]))
        if len(keep) > _RUNS * _RUN_LENGTH:
            starts = np.linspace(0, len(keep) - _RUN_LENGTH, _RUNS).astype(int)
            keep = keep[(starts[:, None] + np.arange(_RUN_LENGTH)).ravel()]
        row, animal, x, y, var_x, var_y = (
            columns[name][keep] for name in ("row", "segment", "x", "y", "var_x", "var_y")
        )
        return cls(row, animal, clock[keep], x + 1j * y, np.sqrt(var_x + var_y), in_km)

    def steps(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each fix, and the next of the same animal and group."""
        order = np.lexsort((groups, self.animal))
        start, end = order[:-1], order[1:]
        joined = (self.animal[start] == self.animal[end]) & (groups[start] == groups[end])
        return start[joined], end[joined]

    def distance(self, start: np.ndarray, end: np.ndarray) -> Floats:
        return np.abs(self.place[end] - self.place[start])


def check_times_of_day(
    table: Table, used: list[str], clock: Clock, animal: np.ndarray, unused: list[str], ours: bool
) -> None:
    """For sorted fixes with dates. `ours` says that the reader chose the time columns."""
    if not len(clock) or (clock % (24 * MICROSECONDS_PER_HOUR)).any():
        return
    cure = "Name a date and a time column with time=(date, time)."
    repeated = np.count_nonzero((np.diff(clock) == 0) & (np.diff(animal) == 0))
    if repeated >= max(2, 0.2 * len(clock)):
        problem = f"it has no times of day, so {repeated} fixes repeat a time. {cure}"
        raise table.fault(None, used[0], problem)
    if not ours:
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


def _alternates(fixes: Fixes, groups: np.ndarray) -> bool:
    """Whether the track keeps leaving one group's path for another's, far off, and coming back."""
    start, end = fixes.steps(groups)
    start, end = start[end > start + 1], end[end > start + 1]
    if len(start) < max(3, 0.05 * len(groups)):
        return False
    return bool(np.mean(fixes.distance(start, start + 1) > 4 * fixes.distance(start, end)) > 0.8)


def _changes_at_breaks(fixes: Fixes, groups: np.ndarray) -> bool:
    """Whether the track breaks off wherever the group changes, and resumes later and far away."""
    changes = np.diff(groups) != 0
    if changes.all() or changes.sum() >= len(np.unique(groups)):
        return False
    steps, intervals = np.abs(np.diff(fixes.place)), np.diff(fixes.clock)
    return all(v[changes].min() > 10 * np.median(v[~changes]) for v in (steps, intervals))


def _share_of_returns(fixes: Fixes) -> float:
    """Of steps that are undone, to a tenth of their length, within the next few fixes."""
    start, end = fixes.steps(fixes.animal)
    step, nearest = fixes.distance(start, end), np.full(len(start), np.inf)
    for lag in range(2, 7):
        later = np.minimum(start + lag, len(fixes.row) - 1)
        same = fixes.animal[later] == fixes.animal[start]
        nearest = np.minimum(nearest, np.where(same, fixes.distance(start, later), np.inf))
    beyond_error = step > 3 * (fixes.error[start] + fixes.error[end]) + (1 if fixes.in_km else 0)
    undone = (nearest < step / 10) & beyond_error
    return float(undone.mean()) if undone.sum() > 3 else 0.0


def _is_one_path(fixes: Fixes) -> bool:
    """Whether going from one animal to the next in time looks like any other step."""
    order = np.argsort(fixes.clock, kind="stable")
    changes = np.flatnonzero(np.diff(fixes.animal[order]))
    if not len(changes):
        return False
    (far, long), (step, interval) = (
        (np.median(fixes.distance(start, end)), np.median(fixes.clock[end] - fixes.clock[start]))
        for start, end in ((order[changes], order[changes + 1]), fixes.steps(fixes.animal))
    )
    return bool(0 < long <= 3 * interval and far * interval <= 5 * step * long)


def check_animals(table: Table, fixes: Fixes, column: str | None, unused: list[str]) -> None:
    """For animals that the reader told apart by `column`, or took to be one."""
    read_as = f"Animals are told apart by {column}" if column else "All rows are read as one animal"
    settled = column is not None and table.is_makers(column, "animal", "deployment")
    suspects = []
    for other in unused:
        values = table.frame[other].take(fixes.row)
        groups, labels = pd.factorize(values.astype(str) if values.dtype == object else values)
        if not 1 < len(labels) <= len(groups) / 2:
            continue
        if _alternates(fixes, groups):
            seen = f"{read_as}, but a track jumps to and fro between the values of {other}"
            cure = f"Pass animal={other!r} or animal={column or False!r}."
            if might_name_animals(other):
                raise table.fault(None, other, f"{seen}, as if there were several animals. {cure}")
            table.warn(f"{seen}, as if there were several animals. {cure}")
            return
        # A column that the choice of animals has already weighed needs no second word.
        weighed = column is not None and any(other in table.named(r) for r in names.ID_ROLES)
        splits = len(fixes.steps(groups)[0]) < len(groups) - len(np.unique(fixes.animal))
        in_runs = np.count_nonzero(np.diff(groups)) < 2 * len(labels)
        open_question = column is None or (in_runs and not weighed and not settled)
        hinted = might_name_animals(other) or (column is None and _changes_at_breaks(fixes, groups))
        if hinted and splits and open_question:
            suspects.append(f"{other} has {len(labels)} values")
    if suspects:
        table.warn(f"{read_as}, but {suspects[0]}. {CURE}")
    elif (share := _share_of_returns(fixes)) > 0.3:
        table.warn(
            f"{read_as}, but {share:.0%} of steps jump away and straight back, as if there were "
            f"several animals. {CURE}"
        )
    elif column is not None and not settled and _is_one_path(fixes):
        table.warn(f"{read_as}, but their fixes join up into one track. {CURE}")


def check_speeds(table: Table, fixes: Fixes, used: list[str]) -> None:
    """For dated fixes in km. A few wild ones are usual, and are the speed filter's job."""
    start, end = fixes.steps(fixes.animal)
    distance = fixes.distance(start, end) - 3 * (fixes.error[start] + fixes.error[end])
    hours = (fixes.clock[end] - fixes.clock[start]) / MICROSECONDS_PER_HOUR
    impossible = distance > _FASTEST_KM_H * hours + 1
    if impossible.sum() >= max(2, 0.2 * len(start)):
        table.warn(
            f"{impossible.mean():.0%} of steps are faster than {_FASTEST_KM_H} km/h, such as the "
            f"one to row {fixes.row[end[np.argmax(impossible)]]}. Check that {used} are the right "
            "columns, or pass time=, x=, y= or animal=."
        )
