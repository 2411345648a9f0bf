"""Checks on tracks given as arrays."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .clock import is_dated, to_clock, to_utc
from .projection import looks_like_degrees

DEFAULT_ANIMAL = "animal"

# Values of the column `error_source`.
NO_ERROR, ELLIPSE = "none", "ellipse"
ARGOS_SOURCES = (ELLIPSE, "radius", "class")


def _refuse_first(bad: Any, problem: str) -> None:
    if bad.any():
        raise ValueError(problem.format(row=int(np.argmax(bad))))


def _numbers(value: ArrayLike, argument: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    try:
        array: NDArray[np.float64] = np.ma.filled(
            np.ma.array(value, dtype=float, copy=True), np.nan
        )
    except (TypeError, ValueError):
        raise ValueError(f"{argument} must be an array of numbers with shape {shape}.") from None
    if array.shape != shape:
        raise ValueError(
            f"{argument} has shape {array.shape}. Give {shape}: one row for each time."
        )
    return array


def _times(time: Any) -> pd.Series:
    if np.ndim(time) != 1:
        raise ValueError(f"time has shape {np.shape(time)}. Give a one-dimensional array.")
    times = pd.Series(time).reset_index(drop=True)
    if pd.api.types.is_timedelta64_dtype(times):
        raise ValueError("time holds durations. Divide them by your unit of time, or give dates.")
    times = to_utc(times) if is_dated(times) else pd.Series(_numbers(time, "time", (len(times),)))
    unusable = times.isna().to_numpy() | np.isinf(to_clock(times))
    _refuse_first(unusable, "time is missing or infinite in row {row}. Correct or remove the row.")
    return times


def _animals(animal: Any, rows: int) -> pd.Series:
    if np.ndim(animal) == 0:
        return pd.Series([DEFAULT_ANIMAL if animal is None else str(animal)] * rows)
    if np.shape(animal) != (rows,):
        raise ValueError(f"animal has shape {np.shape(animal)}. Give ({rows},), or one name.")
    names = pd.Series(animal).reset_index(drop=True)
    _refuse_first(names.isna().to_numpy(), "animal is missing in row {row}. Name it.")
    return names.astype(str)


def _covariances(error_cov: ArrayLike | None, has_fix: NDArray[np.bool_]) -> pd.DataFrame:
    shape = (len(has_fix), 2, 2)
    cov = np.zeros(shape) if error_cov is None else _numbers(error_cov, "error_cov", shape)
    cov[~has_fix] = 0
    _refuse_first(
        ~np.isfinite(cov).all(axis=(1, 2)),
        "error_cov is missing or infinite in row {row}. Give zeros for an exact fix.",
    )
    var_x, var_y, upper, lower = cov[:, 0, 0], cov[:, 1, 1], cov[:, 0, 1], cov[:, 1, 0]
    largest = np.sqrt(np.abs(var_x * var_y))
    rounding = 1e-9 * largest
    invalid = (var_x < 0) | (var_y < 0) | (np.abs(upper) > largest + rounding)
    _refuse_first(
        invalid | (np.abs(upper - lower) > rounding),
        "error_cov in row {row} is not symmetric positive semi-definite. Give "
        "[[var_x, cov_xy], [cov_xy, var_y]], with cov_xy^2 at most var_x * var_y.",
    )
    source = np.where(var_x + var_y > 0, "user", NO_ERROR)
    return pd.DataFrame({"var_x": var_x, "var_y": var_y, "cov_xy": upper, "error_source": source})


def frame_from_arrays(
    time: ArrayLike, xy: ArrayLike, animal: Any, error_cov: ArrayLike | None
) -> pd.DataFrame:
    times = _times(time)
    rows = len(times)
    if rows < 2:
        raise ValueError(f"time has {rows} row(s). A track needs at least two fixes.")
    position, names = _numbers(xy, "xy", (rows, 2)), _animals(animal, rows)
    _refuse_first(
        np.isinf(position).any(axis=1),
        "xy is infinite in row {row}. Use NaN for a row with no position.",
    )
    has_fix = ~np.isnan(position[:, 0] + position[:, 1])
    position[~has_fix] = np.nan

    if looks_like_degrees(position[:, 0], position[:, 1], largest_step=0.1):
        warnings.warn(
            "xy looks like longitude and latitude, but from_arrays takes it as planar. "
            "If it is in degrees, put it in a DataFrame and use read_tracks, which projects it.",
            stacklevel=3,
        )

    segment, animals = pd.factorize(names)
    change = np.diff(segment, prepend=-1)
    _refuse_first(
        change < 0,
        "animal returns to an earlier name in row {row}. Sort the rows by animal, then time.",
    )
    clock = to_clock(times)
    _refuse_first(
        (change == 0) & (np.diff(clock, prepend=clock[0]) < 0),
        "time goes backwards in row {row}. Sort the rows by time, or pass animal= if they belong "
        "to several animals.",
    )
    counts = np.bincount(segment, weights=has_fix)
    if counts.min() < 2:
        raise ValueError(
            f"xy has {counts.min():.0f} position(s) for {animals[counts.argmin()]!r}. "
            "A track needs at least two fixes: add more or leave that animal out."
        )
    _refuse_first(
        (change != 0) & ~has_fix,
        "xy is missing in row {row}, the first of its animal. Begin each track with a position.",
    )
    columns = {"row": np.arange(rows), "animal": names, "segment": segment, "time": times}
    frame = pd.DataFrame({**columns, "x": position[:, 0], "y": position[:, 1]})
    return frame.join(_covariances(error_cov, has_fix))
