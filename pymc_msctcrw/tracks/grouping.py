"""Cutting the tracked time into groups: by animal, day, hour or covariate."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .clock import MICROSECONDS_PER_HOUR, Clock, from_clock, to_model_time
from .covariates.columns import SUN, complete_values, held_values, is_numeric, suggestion
from .grid import grid
from .layout import Layout
from .projection import Floats
from .tracks import Tracks

Ints = NDArray[np.int64]

_HOURS_IN = {"day": 24, "hour": 1}
_SOLAR_HOUR = SUN[0]
_MOST_VALUES, _BINS = 24, 8  # of a numeric covariate


class Groups(NamedTuple):
    """Stretches of time that together make up the segments, laid out as rows are.

    Each runs from its `time` to the next. A segment's last has no length, and marks its end.
    """

    table: pd.DataFrame  # a row for each group, with its keys
    group: Ints  # of each stretch
    time: Floats
    segments: Ints

    @property
    def lengths(self) -> Floats:
        return np.maximum(np.diff(self.time, append=0), 0)

    @property
    def segment(self) -> Ints:
        return np.repeat(np.arange(len(self.segments)), self.segments[:, 1] - self.segments[:, 0])

    def totals(self, values: Floats) -> Floats:
        return np.bincount(self.group, values, len(self.table)).astype(float, copy=False)


def _checked_keys(tracks: Tracks, keys: list[Any]) -> list[str]:
    columns = [c for c in tracks._frame if isinstance(c, str) and c != "time"]
    for key in keys:
        if key in list(_HOURS_IN) and not (tracks._dated or key in columns):
            raise ValueError(
                f"by has {key!r}, but these tracks have no dates. Add a column of that name with "
                "with_covariates, before fitting."
            )
        if key not in (known := [*_HOURS_IN, *columns]):
            raise ValueError(
                f'by has {key!r}. {suggestion(key, known)}Give "animal", "day", "hour", a column '
                f"that the tracks had when they were fitted, or a list of these: {known}."
            )
    return list(dict.fromkeys(keys))


def _covariate(tracks: Tracks, name: str) -> pd.Series:
    values = held_values(tracks, name, "by")
    if not is_numeric(values) or values.nunique() <= _MOST_VALUES:
        return values
    finite = values[np.isfinite(values)]
    width = round_number((finite.max() - finite.min()) / _BINS)
    first, last = np.floor(np.round([finite.min() / width, finite.max() / width], 9))
    digits = 1 - int(np.floor(np.log10(width)))  # or three times 0.2 would be just over 0.6
    edges = np.round(width * np.arange(first, last + 2), digits)
    return pd.cut(values.clip(lower=edges[0]), edges, right=False, precision=15)


def round_number(least: float) -> float:
    """The next of 1, 2, 5, 10... or of 0.5, 0.2..."""
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(power * step for step in (1, 2, 5, 10) if power * step >= least))


def _whole_solar_hours(layout: Layout, solar: Floats) -> tuple[Ints, Clock]:
    """Their segments and times. Solar time runs on from each row as the clock does."""
    counts = np.maximum(np.ceil(solar % 1 + np.diff(layout.time, append=0)) - 1, 0).astype(np.int64)
    row = np.repeat(np.arange(len(counts)), counts)
    hours = np.arange(len(row)) - (np.cumsum(counts) - counts)[row] + 1 - solar[row] % 1
    clock = layout.clock[row] + (hours * MICROSECONDS_PER_HOUR).astype(np.int64)
    return layout.segment_of_row[row], np.minimum(clock, layout.clock[row + 1])


def _cuts(layout: Layout, more: list[tuple[Ints, Clock]]) -> tuple[Ints, Clock, Ints]:
    """The segment, the clock and the row in force, at each row and at each of these times."""
    segment, clock = map(
        np.concatenate, zip((layout.segment_of_row, layout.clock), *more, strict=True)
    )
    n_rows = len(layout.clock)
    order = np.lexsort((clock, segment))
    return segment[order], clock[order], np.maximum.accumulate(np.where(order < n_rows, order, 0))


def group_time(tracks: Tracks, by: Any) -> Groups:
    """Days and hours are in UTC. A covariate holds from its row to the next."""
    keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    if any(key in SUN and key not in tracks._frame for key in keys):
        tracks = tracks.with_sun()
    layout, keys = tracks._layout, _checked_keys(tracks, keys)
    more = [grid(layout, _HOURS_IN[key]) for key in keys if key in _HOURS_IN and layout.dated]
    if _SOLAR_HOUR in keys and layout.dated:
        solar = complete_values(tracks, _SOLAR_HOUR, "by").to_numpy(float)
        more.append(_whole_solar_hours(layout, solar))
    segment, clock, row = _cuts(layout, more)
    table = pd.DataFrame(index=range(len(clock)))
    for key in keys:
        if not (layout.dated and key in (*_HOURS_IN, _SOLAR_HOUR)):
            table[key] = _covariate(tracks, key).take(row).array
        elif key == _SOLAR_HOUR:
            middle = clock - layout.clock[row] + np.maximum(np.diff(clock, append=0), 0) / 2
            table[key] = (solar[row] + middle / MICROSECONDS_PER_HOUR).astype(np.int64) % 24
        elif key == "day":
            table[key] = from_clock(clock).dt.floor("D")
        else:
            table[key] = clock // MICROSECONDS_PER_HOUR % 24

    is_last = np.diff(segment, append=-1) != 0
    has_length = ~is_last & (np.diff(clock, append=clock[-1]) > 0)
    group = np.zeros(len(clock), np.int64)
    if keys:
        grouped = table[has_length].groupby(keys, dropna=False, observed=True)
        group[has_length] = grouped.ngroup()
    first = np.flatnonzero(has_length)[np.unique(group[has_length], return_index=True)[1]]

    kept = np.flatnonzero(has_length | is_last)
    continues = (np.diff(group[kept], prepend=-1) == 0) & (np.diff(segment[kept], prepend=-1) == 0)
    kept = kept[is_last[kept] | ~continues]
    bounds = np.searchsorted(segment[kept], np.arange(len(layout.segments) + 1))
    return Groups(
        table.take(first).reset_index(drop=True),
        group[kept],
        to_model_time(clock[kept] - layout.ends()[0][segment[kept]]),
        np.column_stack([bounds[:-1], bounds[1:], layout.segments[:, 2]]),
    )
