"""The speed filter: drop as few fixes as possible, so that no step is impossibly fast.

A step is too fast only if it still is after taking off three SDs of the two fixes' combined error,
measured along the step. Keeping the longest possible chain of fixes, where a forward pass would
keep the first, means that a wild fix cannot take its good neighbours with it.
"""

import math

import numba
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .layout import Layout

_SDS = 3.0
_LOOK_BACK = 2000  # fixes; it bounds the time that a hopeless max_speed can take


@numba.njit
def _is_possible(fixes: np.ndarray, j: int, i: int, max_speed: float) -> tuple[bool, float]:
    dt, dx, dy = fixes[i, 0] - fixes[j, 0], fixes[i, 1] - fixes[j, 1], fixes[i, 2] - fixes[j, 2]
    distance = math.hypot(dx, dy)
    if distance == 0:
        return True, 0.0
    var_x, var_y, cov_xy = (
        fixes[i, 3] + fixes[j, 3],
        fixes[i, 4] + fixes[j, 4],
        fixes[i, 5] + fixes[j, 5],
    )
    sd = math.sqrt(max(dx * dx * var_x + dy * dy * var_y + 2 * dx * dy * cov_xy, 0.0)) / distance
    return distance - _SDS * sd <= (max_speed * dt if dt > 0 else 0.0), distance


@numba.njit
def _longest_chain(fixes: np.ndarray, max_speed: float) -> NDArray[np.bool_]:
    """Of equally long chains, the one that travels least. Columns: time, x, y and the error."""
    n = len(fixes)
    count, travel, previous = np.ones(n, np.int64), np.zeros(n), np.full(n, -1)
    leader = np.zeros(n, np.int64)  # the end of the best chain among the fixes up to here
    for i in range(1, n):
        for back in range(min(i, _LOOK_BACK) + 1):
            j = i - back if back else leader[i - 1]
            if count[leader[j]] + 1 < count[i]:
                break
            possible, distance = _is_possible(fixes, j, i, max_speed)
            if possible and (count[j] + 1, -travel[j] - distance) > (count[i], -travel[i]):
                count[i], travel[i], previous[i] = count[j] + 1, travel[j] + distance, j
        best = leader[i - 1]
        leader[i] = i if (count[i], -travel[i]) > (count[best], -travel[best]) else best
    kept, i = np.zeros(n, np.bool_), leader[-1]
    while i >= 0:
        kept[i], i = True, previous[i]
    return kept


def too_fast(frame: pd.DataFrame, layout: Layout, max_speed: float) -> NDArray[np.bool_]:
    columns = np.column_stack([layout.time, layout.xy, frame[["var_x", "var_y", "cov_xy"]]])
    unwanted, has_fix = np.zeros(len(frame), bool), layout.has_fix
    for first, stop, _ in layout.segments:
        rows = first + np.flatnonzero(has_fix[first:stop])
        unwanted[rows] = ~_longest_chain(np.ascontiguousarray(columns[rows]), float(max_speed))
    return unwanted
