"""A column of the tracks as a covariate: numbers, or else the levels of a factor."""

import difflib
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..editing import ADDED_ROW
from ..reading.table import MISSING

if TYPE_CHECKING:
    from ..tracks import Tracks

# The columns that the model reads, which nothing may replace.
OWN_COLUMNS = ["row", "animal", "segment", "time", "x", "y", "var_x", "var_y", "cov_xy"]
OWN_COLUMNS += ["error_source", "lon", "lat"]
SUN = ("solar_hour", "sun_elevation")
_MOST_LISTED = 5


def is_numeric(values: pd.Series) -> bool:
    return bool(values.dtype == float)


def as_covariate(values: pd.Series) -> pd.Series:
    """Floats, or else objects that are text or booleans. Missing values are NaN."""
    if pd.api.types.infer_dtype(values) == "boolean":
        return (
            values.astype(object)
            .map(lambda value: np.nan if pd.isna(value) else bool(value))
            .astype(object)
        )
    if pd.api.types.is_numeric_dtype(values):
        return pd.Series(values.to_numpy(float, na_value=np.nan), values.index)
    codes, found = pd.factorize(values)
    texts = pd.Series([str(value) for value in found], dtype=object)
    if values.name != "animal" and values.dtype != "category":
        with suppress(ValueError):  # "NA" is missing among numbers, but may be a level of a factor
            numbers = texts.mask(texts.str.strip().str.lower().isin(MISSING), "nan").astype(float)
            if numbers.notna().any() or not texts.str.strip().any():
                return pd.Series(np.append(numbers, np.nan)[codes], values.index)
    levels = np.array([*(text if text.strip() else np.nan for text in texts), np.nan], object)
    return pd.Series(levels[codes], values.index, dtype=object)


def suggestion(name: Any, known: list[str]) -> str:
    by_lower = {column.lower(): column for column in known}
    wanted = str(name).lower()
    near = difflib.get_close_matches(wanted, by_lower, 1) or [c for c in by_lower if wanted in c]
    return f"Did you mean {by_lower[near[0]]!r}? " if near else ""


def require_column(tracks: "Tracks", name: Any, argument: str) -> pd.Series:
    """One that the user has named, in this argument."""
    if isinstance(name, str) and name in tracks._frame:
        return tracks._frame[name]
    known = [column for column in tracks._frame if isinstance(column, str)]
    cure = f"{suggestion(name, known)}Use one of {known}."
    raise ValueError(
        f"{argument} names a column {name!r} that the tracks do not have. "
        + ("Add it with tracks.with_sun()." if name in SUN else cure)
    )


def in_rows(tracks: "Tracks", where: Any) -> str:
    """Such as "3 row(s): 4, 9, 10", by their numbers in the input."""
    rows = tracks._frame.loc[np.asarray(where), ["row", "time"]]
    names = [
        f"the one added at {time}" if row == ADDED_ROW else str(row)
        for row, time in rows.head(_MOST_LISTED).itertuples(index=False)
    ]
    return f"{len(rows)} row(s): {', '.join(names)}{'...' * (len(rows) > _MOST_LISTED)}"


def held_values(tracks: "Tracks", name: Any, argument: str) -> pd.Series:
    """A row with neither a position nor a value has the value of the row before it."""
    column = require_column(tracks, name, argument)
    if pd.api.types.is_datetime64_any_dtype(column):
        raise ValueError(
            f"{argument} uses the column {name!r}, which holds dates. Make a column of numbers "
            "from it, or use solar_hour from tracks.with_sun()."
        )
    values = as_covariate(column)
    has_own = values.notna() | tracks._layout.has_fix
    has_own.iloc[tracks._layout.segments[:, 0]] = True
    source = np.maximum.accumulate(np.where(has_own, np.arange(len(values)), 0))
    return values.take(source).reset_index(drop=True)


def complete_values(tracks: "Tracks", name: Any, argument: str) -> pd.Series:
    values = held_values(tracks, name, argument)
    if (missing := ~np.isfinite(values) if is_numeric(values) else values.isna()).any():
        raise ValueError(
            f"{argument} uses the column {name!r}, which is missing or infinite in "
            f"{in_rows(tracks, missing)}. Fill them in your table, for example with pandas' ffill "
            "or interpolate, or join a table of the known values with with_covariates, which "
            "holds each until the next."
        )
    return values


def with_columns(tracks: "Tracks", columns: dict[str, Any]) -> "Tracks":
    """Any of the same names are replaced."""
    if own := [name for name in columns if name in OWN_COLUMNS]:
        raise ValueError(f"The tracks need their own column {own[0]!r}. Give yours another name.")
    frame = tracks._frame.copy()
    for name, values in columns.items():
        frame[name] = values
    return type(tracks)(frame, tracks._provenance)
