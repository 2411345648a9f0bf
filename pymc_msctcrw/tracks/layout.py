"""Tracks as the plain arrays that the kernels take."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .arrays import ELLIPSE
from .clock import Clock, to_clock, to_model_time


class Layout(NamedTuple):
    """See `pymc_msctcrw.kernels` for `time`, `segments`, `xy` and `error`."""

    clock: Clock
    time: NDArray[np.float64]
    segments: NDArray[np.int64]
    xy: NDArray[np.float64]
    error: NDArray[np.float64]
    is_ellipse: NDArray[np.bool_]  # whether the row's error is a stated Argos ellipse

    @property
    def has_fix(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.xy[:, 0])

    @property
    def segment_of_row(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.segments)), self.segments[:, 1] - self.segments[:, 0])

    @property
    def bounds(self) -> NDArray[np.int64]:
        """Segment g has the rows `bounds[g]` to `bounds[g + 1]`."""
        return np.append(self.segments[:, 0], len(self.time))

    @property
    def n_animals(self) -> int:
        return int(self.segments[-1, 2]) + 1

    @property
    def dated(self) -> bool:
        return self.clock.dtype == np.int64

    def ends(self) -> tuple[Clock, Clock]:
        """The clock at each segment's first row and at its last."""
        return self.clock[self.segments[:, 0]], self.clock[self.segments[:, 1] - 1]

    def interpolated(self) -> NDArray[np.float64]:
        """`xy`, with the rows that have no position put on straight lines between the fixes."""
        xy, has_fix = self.xy.copy(), self.has_fix
        for first, stop, _ in self.segments[np.unique(self.segment_of_row[~has_fix])]:
            time, known = self.time[first:stop], has_fix[first:stop]
            for axis in xy[first:stop].T:
                axis[~known] = np.interp(time[~known], time[known], axis[known])
        return xy

    def gaps(self) -> "Gaps":
        rows = np.flatnonzero(self.has_fix)
        joined = np.diff(self.segment_of_row[rows]) == 0
        start, end = rows[:-1][joined], rows[1:][joined]
        distance = np.hypot(*(self.xy[end] - self.xy[start]).T)
        return Gaps(start, end, self.time[end] - self.time[start], distance)

    def median_interval(self) -> float:
        """Between fixes at different times; NaN if there are none."""
        interval = self.gaps().interval
        return float(np.median(interval[interval > 0])) if interval.any() else np.nan


class Gaps(NamedTuple):
    """Each pair of consecutive fixes in a segment: their rows, and what lies between."""

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    interval: NDArray[np.float64]
    distance: NDArray[np.float64]


def narrowest_variance(error: NDArray[np.float64]) -> NDArray[np.float64]:
    """(rows,): that of each error along its short axis."""
    if error.ndim == 1:
        return error
    var_x, var_y, cov_xy = error[:, 0, 0], error[:, 1, 1], error[:, 0, 1]
    return np.maximum((var_x + var_y) / 2 - np.hypot((var_x - var_y) / 2, cov_xy), 0)


def lay_out(frame: pd.DataFrame) -> Layout:
    clock = to_clock(frame["time"])
    first = np.flatnonzero(np.diff(frame["segment"].to_numpy(), prepend=-1))
    stop = np.append(first[1:], len(frame))
    animal = pd.factorize(frame["animal"].iloc[first])[0]
    var_x, var_y, cov_xy = (frame[name].to_numpy(float) for name in ("var_x", "var_y", "cov_xy"))
    if np.array_equal(var_x, var_y) and not cov_xy.any():
        error = var_x.copy()
    else:
        error = np.column_stack([var_x, cov_xy, cov_xy, var_y]).reshape(-1, 2, 2)
    return Layout(
        clock=clock,
        time=to_model_time(clock - np.repeat(clock[first], stop - first)),
        segments=np.column_stack([first, stop, animal]).astype(np.int64),
        xy=np.column_stack([frame["x"], frame["y"]]).astype(float),
        error=error,
        is_ellipse=(frame["error_source"] == ELLIPSE).to_numpy(bool),
    )
