"""The true positions at the rows, given the path and the fixes, one after another.

A *knot* is a time that has any rows. Given the positions at the knots before it, the filter
predicts a knot's position, and a message brings back all the later data. Together with the knot's
own fix they give a Gaussian, so that

    position = mean + root(variance) innovation,    innovation ~ N(0, I).

Everything at a knot is relative to the position that it had when the knots were gathered.
"""

import math
from typing import NamedTuple

import numpy as np

from .dynamics import AnyTransition, movement_of
from .fixes import Estimate, Fixes, fuse, fuse_rows, gather, no_estimate, step_to
from .jit import Floats, entry, kernel, routine
from .kalman import (
    Belief,
    Gain,
    LogLikelihood,
    first_belief,
    gain_of,
    log_density,
    no_terms,
    observe,
    predict,
    transitions,
)
from .messages import Message, back_through_gap, join, no_message, position_given_both
from .parameters import Parameters
from .paths import decode_or_raise
from .plane import Block, Vector, inverse, is_positive, load, square_root, store, trace
from .transition import Covariance, Motion, times


class Stretch(NamedTuple):
    """The knots from a to b. The two are held where they are, unless they end the segment."""

    a: int
    b: int
    first: int  # the segment's knots. Its lists start at the first.
    last: int


class Smoothing(NamedTuple):
    """One segment's lists."""

    knots: Fixes
    data: list[Estimate]  # what each knot's fixes say together. The mean is NaN if it has none.
    moves: list
    messages: list[Message]


@routine
def gather_knots(positions: Floats, parameters: Parameters) -> Fixes:
    exact = np.zeros(parameters.error.shape)
    return gather(parameters.time, parameters.segments, positions, exact)


@routine
def smoothing_of(knots: Fixes, segment: int, moves: list, xy: Floats, error: Floats) -> Smoothing:
    nothing, bounds = no_estimate(load(error, 0)), knots.bounds
    data = [
        fuse_rows(nothing, knots, k, -1, xy, error)
        for k in range(bounds[segment], bounds[segment + 1])
    ]
    return Smoothing(knots, data, moves, [no_message(nothing.variance)] * len(data))


@kernel
def free_knots(stretch: Stretch) -> tuple[int, int]:
    """The first, and one past the last."""
    return stretch.a + (stretch.a > stretch.first), stretch.b + (stretch.b == stretch.last)


@kernel
def _held(like: Block) -> Estimate:
    return Estimate(Vector(0.0, 0.0), 0.0 * like)


@kernel
def _is_known(datum: Estimate) -> bool:
    return not math.isnan(datum.mean.x)


@kernel
def _shifted(belief: Belief, shift: Vector) -> Belief:
    return Belief(Motion(belief.mean.z + shift, belief.mean.v), belief.cov)


@kernel
def arrive(belief: Belief, move: AnyTransition, knots: Fixes, k: int) -> Belief:
    """The prediction of knot k, from the belief at the one before."""
    return _shifted(predict(belief, move), -1.0 * step_to(knots, k))


@kernel
def take_in(
    predicted: Belief, likelihood: LogLikelihood, datum: Estimate, is_first: bool
) -> tuple[Belief, LogLikelihood]:
    if is_first:
        cov = Covariance(datum.variance, predicted.cov.zv, predicted.cov.vv)
        return Belief(Motion(datum.mean, predicted.mean.v), cov), likelihood
    if not _is_known(datum):
        return predicted, likelihood
    belief, likelihood = observe(predicted, likelihood, datum.mean, datum.variance)
    return _shifted(belief, datum.mean), likelihood


@routine
def _datum(smoothing: Smoothing, stretch: Stretch, k: int) -> Estimate:
    own = smoothing.data[k - stretch.first]
    return _held(own.variance) if k == stretch.b and k < stretch.last else own


@routine
def stretch_density(belief: Belief, smoothing: Smoothing, stretch: Stretch, end: Message) -> float:
    """Of the data after knot a, with the free knots integrated out. The message is at knot b."""
    (a, b, first, _), likelihood = stretch, no_terms()
    if a == first:
        belief, _ = take_in(belief, likelihood, smoothing.data[0], True)
    for k in range(a + 1, b + 1):
        predicted = arrive(belief, smoothing.moves[k - first - 1], smoothing.knots, k)
        belief, likelihood = take_in(predicted, likelihood, _datum(smoothing, stretch, k), False)
    return log_density(join(likelihood, belief, end))


@routine
def look_back(smoothing: Smoothing, stretch: Stretch, message: Message) -> None:
    """Fill in the stretch's messages, from this one at knot b."""
    smoothing.messages[stretch.b - stretch.first] = message
    for k in range(stretch.b, stretch.a, -1):
        move, datum = smoothing.moves[k - stretch.first - 1], _datum(smoothing, stretch, k)
        step, zero = step_to(smoothing.knots, k), 0.0 * datum.variance
        gain = Gain(zero, zero, 1.0 + zero, zero)  # that of an error too large to matter
        if _is_known(datum):
            change = times(message.precision, Motion(datum.mean, Vector(0.0, 0.0)))
            shift = Motion(message.shift.z - change.z, message.shift.v - change.v)
            message, step = Message(message.precision, shift), step + datum.mean
            gain = gain_of(move.noise, datum.variance)
        message = back_through_gap(message, move, step, gain)
        smoothing.messages[k - stretch.first - 1] = message


@kernel
def _conditional(predicted: Belief, message: Message, datum: Estimate, is_first: bool) -> Estimate:
    if _is_known(datum) and trace(datum.variance) == 0:
        return _held(datum.variance)
    outside = position_given_both(predicted, message, is_first)
    if not _is_known(outside):
        return datum
    return fuse(datum, outside) if _is_known(datum) else outside


@routine
def walk(
    belief: Belief,
    smoothing: Smoothing,
    stretch: Stretch,
    innovations: Floats,
    offsets: Floats,
    is_inverse: bool,
) -> None:
    """Set the free knots' offsets from their innovations, or the reverse. After `look_back`."""
    knots, data, moves, messages = smoothing
    start, stop = free_knots(stretch)
    for k in range(start, stop):
        i = k - stretch.first
        predicted = arrive(belief, moves[i - 1], knots, k) if i else belief
        mean, variance = _conditional(predicted, messages[i], data[i], i == 0)
        root = square_root(variance)
        if not is_inverse:
            store(offsets, k, mean + root * load(innovations, k))
        elif is_positive(root):
            store(innovations, k, inverse(root) * (load(offsets, k) - mean))
        belief, _ = take_in(predicted, no_terms(), Estimate(load(offsets, k), 0.0 * root), i == 0)


@routine
def positions_at_rows(knots: Fixes, offsets: Floats) -> Floats:
    out = np.empty(offsets.shape)
    for k in range(knots.bounds[-1]):
        for row in range(knots.row[k], knots.row[k + 1]):
            store(out, row, load(knots.xy, k) + load(offsets, k))
    return out


@entry
def carry(
    positions: Floats, innovations: Floats, stored: Floats, xy: Floats, parameters: Parameters
) -> Floats:
    """The positions that have these innovations. Given no innovations, those of these positions."""
    time, segments, is_inverse = parameters.time, parameters.segments, len(innovations) == 0
    paths = decode_or_raise(stored, time, segments, parameters.beta.shape[1])
    knots, offsets = gather_knots(positions, parameters), np.zeros(positions.shape)
    innovations = np.zeros(positions.shape) if is_inverse else innovations
    for segment in range(len(segments)):
        movement, zero = movement_of(parameters, segment), load(knots.error, 0)
        moves = transitions(movement, paths, knots, segment)
        smoothing = smoothing_of(knots, segment, moves, xy, parameters.error)
        first, last = knots.bounds[segment], knots.bounds[segment + 1] - 1
        whole = Stretch(first, last, first, last)
        look_back(smoothing, whole, no_message(zero))
        belief = first_belief(movement, paths.initial[segment], zero)
        walk(belief, smoothing, whole, innovations, offsets, is_inverse)
    return innovations if is_inverse else positions_at_rows(knots, offsets)
