"""Metropolis updates of the path, a block of fixes at a time.

`sweep` visits every block in O(n). One backward pass leaves a message at each fix. Going forward,
a block's proposal is filtered across that block only and joined with the message at its end. That
message depends only on the path after the block, which this sweep has not touched yet.
"""

import math
from typing import NamedTuple

import numpy as np

from .block_proposals import Proposal, Rows, is_too_fast, propose, rows_between
from .dynamics import AnyMovement, movement_of
from .fixes import Fixes, gather
from .generator import RandomState, below, exponential, seeded, uniform
from .guided import Guide, next_piece
from .jit import Floats, entry, kernel, routine
from .kalman import filter_along, filter_step, first_belief, log_density, no_terms, transitions
from .messages import backward_messages, join
from .parameters import Parameters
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
)
from .plane import load
from .switching import Chain, Switching, average, chain_of, pace_of

_MOST_TRIES = 32
_USUAL_LONGEST = 8.0


class Counts(NamedTuple):
    """Proposals that would change the path, those accepted, and those lost to a full array."""

    proposed: int
    accepted: int
    full: int


@kernel
def _longest_block(chain: Chain, span: float, n_gaps: int) -> float:
    """About one bout, in gaps. It must not depend on the path, or the ratio would be wrong."""
    return min(max((n_gaps + 1) / (pace_of(chain) * span), _USUAL_LONGEST), 256.0)


@kernel
def _block_length(rng: RandomState, longest: float) -> int:
    """Short blocks add and remove brief bouts best. A few long ones move switches far."""
    limit = longest if uniform(rng) < 0.1 else _USUAL_LONGEST
    return int(math.exp(uniform(rng) * math.log(limit + 1)))


@kernel
def _some_rows(rng: RandomState, switching: Switching, segment: int, block: Rows) -> Rows:
    """A few of a block's rows. Where each has its own evidence, few can change at once."""
    length = _block_length(rng, _USUAL_LONGEST)
    first = block.first + 1 - length + below(rng, block.last - block.first + length - 1)
    last = min(first + length, block.last)
    return rows_between(switching, segment, max(first, block.first), last)


@routine
def _sweep_segment(
    rng: RandomState,
    movement: AnyMovement,
    switching: Switching,
    guide: Guide,
    fixes: Fixes,
    segment: int,
    old: Paths,
    new: Paths,
    trial: Paths,
    room: int,
    counts: Counts,
) -> Counts:
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    moves, error = transitions(movement, old, fixes, segment), fixes.error
    messages = backward_messages(moves, fixes, segment)

    base, mean = chain_of(switching, segment), chain_of(switching, segment)
    whole = rows_between(switching, segment, 0, len(switching.time))
    average(base, switching, whole.first, whole.last, mean)
    longest, a = _longest_block(mean, whole.span, last - first), first
    proposed, accepted, full = counts
    full += is_too_fast(mean, whole.span)
    cursor, kept, n_old = begin(old, segment), new.offset[segment], old.offset[-1]
    belief = first_belief(movement, cursor.state, load(error, first))
    is_guided, wait = len(guide.edges) > 0, exponential(rng)
    while True:
        if is_guided:
            b, proposal, wait = next_piece(
                rng, guide, base, switching, fixes, segment, a, old, cursor, trial, wait
            )
        else:
            b = min(a + _block_length(rng, longest), last)
            proposal = Proposal(False, cursor, 0.0)
        rows = Rows(fixes.row[a], whole.last if b == last else fixes.row[b], whole.span)
        after = advance(old, cursor, switching.time[rows.last])
        block = Cursor(cursor.state, kept, copy_switches(old, cursor.next, after.next, new, kept))

        start_belief, likelihood, density = belief, no_terms(), math.nan
        for i in range(a + 1, b + 1):
            belief, likelihood = filter_step(belief, likelihood, moves[i - first - 1], fixes, i)

        extra_rows = rows.last - rows.first - (b - a) if len(switching.evidence) else 0
        for attempt in range(1 if is_guided else 1 + min((extra_rows + 1) // 2, _MOST_TRIES)):
            if not is_guided:
                window = _some_rows(rng, switching, segment, rows) if attempt else rows
                proposal = propose(rng, base, mean, switching, window, new, block, trial, 0)
            differs, drawn, log_ratio = proposal
            if not differs:
                continue
            if a == first:
                start_belief = first_belief(movement, drawn.state, load(error, first))
            if math.isnan(density):
                density = log_density(join(likelihood, belief, messages[b - first]))
            candidate, within = filter_along(
                start_belief, movement, trial, drawn, fixes, a, b, None
            )
            candidate_density = log_density(join(within, candidate, messages[b - first]))
            log_ratio, proposed = log_ratio + candidate_density - density, proposed + 1
            if not (log_ratio > 0 or -exponential(rng) < log_ratio):
                continue
            if kept + drawn.stop + n_old - after.next > room:
                full += 1
                continue
            block = Cursor(drawn.state, kept, copy_switches(trial, 0, drawn.stop, new, kept))
            belief, density, accepted = candidate, candidate_density, accepted + 1

        if a == first:
            new.initial[segment] = block.state
        if b == last:
            new.offset[segment + 1] = block.stop
            return Counts(proposed, accepted, full)
        a, cursor, kept = b, after, block.stop


@entry
def sweep(
    seed: int,
    repeats: int,
    stored: Floats,
    xy: Floats,
    guide: Guide,
    switching: Switching,
    parameters: Parameters,
) -> tuple[Floats, int, int, int]:
    """The stored path after `repeats` sweeps, then the three `Counts`."""
    time, segments = parameters.time, parameters.segments
    rng, room = seeded(seed), len(stored) - len(segments)
    old = decode_or_raise(stored, time, segments, parameters.beta.shape[1])
    new = empty_paths(room + MOST_PROPOSED, len(segments))
    trial = empty_paths(room + MOST_PROPOSED, len(segments))
    fixes, counts = gather(time, segments, xy, parameters.error), Counts(0, 0, 0)
    for _ in range(repeats):
        for segment in range(len(segments)):
            movement = movement_of(parameters, segment)
            counts = _sweep_segment(
                rng, movement, switching, guide, fixes, segment, old, new, trial, room, counts
            )
        old, new = new, old
    return encode(old, time, segments, len(stored)), counts.proposed, counts.accepted, counts.full


@entry
def propose_block(seed: int, stored: Floats, switching: Switching) -> tuple[Floats, float]:
    """A stored path with one random block redrawn, for a caller that knows the likelihood.

    Also returns the log of the prior and Hastings ratios. The array is empty if nothing changed,
    and longer than `stored` if the proposal needs more room.
    """
    rng, time, segments = seeded(seed), switching.time, switching.segments
    old = decode_or_raise(stored, time, segments, switching.rates.shape[1])
    row, segment = below(rng, len(time)), 0
    while row >= segments[segment, 1]:
        segment += 1
    base, mean = chain_of(switching, segment), chain_of(switching, segment)
    first, last, span = rows_between(switching, segment, 0, len(time))
    average(base, switching, first, last, mean)
    if is_too_fast(mean, span):
        return encode(old, time, segments, len(stored) + 1), math.inf
    length = _block_length(rng, _longest_block(mean, span, last - first))
    a = row - below(rng, length + 1)
    rows = rows_between(switching, segment, a, a + length)

    new = empty_paths(old.offset[-1] + MOST_PROPOSED, len(segments))
    whole = begin(old, segment)
    at = copy_switches(old, 0, whole.next, new, 0)
    differs, drawn, log_weight = propose(rng, base, mean, switching, rows, old, whole, new, at)
    if not differs:
        return np.empty(0), 0.0
    count = copy_switches(old, whole.stop, old.offset[-1], new, drawn.stop)
    for other in range(len(segments)):
        growth = drawn.stop - whole.stop if other >= segment else 0
        new.initial[other] = drawn.state if other == segment else old.initial[other]
        new.offset[other + 1] = old.offset[other + 1] + growth
    return encode(new, time, segments, max(len(stored), count + len(segments))), log_weight
