"""Metropolis updates of the path, a block of fixes at a time.

`sweep` visits every fix in O(n). One backward pass leaves a message at each fix. Going forward, it
makes proposals that start at the fix a where the filter is, and end at some later fix b. Each is
filtered from a to b only and joined with the message at b, which depends only on the path after b.
An accepted proposal outdates the messages before b, and they are renewed if another needs them.
So many proposals at one fix cost no more passes.

Where fixes can be wild, some proposals change their weights too: see `excursions`.
"""

import math
from typing import NamedTuple

import numpy as np

from .block_proposals import Rows, is_too_fast, propose, rows_between
from .dynamics import AnyMovement, movement_of
from .excursions import AroundRun, Excursions, choose_run, propose_exchange, take_weights
from .fixes import Fixes, gather
from .generator import RandomState, below, exponential, seeded, uniform
from .guided import Guide, idle_tries, next_piece
from .jit import Floats, entry, kernel, routine
from .kalman import (
    Belief,
    filter_along,
    filter_step,
    first_belief,
    log_density,
    no_terms,
    renew_transitions,
    transitions,
)
from .lists import item
from .messages import Message, backward_messages, join, renew_messages
from .parameters import Parameters
from .paths import (
    MOST_PROPOSED,
    begin,
    copy_switches,
    decode_or_raise,
    empty_paths,
    encode,
)
from .plane import load
from .switching import Chain, Switching, average, chain_of, pace_of
from .workspace import (
    Workspace,
    has_room,
    pass_on,
    rows_of,
    splice,
    start_again,
    up_to,
    workspace_for,
)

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


@kernel
def _n_tries(switching: Switching, block: Rows, n_gaps: int) -> int:
    """One for the whole block, and more if rows between its fixes have evidence."""
    extra_rows = block.last - block.first - n_gaps if len(switching.evidence) else 0
    return 1 + min((extra_rows + 1) // 2, _MOST_TRIES)


@routine
def _present_density(
    belief: Belief, moves: list, message: Message, fixes: Fixes, first: int, a: int, b: int
) -> float:
    """Of the fixes after a, along the path as it is. The belief is at a, and the message at b."""
    likelihood = no_terms()
    for i in range(a + 1, b + 1):
        belief, likelihood = filter_step(belief, likelihood, item(moves, i - first - 1), fixes, i)
    return log_density(join(likelihood, belief, message))


@routine
def _sweep_segment(
    rng: RandomState,
    movement: AnyMovement,
    switching: Switching,
    guide: Guide,
    excursions: Excursions | None,
    fixes: Fixes,
    segment: int,
    paths: Workspace,
    counts: Counts,
) -> Counts:
    (done, ahead, trial, _), (proposed, accepted, full) = paths, counts
    first, last = fixes.bounds[segment], fixes.bounds[segment + 1] - 1
    moves, error = transitions(movement, ahead, fixes, segment), load(fixes.error, first)
    messages, fresh = backward_messages(moves, fixes, segment), first  # those before it are stale

    base, mean = chain_of(switching, segment), chain_of(switching, segment)
    whole = rows_between(switching, segment, 0, len(switching.time))
    average(base, switching, whole.first, whole.last, mean)
    longest, block_end = _longest_block(mean, whole.span, last - first), first
    full += is_too_fast(mean, whole.span)
    cursor, kept, wait = begin(ahead, segment), done.offset[segment], exponential(rng)
    belief = first_belief(movement, cursor.state, error)
    for a in range(first, max(last, first + 1)):
        if excursions is not None:
            b = choose_run(rng, excursions, switching.time, fixes, a, last, ahead, cursor)
            if b > a:
                renew_messages(messages, moves, fixes, first, b, fresh)
                fresh = min(fresh, b)
                around = AroundRun(a, b, belief, item(messages, b - first), base, mean)
                drawn, chance = propose_exchange(
                    rng, movement, switching, fixes, excursions, around, paths, cursor
                )
                if uniform(rng) < chance and has_room(paths, cursor, drawn, fixes.time[b], kept):
                    cursor, fresh = splice(paths, cursor, drawn, fixes.time[b]), b
                    take_weights(excursions, fixes, a, b)
                    renew_transitions(moves, movement, ahead, cursor, fixes, first, a, b)

        gap = rows_of(fixes, whole, a, min(a + 1, last), last)
        tries, n_unguided, joined_at, density = guide.tries, 0, -1, math.nan
        if a == block_end:
            block_end = min(a + _block_length(rng, longest), last)
            if uniform(rng) < guide.unguided_share:
                n_unguided = _n_tries(
                    switching, rows_of(fixes, whole, a, block_end, last), block_end - a
                )
        attempt = -1
        while (attempt := attempt + 1) < n_unguided + tries:
            if attempt < n_unguided:
                b, rows = block_end, rows_of(fixes, whole, a, block_end, last)
                window = _some_rows(rng, switching, segment, rows) if attempt else rows
                block = up_to(ahead, cursor, switching.time[rows.last])
                proposal = propose(rng, base, mean, switching, window, ahead, block, trial, 0)
            else:
                if a > first:
                    most = n_unguided + tries - attempt
                    idle, wait = idle_tries(guide, switching, gap, ahead, cursor, wait, most)
                    if idle == most:
                        break
                    attempt += idle
                b, proposal, wait = next_piece(
                    rng, guide, base, switching, fixes, segment, a, ahead, cursor, trial, wait
                )
            differs, drawn, log_ratio = proposal
            if not differs:
                continue
            if b < fresh:
                renew_messages(messages, moves, fixes, first, b, fresh)
                fresh = b
            message = item(messages, b - first)
            if b != joined_at:
                joined_at, density = b, _present_density(belief, moves, message, fixes, first, a, b)
            start = first_belief(movement, drawn.state, error) if a == first else belief
            end, within = filter_along(start, movement, trial, drawn, fixes, a, b, None)
            candidate_density = log_density(join(within, end, message))
            log_ratio, proposed = log_ratio + candidate_density - density, proposed + 1
            if not (log_ratio > 0 or -exponential(rng) < log_ratio):
                continue
            until = switching.time[rows_of(fixes, whole, a, b, last).last]
            if not has_room(paths, cursor, drawn, until, kept):
                full += 1
                continue
            cursor = splice(paths, cursor, drawn, until)
            renew_transitions(moves, movement, ahead, cursor, fixes, first, a, b)
            belief, density, fresh, accepted = start, candidate_density, b, accepted + 1

        if a == first:
            done.initial[segment] = cursor.state
        cursor, kept = pass_on(paths, cursor, switching.time[gap.last], kept)
        if a < last:
            belief, _ = filter_step(belief, no_terms(), item(moves, a - first), fixes, a + 1)
    done.offset[segment + 1] = kept
    return Counts(proposed, accepted, full)


@entry
def sweep(
    seed: int,
    repeats: int,
    stored: Floats,
    xy: Floats,
    guide: Guide,
    switching: Switching,
    parameters: Parameters,
    excursions: Excursions | None,
) -> tuple[Floats, int, int, int]:
    """The stored path after `repeats` sweeps, then the three `Counts`."""
    time, segments = parameters.time, parameters.segments
    rng, paths = seeded(seed), workspace_for(stored, parameters)
    fixes, counts = gather(time, segments, xy, parameters.error), Counts(0, 0, 0)
    for _ in range(repeats):
        start_again(paths)
        for segment in range(len(segments)):
            movement = movement_of(parameters, segment)
            counts = _sweep_segment(
                rng, movement, switching, guide, excursions, fixes, segment, paths, counts
            )
    swept = encode(paths.done, time, segments, len(stored))
    return swept, counts.proposed, counts.accepted, counts.full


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
