"""The Kalman filter, given a path.

    predict:  m = A m                 P = A P A' + Q
    update:   S = P_zz + H            r = y - m_z
              m = m + P_.z S^-1 r     P = P - P_.z S^-1 P_z.

Each fix y, with error covariance H and innovation r, adds log N(r; 0, S) to the log-likelihood.
Positions are kept relative to the latest fix, so large coordinates cost no precision. The position
part of the update is written with H S^-1, so an exact fix leaves exactly zero variance.
"""

import math
from typing import NamedTuple

import numpy as np

from .dynamics import (
    AnyMovement,
    AnyTransition,
    cross,
    drift_of,
    first_piece,
    move_covariance,
    move_mean,
    movement_of,
    standing_still,
    within_bout,
)
from .fixes import Fixes, gather, step_to
from .jit import Floats, entry, kernel, routine
from .lists import set_item
from .parameters import Parameters, in_range
from .paths import Cursor, Paths, advance, begin, decode
from .plane import (
    Block,
    Vector,
    determinant,
    dot,
    inverse,
    is_positive,
    load,
    symmetric,
    transpose,
)
from .schedule import n_changes
from .transition import Covariance, Motion


class Belief(NamedTuple):
    """A Gaussian over position, relative to the latest fix, and velocity."""

    mean: Motion
    cov: Covariance


class Gain(NamedTuple):
    """How a fix is weighed against a prediction."""

    variance: Block  # S
    precision: Block  # S^-1
    complement: Block  # I - K_z = H S^-1: the share of the innovation that is put down to error
    velocity: Block  # K_v = P_vz S^-1


class Interval(NamedTuple):
    """From one fix, switch or change of the conditions to the next, as the filter met it."""

    before: Belief
    move: AnyTransition
    state: int
    start: float
    end: float
    row: int
    next_fix: int
    ends_at_fix: bool


class LogLikelihood(NamedTuple):
    """A running one, -(total + log(product)) / 2. The product saves a log per fix."""

    total: float
    product: float


@kernel
def no_terms() -> LogLikelihood:
    return LogLikelihood(0.0, 1.0)


@kernel
def add_term(likelihood: LogLikelihood, quadratic: float, det: float) -> LogLikelihood:
    total, product = likelihood.total + quadratic, likelihood.product * det
    if 1e-150 < product < 1e150:
        return LogLikelihood(total, product)
    return LogLikelihood(total + math.log(likelihood.product) + math.log(det), 1.0)


@kernel
def log_density(likelihood: LogLikelihood) -> float:
    """Parameters so extreme that the arithmetic overflowed count as impossible."""
    value = -(likelihood.total + math.log(likelihood.product)) / 2
    return value if math.isfinite(value) else -math.inf


@kernel
def first_belief(movement: AnyMovement, state: int, error: Block) -> Belief:
    nothing = 0.0 * error
    cov = Covariance(error, nothing, nothing + load(movement.initial_variance, state))
    return Belief(Motion(Vector(0.0, 0.0), drift_of(movement, state)), cov)


@kernel
def predict(belief: Belief, move: AnyTransition) -> Belief:
    return Belief(move_mean(belief.mean, move), move_covariance(belief.cov, move))


@kernel
def gain_of(cov: Covariance, error: Block) -> Gain:
    variance = cov.zz + error
    precision = inverse(variance)
    return Gain(variance, precision, error * precision, transpose(cov.zv) * precision)


@kernel
def update_covariance(cov: Covariance, gain: Gain) -> Covariance:
    return Covariance(
        symmetric(gain.complement * cov.zz),
        gain.complement * cov.zv,
        symmetric(cov.vv - gain.velocity * cov.zv),
    )


@kernel
def update(belief: Belief, gain: Gain, step: Vector) -> Belief:
    """The belief after a fix that lies `step` from the one before, and relative to the new fix."""
    innovation = step - belief.mean.z
    position = gain.complement * (belief.mean.z - step)
    mean = Motion(position, belief.mean.v + gain.velocity * innovation)
    return Belief(mean, update_covariance(belief.cov, gain))


@kernel
def observe(
    predicted: Belief, likelihood: LogLikelihood, step: Vector, error: Block
) -> tuple[Belief, LogLikelihood]:
    """`update`, and the fix's term of the log-likelihood."""
    gain, innovation = gain_of(predicted.cov, error), step - predicted.mean.z
    quadratic = dot(innovation, gain.precision * innovation)
    quadratic = quadratic if is_positive(gain.variance) else math.inf
    likelihood = add_term(likelihood, quadratic, determinant(gain.variance))
    return update(predicted, gain, step), likelihood


@kernel
def filter_step(
    belief: Belief, likelihood: LogLikelihood, move: AnyTransition, fixes: Fixes, i: int
) -> tuple[Belief, LogLikelihood]:
    """From fix i - 1, across `move`, to fix i."""
    return observe(predict(belief, move), likelihood, step_to(fixes, i), load(fixes.error, i))


def _forward_pass(
    belief: Belief,
    movement: AnyMovement,
    paths: Paths,
    cursor: Cursor,
    fixes: Fixes,
    first: int,
    last: int,
    history: list[Interval] | None,
) -> tuple[Belief, LogLikelihood]:
    """From fix `first`, where the belief and the cursor are, to fix `last`."""
    likelihood, count = no_terms(), 0
    for i in range(first + 1, last + 1):
        start, origin, row = fixes.time[i - 1], load(fixes.xy, i - 1), fixes.row[i - 1]
        while True:
            end, row, after, is_last = first_piece(
                movement, paths, cursor, start, fixes.time[i], row
            )
            move = within_bout(movement, cursor.state, end - start, origin, row)
            if history is not None:
                interval = Interval(belief, move, cursor.state, start, end, row, i, is_last)
                set_item(history, count, interval)
                count += 1
            if is_last:
                break
            belief, start, cursor = predict(belief, move), end, after
        belief, likelihood = filter_step(belief, likelihood, move, fixes, i)
    return belief, likelihood


# A kernel cannot write to a list, so the same pass is compiled a second way for a history.
filter_along, _filter_with_history = kernel(_forward_pass), routine(_forward_pass)


@routine
def filter_segment(
    movement: AnyMovement, paths: Paths, fixes: Fixes, segment: int
) -> tuple[list[Interval], Belief, float]:
    """All that a backward pass needs: the intervals, the last belief, and the log-likelihood."""
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    cursor = begin(paths, segment)
    belief = first_belief(movement, cursor.state, load(fixes.error, first))
    n_switches = advance(paths, cursor, fixes.time[last]).next - cursor.next if last > first else 0
    blank = Interval(belief, standing_still(movement), cursor.state, 0.0, 0.0, first, first, False)
    history = [blank] * (last - first + n_switches + n_changes(movement.schedule))
    belief, likelihood = _filter_with_history(
        belief, movement, paths, cursor, fixes, first, last, history
    )
    while history and not history[-1].ends_at_fix:
        history.pop()
    return history, belief, log_density(likelihood) + fixes.constant[segment]


@routine
def renew_transitions(
    moves: list,
    movement: AnyMovement,
    paths: Paths,
    cursor: Cursor,
    fixes: Fixes,
    first: int,
    a: int,
    b: int,
) -> None:
    """Those from fix a, where the cursor is, to fix b. The list starts at fix `first`."""
    for i in range(a, b):
        start, end, origin = fixes.time[i], fixes.time[i + 1], load(fixes.xy, i)
        move, cursor = cross(movement, paths, cursor, start, end, origin, fixes.row[i])
        set_item(moves, i - first, move)


@routine
def transitions(movement: AnyMovement, paths: Paths, fixes: Fixes, segment: int) -> list:
    """The transition across each gap of a segment."""
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    moves = [standing_still(movement)] * (last - first)
    renew_transitions(moves, movement, paths, begin(paths, segment), fixes, first, first, last)
    return moves


@routine
def _log_likelihood(xy: Floats, paths: Paths, parameters: Parameters) -> float:
    if not in_range(parameters):
        return -math.inf
    fixes, total = gather(parameters.time, parameters.segments, xy, parameters.error), 0.0
    for segment in range(len(parameters.segments)):
        movement, cursor = movement_of(parameters, segment), begin(paths, segment)
        first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
        belief = first_belief(movement, cursor.state, load(fixes.error, first))
        _, likelihood = filter_along(belief, movement, paths, cursor, fixes, first, last, None)
        total += log_density(likelihood) + fixes.constant[segment]
    return total if math.isfinite(total) else -math.inf


@entry
def stored_log_likelihood(xy: Floats, stored: Floats, parameters: Parameters) -> Floats:
    """Given a stored path, as an array of one number: -inf for anything out of range."""
    paths, valid = decode(stored, parameters.time, parameters.segments, parameters.beta.shape[1])
    return np.full(1, _log_likelihood(xy, paths, parameters) if valid else -math.inf)


@entry
def decoded_log_likelihood(xy: Floats, paths: Paths, parameters: Parameters) -> float:
    """Given a path whose switch times have not been rounded for storing."""
    return _log_likelihood(xy, paths, parameters)
