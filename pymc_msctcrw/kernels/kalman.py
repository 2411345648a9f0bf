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

from .dynamics import (
    AnyMovement,
    AnyTransition,
    Given,
    cross,
    drift_of,
    in_range,
    move_covariance,
    move_mean,
    movement_of,
    stay,
)
from .fixes import Fixes, gather, step_to
from .jit import Array, Floats, entry, kernel, routine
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
from .transition import Covariance, Motion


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
        symmetric(gain.doubt * cov.zz),
        gain.doubt * cov.zv,
        symmetric(cov.vv - gain.velocity * cov.zv),
    )


@kernel
def update(belief: Belief, gain: Gain, step: Vector) -> Belief:
    """The belief after a fix that lies `step` from the one before, and relative to the new fix."""
    excess = belief.mean.z - step
    mean = Motion(gain.doubt * excess, belief.mean.v - gain.velocity * excess)
    return Belief(mean, update_covariance(belief.cov, gain))


@kernel
def filter_step(
    belief: Belief, score: Score, move: AnyTransition, fixes: Fixes, i: int
) -> tuple[Belief, Score]:
    """From fix i - 1, across `move`, to fix i."""
    predicted, step = predict(belief, move), step_to(fixes, i)
    gain, excess = gain_of(predicted.cov, load(fixes.error, i)), predicted.mean.z - step
    quadratic = dot(excess, gain.precision * excess) if is_positive(gain.variance) else math.inf
    return update(predicted, gain, step), add_term(score, quadratic, determinant(gain.variance))


@kernel
def cross_gap(
    movement: AnyMovement, paths: Paths, cursor: Cursor, fixes: Fixes, i: int
) -> tuple[AnyTransition, Cursor]:
    """From fix i - 1 to fix i."""
    return cross(movement, paths, cursor, fixes.time[i - 1], fixes.time[i], load(fixes.xy, i - 1))


@kernel
def filter_along(
    belief: Belief,
    movement: AnyMovement,
    paths: Paths,
    cursor: Cursor,
    fixes: Fixes,
    first: int,
    last: int,
) -> tuple[Belief, Score]:
    """From fix `first`, where the belief and the cursor are, to fix `last`."""
    score = Score(0.0, 1.0)
    for i in range(first + 1, last + 1):
        move, cursor = cross_gap(movement, paths, cursor, fixes, i)
        belief, score = filter_step(belief, score, move, fixes, i)
    return belief, score


@routine
def transitions(movement: AnyMovement, paths: Paths, fixes: Fixes, segment: int) -> list:
    """The transition across each gap of a segment."""
    first, stop = fixes.bounds[segment], fixes.bounds[segment + 1]
    cursor = begin(paths, segment)
    moves = [stay(movement, 0, 0.0, Vector(0.0, 0.0))] * (stop - first - 1)
    for i in range(first + 1, stop):
        moves[i - first - 1], cursor = cross_gap(movement, paths, cursor, fixes, i)
    return moves


@routine
def _log_likelihood(xy: Floats, paths: Paths, given: Given) -> float:
    if not in_range(given):
        return -math.inf
    fixes, total = gather(given.time, given.segments, xy, given.error), 0.0
    for segment in range(len(given.segments)):
        movement, cursor = movement_of(given, segment), begin(paths, segment)
        first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
        belief = first_belief(movement, cursor.state, load(fixes.error, first))
        _, score = filter_along(belief, movement, paths, cursor, fixes, first, last)
        total += log_density(score) + fixes.constant[segment]
    return total if math.isfinite(total) else -math.inf


@entry
def stored_log_likelihood(xy: Floats, stored: Floats, *arrays: Array) -> Floats:
    """Given a stored path, as an array of one number: -inf for anything out of range."""
    given = Given(*arrays)
    paths, valid = decode(stored, given.time, given.segments, given.beta.shape[1])
    return np.full(1, _log_likelihood(xy, paths, given) if valid else -math.inf)


@entry
def decoded_log_likelihood(xy: Floats, decoded: tuple, *arrays: Array) -> float:
    """Given the arrays of a `Paths`, whose switch times have not been rounded."""
    return _log_likelihood(xy, Paths(*decoded), Given(*arrays))
