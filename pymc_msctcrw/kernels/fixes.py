"""The rows reduced to what the filter needs: one fix at each time that has any.

Rows with no position are left out, which integrates them out. Fixes that share a time are fused
into one. Every gap then has a positive length, so even an exact fix is never infinitely
informative about the fix before it.
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, kernel, routine
from .plane import (
    Block,
    Vector,
    determinant,
    diagonal,
    dot,
    inverse,
    is_positive,
    load,
    store,
    symmetric,
)

LOG_2PI = math.log(2 * math.pi)


class Fixes(NamedTuple):
    """Segment g has the fixes `bounds[g]` to `bounds[g + 1]`."""

    time: Floats
    xy: Floats
    error: Floats
    row: Ints  # the first that each came from; and after the last fix, the number of rows
    bounds: Ints
    constant: Floats  # by segment: the part of the log-likelihood that no path can change


class Estimate(NamedTuple):
    """A Gaussian over one position."""

    mean: Vector
    variance: Block


@kernel
def fuse(first: Estimate, second: Estimate) -> Estimate:
    """What two independent estimates say together. Of two exact ones, the first stands."""
    total = first.variance + second.variance
    if not is_positive(total):
        return first
    gain = first.variance * inverse(total)
    return Estimate(
        first.mean + gain * (second.mean - first.mean), symmetric(gain * second.variance)
    )


@kernel
def no_estimate(like: Block) -> Estimate:
    return Estimate(Vector(math.nan, math.nan), 0.0 * like)


@kernel
def fuse_rows(
    estimate: Estimate, fixes: Fixes, i: int, left_out: int, xy: Floats, error: Floats
) -> Estimate:
    """The estimate, relative to fix i, with that fix's rows fused in, except for one."""
    for row in range(fixes.row[i], fixes.row[i + 1]):
        if row != left_out and not math.isnan(xy[row, 0]):
            fix = Estimate(load(xy, row) - load(fixes.xy, i), load(error, row))
            estimate = fix if math.isnan(estimate.mean.x) else fuse(estimate, fix)
    return estimate


@kernel
def step_to(fixes: Fixes, i: int) -> Vector:
    return load(fixes.xy, i) - load(fixes.xy, i - 1)


@kernel
def _fold_in(fixes: Fixes, i: int, position: Vector, error: float) -> float:
    """Fold a simultaneous fix into fix i. Returns the log density of their difference."""
    own_error, difference = load(fixes.error, i), position - load(fixes.xy, i)
    total = own_error + error
    if not is_positive(total):
        return 0.0 if dot(difference, difference) == 0 else -math.inf  # a copy says nothing new
    fused = fuse(Estimate(load(fixes.xy, i), own_error), Estimate(position, error))
    store(fixes.xy, i, fused.mean)
    store(fixes.error, i, fused.variance)
    quadratic = dot(difference, inverse(total) * difference)
    return -LOG_2PI - (math.log(determinant(total)) + quadratic) / 2


@kernel
def _gather_segment(
    fixes: Fixes, segment: int, time: Floats, xy: Floats, error: Floats, first: int, stop: int
) -> None:
    count, constant = fixes.bounds[segment], 0.0
    for row in range(first, stop):
        position, own_error = load(xy, row), load(error, row)
        missing = math.isnan(position.x + position.y)
        if missing and row > first:
            continue
        variance = diagonal(own_error)
        if missing or not 0 <= variance.x + variance.y < math.inf:
            constant = -math.inf
        if row > first and time[row] == fixes.time[count - 1]:
            constant += _fold_in(fixes, count - 1, position, own_error)
        else:
            fixes.time[count], fixes.row[count] = time[row], row
            store(fixes.xy, count, position)
            store(fixes.error, count, own_error)
            count += 1
    fixes.bounds[segment + 1], fixes.row[count] = count, stop
    fixes.constant[segment] = constant - (count - fixes.bounds[segment] - 1) * LOG_2PI


@routine
def gather(time: Floats, segments: Ints, xy: Floats, error: Floats) -> Fixes:
    if len(xy) != len(time) or xy.shape[1] != 2:
        raise ValueError("The fixes must have shape (rows, 2): one x and y for each row of tracks.")
    fixes = Fixes(
        np.empty(len(time)),
        np.empty(xy.shape),
        np.empty(error.shape),
        np.empty(len(time) + 1, np.int64),
        np.zeros(len(segments) + 1, np.int64),
        np.empty(len(segments)),
    )
    for segment in range(len(segments)):
        _gather_segment(fixes, segment, time, xy, error, segments[segment, 0], segments[segment, 1])
    return fixes
