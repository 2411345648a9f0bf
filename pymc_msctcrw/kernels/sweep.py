"""Metropolis updates of the path, a block of fixes at a time.

`sweep` visits every block in O(n). One backward pass leaves a message at each fix. Going forward,
a block's proposal is filtered across that block only and joined with the message at its end. That
message depends only on the path after the block, which this sweep has not touched yet.
"""

import math
from typing import NamedTuple

import numpy as np

from .chain import Chain, chain_of, is_too_fast, propose
from .fixes import Fixes, gather, step_to
from .jit import Floats, Ints, entry, kernel, routine
from .kalman import Score, filter_along, filter_step, first_belief, log_density, transitions
from .messages import backward_step, join, no_message
from .paths import (
    MOST_PROPOSED,
    Cursor,
    Paths,
    advance,
    begin,
    copy_switches,
    decode_or_raise,
    empty_paths,
    encode,
    span_of,
)
from .plane import load
from .stream import Stream, below, exponential, open_stream, uniform
from .transition import Movement, movement_of

_USUAL_LONGEST = 8.0


class Counts(NamedTuple):
    """Proposals that would change the path, those accepted, and those lost to a full array."""

    proposed: int
    accepted: int
    full: int


@kernel
def _longest_block(chain: Chain, span: float, n_gaps: int) -> float:
    """About one stay, in gaps. It must not depend on the path, or the ratio would be wrong."""
    return min(max((n_gaps + 1) / (chain.pace * span), _USUAL_LONGEST), 256.0)


@kernel
def _block_length(stream: Stream, longest: float) -> int:
    """Short blocks add and remove brief stays best. A few long ones move switches far."""
    limit = longest if uniform(stream) < 0.1 else _USUAL_LONGEST
    return int(math.exp(uniform(stream) * math.log(limit + 1)))


@routine
def _sweep_segment(
    stream: Stream,
    movement: Movement,
    chain: Chain,
    fixes: Fixes,
    segment: int,
    span: float,
    old: Paths,
    new: Paths,
    room: int,
    counts: Counts,
) -> Counts:
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    time, error = fixes.time, fixes.error
    moves = transitions(movement, old, fixes, segment)
    messages = [no_message(load(error, first))] * (last - first + 1)
    for i in range(last, first + 1, -1):
        k = i - first
        messages[k - 1] = backward_step(
            messages[k], moves[k - 1], step_to(fixes, i), load(error, i)
        )

    proposed, accepted, full = counts
    full += is_too_fast(chain, span)
    cursor, kept, n_old = begin(old, segment), new.offset[segment], old.offset[-1]
    new.opening[segment] = cursor.state
    belief = first_belief(movement, cursor.state, load(error, first))
    longest, a = _longest_block(chain, span, last - first), first
    while True:
        b = min(a + _block_length(stream, longest), last)
        end = span if b == last else time[b]
        after = advance(old, cursor, end)
        block = Cursor(cursor.state, cursor.next, after.next)

        start_belief, score = belief, Score(0.0, 1.0)
        for i in range(a + 1, b + 1):
            belief, score = filter_step(belief, score, moves[i - first - 1], fixes, i)

        take = False
        differs, drawn, log_ratio = propose(
            stream, chain, old, block, time[a], end, span, new, kept
        )
        if differs:
            if a == first:
                start_belief = first_belief(movement, drawn.state, load(error, first))
            rival, rival_score = filter_along(start_belief, movement, new, drawn, fixes, a, b)
            log_ratio += log_density(join(rival_score, rival, messages[b - first]))
            log_ratio -= log_density(join(score, belief, messages[b - first]))
            take = log_ratio > 0 or -exponential(stream) < log_ratio
            proposed += 1
            if take and drawn.stop + n_old - block.stop > room:
                take, full = False, full + 1
            if take:
                belief, kept, accepted = rival, drawn.stop, accepted + 1
                if a == first:
                    new.opening[segment] = drawn.state
        if not take:
            kept = copy_switches(old, block.next, block.stop, new, kept)

        if b == last:
            new.offset[segment + 1] = kept
            return Counts(proposed, accepted, full)
        a, cursor = b, after


@entry
def sweep(
    seed: int,
    repeats: int,
    stored: Floats,
    rates: Floats,
    jump_probs: Floats,
    xy: Floats,
    beta: Floats,
    sigma: Floats,
    error: Floats,
    initial_sd: Floats,
    time: Floats,
    segments: Ints,
) -> tuple[Floats, int, int, int]:
    """The stored path after `repeats` sweeps, then the three `Counts`."""
    stream, room = open_stream(seed), len(stored) - len(segments)
    old = decode_or_raise(stored, time, segments, beta.shape[1])
    new = empty_paths(room + MOST_PROPOSED, len(segments))
    fixes, counts = gather(time, segments, xy, error), Counts(0, 0, 0)
    for _ in range(repeats):
        for segment in range(len(segments)):
            animal, span = segments[segment, 2], span_of(time, segments, segment)
            movement = movement_of(beta, sigma, initial_sd, animal)
            chain = chain_of(rates, jump_probs, animal)
            counts = _sweep_segment(
                stream, movement, chain, fixes, segment, span, old, new, room, counts
            )
        old, new = new, old
    return encode(old, time, segments, len(stored)), counts.proposed, counts.accepted, counts.full


@entry
def propose_block(
    seed: int, stored: Floats, rates: Floats, jump_probs: Floats, time: Floats, segments: Ints
) -> tuple[Floats, float]:
    """A stored path with one random block redrawn, for a caller that knows the likelihood.

    Also returns the log of the prior and Hastings ratios. The array is empty if nothing changed,
    and longer than `stored` if the proposal needs more room.
    """
    stream = open_stream(seed)
    old = decode_or_raise(stored, time, segments, rates.shape[1])
    row, segment = below(stream, len(time)), 0
    while row >= segments[segment, 1]:
        segment += 1
    first, last = segments[segment, 0], segments[segment, 1] - 1
    chain, span = chain_of(rates, jump_probs, segments[segment, 2]), time[last]
    if is_too_fast(chain, span):
        return encode(old, time, segments, len(stored) + 1), math.inf
    length = _block_length(stream, _longest_block(chain, span, last - first))
    a = row - below(stream, length + 1)
    start, end = time[max(a, first)], time[min(a + length, last)]

    new = empty_paths(old.offset[-1] + MOST_PROPOSED, len(segments))
    whole = begin(old, segment)
    at = copy_switches(old, 0, whole.next, new, 0)
    differs, drawn, log_weight = propose(stream, chain, old, whole, start, end, span, new, at)
    if not differs:
        return np.empty(0), 0.0
    count = copy_switches(old, whole.stop, old.offset[-1], new, drawn.stop)
    for other in range(len(segments)):
        growth = drawn.stop - whole.stop if other >= segment else 0
        new.opening[other] = drawn.state if other == segment else old.opening[other]
        new.offset[other + 1] = old.offset[other + 1] + growth
    return encode(new, time, segments, max(len(stored), count + len(segments))), log_weight
