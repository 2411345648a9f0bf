"""A Metropolis move of the path, the rates and the movement parameters together.

Where a state's bouts are shorter than the gaps between fixes, the fixes show how far it went, but
not whether it was brief and fast or longer and slower. The path then pins sigma, and sigma the
path. This move lengthens the state's part of every gap at once, scales its rate to match, and
shifts the movement parameters along a learnt direction. Every row keeps its state.

A second kind serves a state that forgets its velocity quickly, as at rest. The animal glides on for
about tau after it enters that state, so the fixes show only when it entered plus tau. This move
shifts all those entries at once, and tuning learns to shift tau against them.
"""

import math
from typing import NamedTuple

import numpy as np

from .conjugate import total_of
from .jit import Floats, Ints, entry, kernel
from .movement_proposals import LangevinShape, along
from .paths import Cursor, Paths, advance, begin, decode_or_raise, encode

_TARGET_ACCEPTANCE = 0.44
_WIDEST = 2.0


class JointShape(NamedTuple):
    """By kind: a stretch of each state, and last the shift. Tuning changes the arrays in place."""

    widths: Floats  # the SD of the log stretch
    directions: Floats  # (kinds, parameters): their shift for each unit of that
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


@kernel
def _slide(at: float, length: float, reach: float, amount: float) -> float:
    """Where a point in (0, length) ends up, at `reach` a unit of `amount`, or less near an end.

    Within `reach` of an end, its distance from that end changes by a factor of e in each unit.
    """
    middle = length / reach - 2
    if at < reach:
        place = math.log(at / reach)
    elif length - at < reach:
        place = middle - math.log((length - at) / reach)
    else:
        place = at / reach - 1
    place += amount
    if place < 0:
        return reach * math.exp(place)
    return length - reach * math.exp(middle - place) if place > middle else reach * (place + 1)


@entry
def shifted(
    stored: Floats,
    time: Floats,
    segments: Ints,
    n_states: int,
    state: int,
    tau: float,
    amount: float,
) -> tuple[Floats, float]:
    """The stored path with each entry into the state `amount` taus later; and the log Jacobian.

    None passes a row or another switch.
    """
    paths, log_jacobian = decode_or_raise(stored, time, segments, n_states), 0.0
    for segment in range(len(segments)):
        (_, first, stop), row = begin(paths, segment), segments[segment, 0]
        for k in range(first, stop):
            while time[row + 1] < paths.when[k]:
                row += 1
            start = max(time[row], paths.when[k - 1]) if k > first else time[row]
            end = min(time[row + 1], paths.when[k + 1]) if k + 1 < stop else time[row + 1]
            if paths.into[k] == state and start < paths.when[k] < end:
                old, length = paths.when[k] - start, end - start
                reach = min(tau, length / 2)
                new = _slide(old, length, reach, amount)
                speeds = min(new, length - new, reach) / min(old, length - old, reach)
                paths.when[k] = start + new
                log_jacobian += 0.0 if speeds == 1 else math.log(speeds)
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
    kind: int,
    standard: float,
    chance: float,
    langevin: LangevinShape,
    before: Floats,
    after: Floats,
) -> None:
    """Turn the direction so that the move, of `standard` widths, leaves the gradient as it was."""
    width = joint.widths[kind]
    for axis in range(len(before)):
        change = along(langevin, axis, after) - along(langevin, axis, before)
        if math.isfinite(change):
            pull = joint.gain * min(max(change, -2.0), 2.0) * standard / (1 + standard**2) / width
            for i in range(len(before)):
                joint.directions[kind, i] += pull * langevin.axes[i, axis]
    joint.widths[kind] = min(width * math.exp(joint.gain * (chance - _TARGET_ACCEPTANCE)), _WIDEST)
