"""The Kalman filter, given a path.

    predict:  m = A m                 P = A P A' + Q
    update:   S = P_zz + H            r = y - m_z
              m = m + P_.z S^-1 r     P = P - P_.z S^-1 P_z.

Each fix y, with error covariance H, adds log N(r; 0, S) to the likelihood. Positions are kept
relative to the latest fix, so large coordinates cost no precision, and the position part of the
update is written with H S^-1, so an exact fix leaves exactly zero variance.
"""

import math
from typing import NamedTuple

import numpy as np

from .fixes import Fixes, gather, step_to
from .jit import Floats, Ints, entry, kernel, routine
from .paths import Cursor, Paths, begin, decode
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
from .transition import (
    Covariance,
    Motion,
    Movement,
    Transition,
    cross,
    in_range,
    move_covariance,
    move_mean,
    movement_of,
)


class Belief(NamedTuple):
    """A Gaussian over position, relative to the latest fix, and velocity."""

    mean: Motion
    cov: Covariance


class Gain(NamedTuple):
    """How a fix is weighed against a prediction."""

    variance: Block  # S
    precision: Block  # S^-1
    doubt: Block  # H S^-1: the share of the residual that is put down to error
    velocity: Block  # P_vz S^-1


class Score(NamedTuple):
    """A running log density, -(total + log(product)) / 2. The product saves a log per fix."""

    total: float
    product: float


@kernel
def add_term(score: Score, quadratic: float, det: float) -> Score:
    total, product = score.total + quadratic, score.product * det
    if 1e-150 < product < 1e150:
        return Score(total, product)
    return Score(total + math.log(score.product) + math.log(det), 1.0)


@kernel
def log_density(score: Score) -> float:
    """Parameters so extreme that the arithmetic overflowed count as impossible."""
    value = -(score.total + math.log(score.product)) / 2
    return value if math.isfinite(value) else -math.inf


@kernel
def first_belief(movement: Movement, state: int, error: Block) -> Belief:
    zero, nothing = Vector(0.0, 0.0), 0.0 * error
    cov = Covariance(error, nothing, nothing + movement.initial_variance[state])
    return Belief(Motion(zero, zero), cov)


@kernel
def predict(belief: Belief, move: Transition) -> Belief:
    return Belief(move_mean(belief.mean, move), move_covariance(belief.cov, move))


@kernel
def gain_of(cov: Covariance, error: Block) -> Gain:
    variance = cov.zz + error
    precision = inverse(variance)
    return Gain(variance, precision, error * precision, transpose(cov.zv) * precision)


@kernel
def update_covariance(cov: Covariance, gain: Gain) -> Covariance:
    return Covariance(
        symmetric(gain.doubt * cov.zz),
        gain.doubt * cov.zv,
        symmetric(cov.vv - gain.velocity * cov.zv),
    )


@kernel
def filter_step(
    belief: Belief, score: Score, move: Transition, fixes: Fixes, i: int
) -> tuple[Belief, Score]:
    """From fix i - 1, across `move`, to fix i."""
    mean, cov = predict(belief, move)
    gain = gain_of(cov, load(fixes.error, i))
    excess = mean.z - step_to(fixes, i)
    quadratic = dot(excess, gain.precision * excess) if is_positive(gain.variance) else math.inf
    updated = Motion(gain.doubt * excess, mean.v - gain.velocity * excess)
    return (
        Belief(updated, update_covariance(cov, gain)),
        add_term(score, quadratic, determinant(gain.variance)),
    )


@kernel
def filter_along(
    belief: Belief,
    movement: Movement,
    paths: Paths,
    cursor: Cursor,
    fixes: Fixes,
    first: int,
    last: int,
) -> tuple[Belief, Score]:
    """From fix `first`, where the belief and the cursor are, to fix `last`."""
    score = Score(0.0, 1.0)
    for i in range(first + 1, last + 1):
        move, cursor = cross(movement, paths, cursor, fixes.time[i - 1], fixes.time[i])
        belief, score = filter_step(belief, score, move, fixes, i)
    return belief, score


@routine
def transitions(movement: Movement, paths: Paths, fixes: Fixes, segment: int) -> list[Transition]:
    """The transition across each gap of a segment."""
    first, stop = fixes.bounds[segment], fixes.bounds[segment + 1]
    cursor, time = begin(paths, segment), fixes.time
    moves = [Transition(0.0, 1.0, Covariance(0.0, 0.0, 0.0))] * (stop - first - 1)
    for i in range(first, stop - 1):
        moves[i - first], cursor = cross(movement, paths, cursor, time[i], time[i + 1])
    return moves


@routine
def _log_likelihoods(
    fixes: Fixes, paths: Paths, beta: Floats, sigma: Floats, initial_sd: Floats, segments: Ints
) -> Floats:
    values = np.empty(len(segments))
    for segment in range(len(segments)):
        movement = movement_of(beta, sigma, initial_sd, segments[segment, 2])
        first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
        cursor = begin(paths, segment)
        belief = first_belief(movement, cursor.state, load(fixes.error, first))
        _, score = filter_along(belief, movement, paths, cursor, fixes, first, last)
        value = log_density(score) + fixes.constant[segment]
        values[segment] = value if math.isfinite(value) else -math.inf
    return values


@entry
def stored_log_likelihood(
    xy: Floats,
    stored: Floats,
    beta: Floats,
    sigma: Floats,
    error: Floats,
    initial_sd: Floats,
    time: Floats,
    segments: Ints,
) -> Floats:
    """Each segment's log-likelihood given a stored path: -inf for anything out of range."""
    paths, valid = decode(stored, time, segments, beta.shape[1])
    if not (valid and in_range(beta, sigma, initial_sd)):
        return np.full(len(segments), -math.inf)
    fixes = gather(time, segments, xy, error)
    return _log_likelihoods(fixes, paths, beta, sigma, initial_sd, segments)


@routine
def one_path(switch_times: Floats, states: Ints) -> Paths:
    offset = np.zeros(2, np.int64)
    offset[1] = len(switch_times)
    return Paths(switch_times, states[1:], states[:1], offset)


@entry
def given_log_likelihood(
    xy: Floats,
    switch_times: Floats,
    states: Ints,
    beta: Floats,
    sigma: Floats,
    error: Floats,
    initial_sd: Floats,
    time: Floats,
    segments: Ints,
) -> float:
    """The log-likelihood of one segment, given its switch times and states."""
    if not in_range(beta, sigma, initial_sd):
        return -math.inf
    fixes, paths = gather(time, segments, xy, error), one_path(switch_times, states)
    return _log_likelihoods(fixes, paths, beta, sigma, initial_sd, segments)[0]
