"""What the other layers may ask of a `Tracks`. None of it is public.

Nothing here is copied for safety, so callers must not change what they are given.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import ARGOS_SOURCES
from .covariates.columns import as_covariate, require_column
from .layout import Layout
from .projection import ErrorCovariance, from_grid, is_centred
from .queries import with_lon_lat
from .tracks import Tracks

_ROUNDING = 1e-3  # of an error's variance, in going to a projection and back


def require_tracks(value: Any, argument: str) -> Tracks:
    if not isinstance(value, Tracks):
        raise TypeError(
            f"{argument} must be a Tracks, not {type(value).__name__}. "
            "Make one with read_tracks(file) or Tracks.from_arrays(time, xy)."
        )
    return value


def layout_of(tracks: Tracks) -> Layout:
    return tracks._layout


def columns_of(tracks: Tracks, *names: str) -> pd.DataFrame:
    """Some of the columns that every `Tracks` has, or `lon` and `lat` if it has a projection."""
    return tracks._frame[list(names)]


def column_of(tracks: Tracks, name: str, argument: str) -> pd.Series:
    """A column that the user has named, in this argument."""
    return require_column(tracks, name, argument)


def input_rows(tracks: Tracks) -> NDArray[np.int64]:
    """Each row's number in the user's file, which is the one to give in a message."""
    return tracks._frame["row"].to_numpy()


def error_sources(tracks: Tracks) -> pd.Series:
    """Where each row's stated error came from, such as "ellipse" or "hdop"."""
    return tracks._frame["error_source"]


def is_mostly_argos(tracks: Tracks) -> bool:
    return bool(error_sources(tracks)[tracks._layout.has_fix].isin(ARGOS_SOURCES).mean() > 0.5)


def notes_of(tracks: Tracks) -> tuple[str, ...]:
    """How the file was read."""
    return tracks._provenance.notes


def with_positions(
    tracks: Tracks, xy: NDArray[np.float64], note: str | None = None, **columns: Any
) -> Tracks:
    """The same rows at other positions. A `note` replaces those on how the file was read."""
    frame = with_lon_lat(tracks, tracks._frame.assign(x=xy[:, 0], y=xy[:, 1], **columns))
    notes = notes_of(tracks) if note is None else (note,)
    return Tracks(frame, replace(tracks._provenance, notes=notes))


def only_rows(tracks: Tracks, kept: NDArray[np.bool_]) -> Tracks:
    """The others must have no position."""
    return Tracks(tracks._frame[kept], tracks._provenance)


def each_animal(tracks: Tracks) -> Iterator[Tracks]:
    """Unlike `select`, this does not list all the other animals' rows in each one's `dropped`."""
    for _, rows in tracks._frame.groupby("animal", sort=False, observed=True):
        yield Tracks(rows.assign(segment=pd.factorize(rows["segment"])[0]), tracks._provenance)


def covariate_digest(tracks: Tracks, names: Iterable[str]) -> str:
    """Of those of these columns that the tracks have. It is empty if there are none."""
    columns = [
        as_covariate(tracks._frame[name]).tolist() for name in names if name in tracks._frame
    ]
    return hashlib.sha256(json.dumps(columns).encode()).hexdigest() if columns else ""


def fingerprint(tracks: Tracks) -> str:
    """Of the fixes, as a fit sees them. Row numbers do not count: they move with other animals."""
    layout, crs = tracks._layout, None if tracks.crs is None else tracks.crs.srs
    words = [tracks.animals, crs, layout.dated, error_sources(tracks).tolist()]
    digest = hashlib.sha256(json.dumps(words).encode())
    for numbers in (layout.clock, layout.segments, layout.xy, layout.error):
        digest.update(numbers.tobytes())
    return digest.hexdigest()


def _errors_on_the_ground(tracks: Tracks) -> NDArray[np.float64]:
    assert tracks.crs is not None
    fixes = tracks._frame[tracks._layout.has_fix]
    lon, lat, *error = (
        fixes[name].to_numpy(float) for name in ("lon", "lat", *ErrorCovariance._fields)
    )
    return np.array(from_grid(tracks.crs, lon, lat, ErrorCovariance(*error)))


def differ_only_in_centre(first: Tracks, second: Tracks) -> bool:
    """Whether they are the same fixes, in default projections that other animals have moved."""
    columns = ["animal", "segment", "time", "lon", "lat", "error_source"]
    if not (is_centred(first.crs) and is_centred(second.crs) and len(first) == len(second)):
        return False
    ours, theirs = first._frame[columns], second._frame[columns]
    if not ((ours == theirs) | (ours.isna() & theirs.isna())).all(axis=None):
        return False
    before, after = _errors_on_the_ground(first), _errors_on_the_ground(second)
    return bool((np.abs(after - before) <= _ROUNDING * (before[0] + before[1])).all())
