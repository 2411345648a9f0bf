"""Joining a table of covariates to tracks, by animal, by time or by both."""

import os
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..clock import Clock, from_clock, to_clock
from ..editing import with_rows_at
from ..reading.opening import open_table
from ..reading.table import is_number, mostly
from ..reading.times import read_times
from .columns import with_columns

if TYPE_CHECKING:
    from ..tracks import Tracks

_KEYS = ("animal", "time")
_LONGEST_HELD = 3  # times the table's own longest step


def _read_file(file: str | os.PathLike[str], dated: bool) -> pd.DataFrame:
    """As forgivingly as a file of tracks is read."""
    options = dict.fromkeys(("decimal", "sheet", "encoding", "separator")) | {"animal": "animal"}
    table, columns = open_table(file, options).table, {}
    for name in table.frame:
        if name.lower() == "time":
            columns["time"] = read_times(table, [name], None, None, None, dated)
        elif name.lower() == "animal":
            columns["animal"] = table.labels(name)
        else:
            is_numeric = mostly(is_number, table.cells(name))
            columns[name] = table.numbers(name) if is_numeric else table.labels(name)
    return pd.DataFrame(columns).reset_index(drop=True)


def _read(table: Any, dated: bool) -> pd.DataFrame:
    if isinstance(table, str | os.PathLike):
        return _read_file(table, dated)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table is a {type(table).__name__}. Give a DataFrame, or a file.")
    return table.reset_index(drop=not set(_KEYS) & set(table.index.names) - set(table))


def _clock(times: pd.Series, dated: bool) -> Clock:
    if times.isna().any():
        raise ValueError(f"The table has no time in row {times.isna().argmax()}. Remove the row.")
    if pd.api.types.is_numeric_dtype(times) == dated:
        wanted = "dates" if dated else "numbers"
        raise ValueError(f"The tracks' times are {wanted}, and the table's are not. Give {wanted}.")
    try:
        return to_clock(pd.to_datetime(times, utc=True, format="ISO8601") if dated else times)
    except (ValueError, TypeError):
        raise ValueError(
            "The table's times could not be read as dates. Give timestamps, or text like "
            '"2008-04-09 15:00".'
        ) from None


def _keys(tracks: "Tracks", table: pd.DataFrame) -> pd.DataFrame:
    keys = table[[key for key in _KEYS if key in table]].copy()
    if keys.empty or len(keys.columns) == len(table.columns):
        raise ValueError(
            f"The table has {len(table)} row(s), and the columns {list(table)}. Give it a column "
            '"animal" or "time", or both, and a column for each covariate.'
        )
    if "animal" in keys:
        keys["animal"] = keys["animal"].astype(str)
        if absent := [name for name in tracks.animals if name not in set(keys["animal"])]:
            raise ValueError(
                f"The table has no row for the animal {absent[0]!r}: it has "
                f"{keys['animal'].unique()[:5].tolist()}. Add one, or select the other animals."
            )
    if "time" in keys:
        keys["time"] = _clock(keys["time"], tracks._dated)
    if keys.duplicated().any():
        rows = np.flatnonzero((keys == keys.iloc[keys.duplicated().argmax()]).all(axis=1))
        shared = " and ".join(f"{key} {table[key].iloc[rows[0]]}" for key in keys)
        raise ValueError(
            f"The table repeats a key: rows {rows[0]} and {rows[1]} both have {shared}. Keep one "
            "row for each, or average them."
        )
    return keys


def _rows_by_animal(tracks: "Tracks", keys: pd.DataFrame) -> list[pd.DataFrame]:
    """For each of the tracks' animals, its keys in order of time."""
    keys = keys.sort_values("time") if "time" in keys else keys
    if "animal" not in keys:
        return [keys] * len(tracks.animals)
    groups = dict(list(keys.groupby("animal", sort=False)))
    return [groups[name] for name in tracks.animals]


def _with_times_of(tracks: "Tracks", by_animal: list[pd.DataFrame]) -> "Tracks":
    layout, clocks = tracks._layout, []
    for animal, start, end in zip(layout.segments[:, 2], *layout.ends(), strict=True):
        times = by_animal[animal]["time"].to_numpy()
        clocks.append(times[(times > start) & (times < end)])
    segment = np.repeat(np.arange(len(clocks)), list(map(len, clocks)))
    return with_rows_at(tracks, segment, np.concatenate(clocks))


def _warn_if_outdated(tracks: "Tracks", by_animal: list[pd.DataFrame]) -> None:
    """A table of one time for an animal may well be meant to hold for ever."""
    ends = dict(zip(tracks._layout.segments[:, 2], tracks._layout.ends()[1], strict=True))
    for animal, keys in enumerate(by_animal):
        times = keys["time"].to_numpy()
        if len(times) > 1 and ends[animal] - times[-1] > _LONGEST_HELD * np.diff(times).max():
            last, end = from_clock(np.array([times[-1], ends[animal]]))
            warnings.warn(
                f"The table ends at {last}, but the track of {tracks.animals[animal]!r} goes on to "
                f"{end}. Its last values are held until then. Check that the table is whole.",
                stacklevel=4,
            )
            return


def with_covariates(tracks: "Tracks", table: Any) -> "Tracks":
    keys = _keys(tracks, table := _read(table, tracks._dated))
    by_animal = _rows_by_animal(tracks, keys)
    tracks = _with_times_of(tracks, by_animal) if "time" in keys else tracks
    layout, source = tracks._layout, np.empty(len(tracks), np.int64)
    for first, stop, animal in layout.segments:
        own = by_animal[animal]
        passed = (
            np.searchsorted(own["time"], layout.clock[first:stop], "right") if "time" in own else 1
        )
        source[first:stop] = np.append(-1, own.index)[passed]
    if (source < 0).all():
        raise ValueError("The table's times are all later than the tracks. Check their dates.")
    if "time" in keys:
        _warn_if_outdated(tracks, by_animal)
    values = table.drop(columns=list(keys)).reindex(source).reset_index(drop=True)
    return with_columns(tracks, dict(values.items()))
