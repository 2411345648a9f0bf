"""What the later fixes say about position and velocity now.

A message is the density of all later fixes as a function of x = (z, v), up to a constant:

    exp(-x' W x / 2 + h' x)

with z relative to the latest fix. This information form can hold "nothing known", which is the
message at the last fix. A filter that reaches a fix joins the message there, and so learns the
likelihood of the whole segment without visiting the rest of it.
"""

import math
from typing import NamedTuple

from .dynamics import AnyTransition, move_back, without_push
from .fixes import Estimate, Fixes, step_to
from .jit import kernel, routine
from .kalman import Belief, Gain, LogLikelihood, add_term, gain_of, update_covariance
from .lists import item, set_item
from .plane import Block, Vector, determinant, dot, inverse, is_positive, load, symmetric, transpose
from .transition import Covariance, Motion, sandwich, times


class Message(NamedTuple):
    precision: Covariance  # W
    shift: Motion  # h


@kernel
def no_message(like: Block) -> Message:
    zero, nothing = Vector(0.0, 0.0), 0.0 * like
    return Message(Covariance(nothing, nothing, nothing), Motion(zero, zero))


@kernel
def back_through_move(message: Message, move: AnyTransition) -> Message:
    """W = A' W A and h = A' h."""
    return Message(*move_back(message.precision, message.shift, move))


@kernel
def back_through_fix(message: Message, gain: Gain) -> Message:
    """W = L' W L + S^-1 and h = L' h, where L is the update's effect on the predicted mean."""
    (zz, zv, vv), (z, v) = message
    complement, velocity = transpose(gain.complement), transpose(gain.velocity)
    mixed = complement * zv - velocity * vv
    position = (
        complement * zz - velocity * transpose(zv)
    ) * gain.complement - mixed * gain.velocity
    return Message(
        Covariance(symmetric(position + gain.precision), mixed, vv),
        Motion(complement * z - velocity * v, v),
    )


@kernel
def _convolve(message: Message, cov: Covariance) -> tuple[Message, float]:
    """The message averaged over Gaussian noise: M^-1 (W, h) with M = I + W P. Also det M."""
    (zz, zv, vv), (z, v) = message
    vz, cov_vz = transpose(zv), transpose(cov.zv)
    upper_left, upper_right = 1.0 + zz * cov.zz + zv * cov_vz, zz * cov.zv + zv * cov.vv
    lower_left, lower_right = vz * cov.zz + vv * cov_vz, 1.0 + vz * cov.zv + vv * cov.vv

    # Gaussian elimination on the 2 x 2 blocks.
    top = inverse(upper_left)
    factor = lower_left * top
    remainder = lower_right - factor * upper_right
    bottom = inverse(remainder)
    new_vz = bottom * (vz - factor * zz)
    new_vv = bottom * (vv - factor * zv)
    new_v = bottom * (v - factor * z)
    new_zz = top * (zz - upper_right * new_vz)
    new_z = top * (z - upper_right * new_v)

    precision = Covariance(symmetric(new_zz), transpose(new_vz), symmetric(new_vv))
    det = determinant(upper_left) * determinant(remainder)
    return Message(precision, Motion(new_z, new_v)), det


@kernel
def back_through_gap(message: Message, move: AnyTransition, step: Vector, gain: Gain) -> Message:
    """From the message at a fix to the one at the fix before, a displacement `step` earlier.

    The gain weighs the fix against the move's noise.
    """
    convolved, _ = _convolve(message, update_covariance(move.noise, gain))
    precision, shift = back_through_fix(convolved, gain)
    recentred = Motion(shift.z + precision.zz * step, shift.v + transpose(precision.zv) * step)
    return back_through_move(Message(precision, without_push(precision, recentred, move)), move)


@routine
def renew_messages(
    messages: list[Message], moves: list, fixes: Fixes, first: int, a: int, b: int
) -> None:
    """From the one at fix b, back to fix a. The lists start at fix `first`."""
    message = item(messages, b - first)
    for i in range(b, a, -1):
        move = item(moves, i - first - 1)
        gain = gain_of(move.noise, load(fixes.error, i))
        message = back_through_gap(message, move, step_to(fixes, i), gain)
        set_item(messages, i - first - 1, message)


@routine
def backward_messages(moves: list, fixes: Fixes, segment: int) -> list[Message]:
    """The message at each fix of a segment, given the transition across each gap."""
    first = fixes.bounds[segment]
    messages = [no_message(load(fixes.error, first))] * (len(moves) + 1)
    renew_messages(messages, moves, fixes, first, first, first + len(moves))
    return messages


@kernel
def position_given_both(belief: Belief, message: Message, is_first: bool) -> Estimate:
    """The position, from a prediction and the later fixes. Its mean is NaN if they say nothing.

    A segment's first position has no prediction. The two precisions are added, because the
    smoother's subtraction of covariances would lose every digit after a wild fix.
    """
    (mean, cov), zero = belief, 0.0 * belief.cov.zz
    earlier = zero if is_first else inverse(cov.zz)
    slope = transpose(cov.zv) * earlier  # of the velocity on the position
    (later, shift), _ = _convolve(
        message, Covariance(zero, zero, symmetric(cov.vv - slope * cov.zv))
    )
    precision = symmetric(earlier + sandwich(1.0 + zero, transpose(slope), later))
    if not (is_positive(precision) and determinant(precision) > 1e-200):
        return Estimate(Vector(math.nan, math.nan), zero)
    expected, variance = times(later, mean), inverse(precision)
    pull = (shift.z - expected.z) + transpose(slope) * (shift.v - expected.v)
    return Estimate(mean.z + variance * pull, variance)


@kernel
def _inner(a: Motion, b: Motion) -> float:
    return dot(a.z, b.z) + dot(a.v, b.v)


@kernel
def join(likelihood: LogLikelihood, belief: Belief, message: Message) -> LogLikelihood:
    """The log-likelihood with the later fixes added: the message integrated against the belief."""
    (precision, shift), det = _convolve(message, belief.cov)
    quadratic = (
        _inner(belief.mean, times(precision, belief.mean))
        - 2 * _inner(belief.mean, shift)
        - _inner(shift, times(belief.cov, message.shift))
    )
    return add_term(likelihood, quadratic, det)
