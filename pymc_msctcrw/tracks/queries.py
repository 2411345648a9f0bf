"""Placing a user's times on the segments of tracks."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .clock import MICROSECONDS_PER_HOUR as HOUR
from .clock import Clock, duration_on_clock, from_clock, to_clock, to_model_time, to_utc
from .grid import grid
from .projection import unproject
from .tracks import Tracks

_USUAL_STEPS, _MOST_STEPS = 200, 100_000  # of a forecast, for each animal


class Query(NamedTuple):
    """Times as the kernels want them: sorted within each segment, and counted from its start."""

    table: pd.DataFrame  # `animal` and `time`, in the order asked for
    at: NDArray[np.float64]
    bounds: NDArray[np.int64]  # segment g has at[bounds[g]:bounds[g + 1]]
    place: NDArray[np.int64]  # where each row of the table is in `at`


def _query(tracks: Tracks, segment: NDArray[np.int64], clock: Clock) -> Query:
    layout = tracks._layout
    first = layout.segments[segment, 0]
    order = np.lexsort((clock, segment))
    animal = tracks._frame["animal"].iloc[first].reset_index(drop=True)
    return Query(
        table=pd.DataFrame({"animal": animal, "time": from_clock(clock)}),
        at=to_model_time(clock - layout.clock[first])[order],
        bounds=np.searchsorted(segment[order], np.arange(len(layout.segments) + 1)),
        place=np.argsort(order),
    )


def _animal_indices(tracks: Tracks, names: pd.Series) -> NDArray[np.int64]:
    indices = pd.Index(tracks.animals).get_indexer(names.astype(str))
    if (indices < 0).any():
        raise ValueError(
            f"There is no animal {names.iloc[np.argmin(indices)]!r}. Use one of {tracks.animals}."
        )
    return indices


def animal_index(tracks: Tracks, animal: Any) -> int:
    return int(_animal_indices(tracks, pd.Series([animal]))[0])


def _read_times(tracks: Tracks, times: pd.Series, animal: NDArray[np.int64]) -> Clock:
    if times.isna().any():
        raise ValueError(f"times is missing at position {times.isna().argmax()}. Remove it.")
    numeric = pd.api.types.is_numeric_dtype(times) or times.empty
    if not tracks._dated:
        if not numeric:
            raise ValueError("times must be numbers, as these tracks have no dates.")
        return times.to_numpy(float)
    if numeric:
        layout = tracks._layout
        start = layout.ends()[0][np.searchsorted(layout.segments[:, 2], animal)]
        return start + np.rint(np.clip(times.to_numpy(float), -1e9, 1e9) * HOUR).astype(np.int64)
    try:
        if not pd.api.types.is_datetime64_any_dtype(times):
            times = pd.to_datetime(times, utc=True, format="ISO8601")
    except (ValueError, TypeError):
        raise ValueError(
            'times could not be read as dates. Give timestamps, or text like "2008-04-09 15:00".'
        ) from None
    return to_clock(to_utc(times))


def _locate(tracks: Tracks, clock: Clock, animal: NDArray[np.int64]) -> NDArray[np.int64]:
    layout = tracks._layout
    start, end = layout.ends()
    segment = np.empty(len(clock), np.int64)
    for index in np.unique(animal):
        own, rows = np.flatnonzero(layout.segments[:, 2] == index), animal == index
        segment[rows] = own[np.maximum(np.searchsorted(start[own], clock[rows], "right") - 1, 0)]
    outside = (clock < start[segment]) | (clock > end[segment])
    if outside.any():
        i = np.argmax(outside)
        asked, first, last = from_clock(np.array([clock[i], start[segment[i]], end[segment[i]]]))
        raise ValueError(
            f"times has {asked}, which is outside the track of {tracks.animals[animal[i]]!r}. "
            f"Keep within its segments: the nearest runs from {first} to {last}."
        )
    return segment


def resolve(tracks: Tracks, times: Any = None, every: Any = None, animal: Any = None) -> Query:
    """The given times, or a regular grid, or else the tracks' rows."""
    layout = tracks._layout
    if times is None:
        segment, clock = (
            (layout.segment_of_row, layout.clock) if every is None else grid(layout, every)
        )
        if animal is not None:
            wanted = layout.segments[segment, 2] == animal_index(tracks, animal)
            segment, clock = segment[wanted], clock[wanted]
        return _query(tracks, segment, clock)
    if every is not None:
        raise ValueError("times and every are both given. Pass one of them.")

    if isinstance(times, pd.DataFrame):
        if not {"animal", "time"} <= set(times) or animal is not None:
            raise ValueError(
                'A DataFrame of times needs columns "animal" and "time", and no animal=.'
            )
        times, indices = times["time"], _animal_indices(tracks, times["animal"])
    else:
        if animal is None and len(tracks.animals) > 1:
            raise ValueError(f"times needs animal= as well: one of {tracks.animals}.")
        if np.ndim(times) > 1:
            raise ValueError(f"times has shape {np.shape(times)}. Give a one-dimensional array.")
        times = pd.Series(times if np.ndim(times) else [times])
        index = 0 if animal is None else animal_index(tracks, animal)
        indices = np.full(len(times), index)
    clock = _read_times(tracks, times, indices)
    return _query(tracks, _locate(tracks, clock, indices), clock)


def beyond_last_fix(tracks: Tracks, horizon: Any, every: Any) -> Query:
    """For each animal. With no `every`, the steps are about a usual gap, and end at the horizon."""
    layout, length = tracks._layout, duration_on_clock(horizon, tracks._dated, "horizon")
    if every is None:
        gaps = length / (HOUR if tracks._dated else 1) / layout.median_interval()
        ahead = np.linspace(0, length, int(np.clip(np.ceil(gaps), 1, _USUAL_STEPS)) + 1)[1:]
    else:
        step = duration_on_clock(every, tracks._dated, "every")
        if not 1 <= (count := int(length / step + 1e-9)) <= _MOST_STEPS:
            raise ValueError(
                f"horizon={horizon!r} has {count:,} steps of every={every!r}. Choose them to give "
                f"from 1 to {_MOST_STEPS:,}."
            )
        ahead = step * np.arange(1.0, count + 1)
    if tracks._dated and length > 1e6 * HOUR:
        raise ValueError(f"horizon={horizon!r} is over a century. Give a shorter one.")
    last = np.flatnonzero(np.diff(layout.segments[:, 2], append=-1))
    fixes = np.flatnonzero(layout.has_fix)
    start = layout.clock[fixes[np.searchsorted(fixes, layout.segments[last, 1]) - 1]]
    clock = start[:, None] + ahead.astype(start.dtype)
    return _query(tracks, np.repeat(last, len(ahead)), clock.ravel())


def time_at(tracks: Tracks, segment: NDArray[np.int64], fraction: NDArray[np.float64]) -> pd.Series:
    """The time that lies a fraction of the way through a segment."""
    start, end = (clock[segment] for clock in tracks._layout.ends())
    elapsed = fraction * (end - start)
    clock = start + (np.rint(elapsed).astype(np.int64) if tracks._dated else elapsed)
    return from_clock(np.where(fraction == 1, end, clock))


def with_lon_lat(tracks: Tracks, table: pd.DataFrame) -> pd.DataFrame:
    """The table with `lon` and `lat` for its `x` and `y`, if the projection is known."""
    if tracks.crs is None:
        return table
    x, y = table["x"].to_numpy(), table["y"].to_numpy()
    lon, lat = unproject(tracks.crs, x, y, tracks._provenance.longitudes_to_360)
    return table.assign(lon=lon, lat=lat)
