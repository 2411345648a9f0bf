"""New rows and segments from old, keeping account of every input row."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import NO_ERROR
from .clock import Clock, duration_on_clock, from_clock
from .grid import grid
from .speed_filter import too_fast

if TYPE_CHECKING:
    from .tracks import Tracks

ADDED_ROW = -1
Mask = NDArray[np.bool_]


def unusable_rows(
    animal: np.ndarray, segment: np.ndarray, has_fix: Mask
) -> Iterator[tuple[Mask, str]]:
    """Among sorted rows, those that no track can have."""
    if len(animal):
        yield np.bincount(animal, has_fix)[animal] < 2, "its animal has fewer than two fixes"
        latest_with_a_fix = np.maximum.accumulate(np.where(has_fix, segment, -1))
        yield latest_with_a_fix < segment, "no position, before the first fix"


def _without(
    tracks: "Tracks", unwanted: Mask, reason: str, segment: np.ndarray | None = None
) -> "Tracks":
    layout, frame = tracks._layout, tracks._frame
    animal = layout.segments[layout.segment_of_row, 2]
    segment = layout.segment_of_row if segment is None else segment
    reasons = np.where(unwanted, reason, "").astype(object)
    for unusable, why in unusable_rows(animal, segment, layout.has_fix & ~unwanted):
        reasons[unusable & (reasons == "")] = why
    kept = reasons == ""
    if not kept.any():
        raise ValueError(
            f"No animal would keep two fixes: the rest are {reason}. Use a higher limit."
        )
    gone = ~kept & (frame["row"] != ADDED_ROW)
    lost = pd.DataFrame({"row": frame["row"][gone], "reason": reasons[gone]}).astype(
        {"reason": str}
    )
    dropped = pd.concat([tracks._provenance.dropped, lost]).sort_values("row", ignore_index=True)
    frame = frame[kept].assign(segment=pd.factorize(segment[kept])[0])
    return type(tracks)(frame, replace(tracks._provenance, dropped=dropped))


def select(tracks: "Tracks", animal: Any) -> "Tracks":
    wanted = [str(name) for name in (animal if pd.api.types.is_list_like(animal) else [animal])]
    unknown = set(wanted) - set(tracks.animals)
    if unknown or not wanted:
        raise ValueError(
            f"There is no animal {min(unknown, default='')!r}. Use one of {tracks.animals}."
        )
    return _without(tracks, ~tracks._frame["animal"].isin(wanted).to_numpy(), "animal not selected")


def split(tracks: "Tracks", max_gap: Any) -> "Tracks":
    layout = tracks._layout
    gaps, limit = layout.gaps(), duration_on_clock(max_gap, tracks._dated, "max_gap")
    long = layout.clock[gaps.end] - layout.clock[gaps.start] > limit
    opens, change = np.zeros(len(tracks), np.int64), np.zeros(len(tracks), np.int64)
    opens[layout.segments[:, 0]] = opens[gaps.end[long]] = 1
    change[gaps.start[long] + 1] += 1
    change[gaps.end[long]] -= 1
    return _without(
        tracks, np.cumsum(change) > 0, "no position, in a gap between segments", np.cumsum(opens)
    )


def filter_speed(tracks: "Tracks", max_speed: float) -> "Tracks":
    if not isinstance(max_speed, int | float | np.number) or not max_speed > 0:
        raise ValueError(
            f"max_speed is {max_speed!r}. Give a positive number, in km/h for a read file."
        )
    if tracks._provenance.notes and (tracks.crs is None or not tracks._dated):  # read from a file
        length = "units of x and y" if tracks.crs is None else "km"
        cure = "Pass source_crs= when reading." if tracks.crs is None else "Check that it is meant."
        warnings.warn(
            f"max_speed={max_speed:g} is taken as {length} per "
            f"{'hour' if tracks._dated else 'unit of time'}, which may not be km/h: the file does "
            f"not give its units. {cure}",
            stacklevel=3,
        )
    return _without(
        tracks,
        too_fast(tracks._frame, tracks._layout, max_speed),
        f"faster than max_speed={max_speed:g}",
    )


def with_times(tracks: "Tracks", every: Any) -> "Tracks":
    return with_rows_at(tracks, *grid(tracks._layout, every))


def with_gaps_divided(tracks: "Tracks", longest: float) -> "Tracks":
    """Each longer gap between two rows is cut into equal parts."""
    layout = tracks._layout
    parts = np.ceil(np.maximum(np.diff(layout.time), 0) / longest).astype(np.int64)
    added = np.maximum(parts - 1, 0)
    row = np.repeat(np.arange(len(added)), added)
    share = (np.arange(len(row)) - (np.cumsum(added) - added)[row] + 1) / parts[row]
    elapsed = (share * np.diff(layout.clock)[row]).astype(layout.clock.dtype)
    return with_rows_at(tracks, layout.segment_of_row[row], layout.clock[row] + elapsed)


def with_rows_at(tracks: "Tracks", segment: NDArray[np.int64], clock: Clock) -> "Tracks":
    """With no position, at those of the times that have no row yet."""
    layout, frame = tracks._layout, tracks._frame
    present = pd.MultiIndex.from_arrays([layout.segment_of_row, layout.clock])
    new = ~pd.MultiIndex.from_arrays([segment, clock]).isin(present)
    if not new.any():
        return tracks
    segment, clock = segment[new], clock[new]
    added = frame[["animal", "segment"]].take(layout.segments[segment, 0]).reset_index(drop=True)
    added = added.assign(row=ADDED_ROW, time=from_clock(clock), error_source=NO_ERROR)
    both = pd.concat([frame, added.assign(var_x=0.0, var_y=0.0, cov_xy=0.0)])
    order = np.lexsort((np.append(layout.clock, clock), both["segment"]))
    return type(tracks)(both.take(order), tracks._provenance)
