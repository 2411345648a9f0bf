"""A Metropolis move of the path, the rates and the movement parameters together.

Where a state's bouts are shorter than the gaps between fixes, the fixes show how far it went, but
not whether it was brief and fast or longer and slower. The path then pins sigma, and sigma the
path. This move lengthens the state's part of every gap at once, scales its rate to match, and
shifts the movement parameters along a learnt direction. Every row keeps its state.
"""

import math
from typing import NamedTuple

import numpy as np

from .conjugate import total_of
from .jit import Floats, Ints, entry, kernel
from .movement_proposals import LangevinShape, along
from .paths import Cursor, Paths, advance, begin, decode_or_raise, encode

_TARGET_ACCEPTANCE = 0.44
_WIDEST = 1.0


class JointShape(NamedTuple):
    """By state. Tuning changes the arrays in place."""

    widths: Floats  # the SD of the log stretch
    directions: Floats  # (states, parameters): their shift for each unit of that
    gain: float  # of the adaptation. It is 0 after tuning.


@kernel
def _stretch_gap(
    paths: Paths, own: Cursor, start: float, end: float, state: int, log_factor: float
) -> float:
    """Move the gap's switches, which are `own`. Returns the log of the Jacobian."""
    factor, total, n_stretched = math.exp(log_factor), 0.0, 0
    now, current = start, own.state
    for k in range(own.next, own.stop + 1):
        until = paths.when[k] if k < own.stop else end
        total += (until - now) * (factor if current == state else 1.0)
        n_stretched += current == state
        if k < own.stop:
            now, current, paths.when[k] = until, paths.into[k], total
    shrink = (end - start) / total
    for k in range(own.next, own.stop):
        paths.when[k] = min(start + shrink * paths.when[k], end)
    return n_stretched * log_factor + (own.stop - own.next + 1) * math.log(shrink)


@entry
def stretched(
    stored: Floats, time: Floats, segments: Ints, n_states: int, state: int, log_factor: float
) -> tuple[Floats, float]:
    """The stored path with the state's pieces longer against the others; and the log Jacobian."""
    paths, log_jacobian = decode_or_raise(stored, time, segments, n_states), 0.0
    for segment in range(len(segments)):
        cursor = begin(paths, segment)
        for row in range(segments[segment, 0], segments[segment, 1] - 1):
            start, end = time[row], time[row + 1]
            after = advance(paths, cursor, end)
            if after.next > cursor.next and end > start:
                own = Cursor(cursor.state, cursor.next, after.next)
                log_jacobian += _stretch_gap(paths, own, start, end, state, log_factor)
            cursor = after
    return encode(paths, time, segments, len(stored)), log_jacobian


@entry
def matching_rates(
    logs: Floats, before: Floats, after: Floats, alpha: Floats, scale: Floats
) -> tuple[Floats, float]:
    """Log rates at the same quantiles given the new path; and the log ratio of their densities.

    `before` and `after` are the two paths' sufficient statistics. The ratio includes the paths'.
    """
    new, log_ratio = np.empty(logs.shape), 0.0
    for row in range(len(logs)):
        for state in range(logs.shape[1]):
            shape, prior = alpha[row, state], 1 / scale[row, state]
            for column in range(1, logs.shape[1]):
                shape += total_of(before, len(logs), row, state, column)
            old_time = prior + total_of(before, len(logs), row, state, 0)
            shift = math.log(old_time / (prior + total_of(after, len(logs), row, state, 0)))
            new[row, state], log_ratio = logs[row, state] + shift, log_ratio + shape * shift
    return new, log_ratio


@kernel
def adapt_joint(
    joint: JointShape,
    state: int,
    standard: float,
    chance: float,
    langevin: LangevinShape,
    before: Floats,
    after: Floats,
) -> None:
    """Turn the direction so that the move, of `standard` widths, leaves the gradient as it was."""
    width = joint.widths[state]
    for axis in range(len(before)):
        change = along(langevin, axis, after) - along(langevin, axis, before)
        if math.isfinite(change):
            pull = joint.gain * min(max(change, -2.0), 2.0) * standard / (1 + standard**2) / width
            for i in range(len(before)):
                joint.directions[state, i] += pull * langevin.axes[i, axis]
    joint.widths[state] = min(width * math.exp(joint.gain * (chance - _TARGET_ACCEPTANCE)), _WIDEST)
