"""Signs, in the tracks as they were read, that animals are mixed up or the columns are wrong."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..clock import MICROSECONDS_PER_HOUR, Clock
from ..projection import Floats
from . import names
from .animals import CURE, might_name_animals, names_part_of_a_track
from .table import Table

_RUNS, _RUN_LENGTH = 10, 2000  # of consecutive fixes, to stand for a large file
_FASTEST_KM_H = 300
_LEAST_JUMP_KM = 0.1  # a GPS at rest wanders less than this


class ReadFixes(NamedTuple):
    """Sorted by animal and time."""

    row: np.ndarray
    animal: np.ndarray
    clock: Clock
    place: np.ndarray  # x + iy
    error: Floats  # the root mean square distance from the true position
    in_km: bool

    @classmethod
    def among(cls, columns: dict[str, Any], clock: Clock, in_km: bool, sample: bool) -> "ReadFixes":
        """With `sample`, a large file is cut down to a few runs of consecutive fixes."""
        keep = np.flatnonzero(~np.isnan(columns["x"]))
        if sample and len(keep) > _RUNS * _RUN_LENGTH:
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


def check_lone_fixes(table: Table, column: str, animal: np.ndarray) -> None:
    """Many animals with one fix each, which would be dropped, mean that these are no names."""
    lone = np.count_nonzero(np.bincount(animal) == 1)
    if lone >= max(2, 0.1 * len(animal)):
        table.warn(f"{lone} values of {column} have only one fix each, and are dropped. {CURE}")


def _groups(table: Table, fixes: ReadFixes, column: str) -> tuple[np.ndarray, int]:
    """Each fix's index among a column's values, or -1, and how many values there are."""
    values = table.frame[column].take(fixes.row)
    if values.dtype == object:  # it may hold lists
        values = values.astype(str).where(values.notna())
    groups, labels = pd.factorize(values)
    return groups, len(labels)


def _alternates(fixes: ReadFixes, groups: np.ndarray) -> bool:
    """Whether the track keeps leaving one group's path for another's, far off, and coming back."""
    start, end = fixes.steps(groups)
    start, end = start[end > start + 1], end[end > start + 1]
    if len(start) < max(3, 0.05 * len(groups)):
        return False
    return bool(np.mean(fixes.distance(start, start + 1) > 4 * fixes.distance(start, end)) > 0.8)


def _break_at_changes(table: Table, fixes: ReadFixes, column: str, gaps_count: bool) -> str | None:
    """What is seen, if the track mostly breaks off where the column changes.

    A break is a jump in place or, if `gaps_count`, a gap in time, far beyond the other steps.
    """
    groups, same_animal = _groups(table, fixes, column)[0], np.diff(fixes.animal) == 0
    ordinary = same_animal & (np.diff(groups) == 0)
    changes = np.flatnonzero(same_animal & ~ordinary & (groups[:-1] >= 0) & (groups[1:] >= 0))
    if not 0 < 3 * len(changes) <= ordinary.sum():
        return None
    steps, intervals = np.abs(np.diff(fixes.place)), np.diff(fixes.clock)
    error = 3 * (fixes.error[changes] + fixes.error[changes + 1])
    beyond_error = steps[changes] > error + _LEAST_JUMP_KM * fixes.in_km
    far, late = (v[changes] > 10 * np.median(v[ordinary]) for v in (steps, intervals))
    farthest, latest = (v[changes] > 2 * np.quantile(v[ordinary], 0.99) for v in (steps, intervals))
    jumps = beyond_error & (farthest | (far & late))
    breaks = jumps | (late & latest & gaps_count)
    if breaks.mean() < 0.5:
        return None
    first = np.argmax(breaks)
    at = changes[first]
    seen = f"jumps {steps[at]:.4g}{' km' * fixes.in_km}" if jumps[first] else "has a long gap"
    return f"the track {seen} where it changes, at row {fixes.row[at + 1]}"


def _share_of_returns(fixes: ReadFixes) -> float:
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


def _is_one_path(fixes: ReadFixes) -> bool:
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


def check_animals(
    table: Table,
    fixes: ReadFixes,
    all_fixes: Callable[[], ReadFixes],
    column: str | None,
    unused: list[str],
) -> None:
    """For animals that the reader told apart by `column`, or took to be one.

    `fixes` may be a sample, whose seams look like breaks. `all_fixes` is slow, and has none.
    """
    read_as = f"Animals are told apart by {column}" if column else "All rows are read as one animal"
    settled = column is not None and table.is_makers(column, "animal", "deployment")
    by_animal = column is not None and column in table.named("animal")
    suspects = []
    for other in unused:
        groups, count = _groups(table, fixes, other)
        if not 1 < count <= len(groups) / 2:
            continue
        if _alternates(fixes, groups):
            seen = f"{read_as}, but a track jumps to and fro between the values of {other}"
            cure = f"Pass animal={other!r} or animal={column or False!r}."
            if might_name_animals(other):
                raise table.fault(None, other, f"{seen}, as if there were several animals. {cure}")
            table.warn(f"{seen}, as if there were several animals. {cure}")
            return
        # The choice of animals has already compared these, and warned if they differ.
        compared = column is not None and any(other in table.named(r) for r in names.ID_ROLES)
        splits = len(fixes.steps(groups)[0]) < len(groups) - len(np.unique(fixes.animal))
        if settled or compared or not splits:
            continue
        in_runs = np.count_nonzero(np.diff(groups)) < 2 * count
        if might_name_animals(other):
            if in_runs or column is None:
                suspects.append(f"{other} has {count} values")
        elif in_runs and not by_animal and not names_part_of_a_track(other):
            jump = _break_at_changes(table, all_fixes(), other, gaps_count=column is None)
            if jump is not None:
                suspects.append(f"{other} has {count} values, and {jump}")
    if suspects:
        table.warn(f"{read_as}, but {suspects[0]}. {CURE}")
    elif (share := _share_of_returns(fixes)) > 0.3:
        table.warn(
            f"{read_as}, but {share:.0%} of steps jump away and straight back, as if there were "
            f"several animals. {CURE}"
        )
    elif column is not None and not settled and _is_one_path(fixes):
        table.warn(f"{read_as}, but their fixes join up into one track. {CURE}")


def check_speeds(table: Table, fixes: ReadFixes, used: list[str]) -> None:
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
