"""The Markov chain of states: forward draws, and proposals that keep a window's end states.

A proposal runs the chain forward from the state at the window's start until a run ends in the
state at its end. The chance of that is the same for the old path and the new, so it cancels from
the Metropolis ratio, and so does the chance of giving up.

In a short window the model's own chain would hardly ever switch. The proposal therefore leaves
each state at no less than a `floor` rate, and `_log_weight` corrects for the difference.
"""

import math
from typing import NamedTuple

from .jit import Floats, Ints, entry, kernel, routine
from .paths import Cursor, Paths, advance, copy_switches, empty_paths, encode, span_of
from .stream import Stream, below, exponential, open_stream, uniform

_TRIES = 64
_LEAST_EXPECTED = 0.4  # switches that the proposal expects in a window, at least
_MOST_EXPECTED = 32.0  # and at most: beyond this the window shrinks, so huge rates cost no more
MOST_PROPOSED = 512  # never reached in practice; it sizes the buffers


class Chain(NamedTuple):
    """One animal's switching."""

    rates: Floats
    jump_probs: Floats
    pace: float  # the second-largest rate, which limits how often the chain can switch


class Proposal(NamedTuple):
    """New switches for a block, and log(prior / proposal) of the new path less that of the old."""

    differs: bool
    cursor: Cursor
    log_weight: float


@routine
def chain_of(rates: Floats, jump_probs: Floats, animal: int) -> Chain:
    own_rates = rates[min(animal, len(rates) - 1)].copy()
    own_jumps = jump_probs[min(animal, len(jump_probs) - 1)].copy()
    largest, second = 0.0, 0.0
    for state in range(len(own_rates)):
        rate, total = own_rates[state], 0.0
        for probability in own_jumps[state]:
            total += probability if probability >= 0 else math.inf
        if not (0 <= rate < math.inf and (len(own_rates) == 1 or abs(total - 1) < 1e-6)):
            raise ValueError(
                "rates must be finite and not negative, and each row of jump_probs must be "
                "probabilities that sum to 1. Use priors that keep them so."
            )
        largest, second = max(largest, rate), max(second, min(largest, rate))
    return Chain(own_rates, own_jumps, second)


@kernel
def jump(stream: Stream, chain: Chain, state: int) -> int:
    """The state that follows `state`."""
    choice = 0
    if len(chain.rates) > 2:
        remaining = uniform(stream)
        for other in range(len(chain.rates) - 1):
            if remaining > 0 and chain.jump_probs[state, other] > 0:
                choice, remaining = other, remaining - chain.jump_probs[state, other]
    return choice + (choice >= state)


@kernel
def _run(
    stream: Stream, chain: Chain, floor: float, now: float, end: float, out: Paths, room: Cursor
) -> Cursor:
    """Run the chain from `room.state`, writing switches into the room. State -1 if it overflows."""
    state, k, stop = room
    while True:
        now += exponential(stream) / max(chain.rates[state], floor)
        if not now < end:
            return Cursor(state, k, k)
        if k == stop:
            return Cursor(-1, k, k)
        state = jump(stream, chain, state)
        out.when[k], out.into[k] = now, state
        k += 1


@kernel
def _log_weight(
    chain: Chain, floor: float, now: float, end: float, paths: Paths, cursor: Cursor
) -> float:
    """Log of the model's density over the proposal's, for the switches ahead of the cursor."""
    state, total = cursor.state, 0.0
    for k in range(cursor.next, cursor.stop):
        rate = chain.rates[state]
        if rate < floor:
            total += math.log(rate / floor) + (floor - rate) * (paths.when[k] - now)
        state, now = paths.into[k], paths.when[k]
    return total + max(floor - chain.rates[state], 0.0) * (end - now)


@kernel
def _window(stream: Stream, chain: Chain, start: float, end: float) -> tuple[float, float]:
    """The whole block, or a random part if the whole would hold too many switches."""
    length = _MOST_EXPECTED / chain.pace
    if end - start <= length:
        return start, end
    left = start - length + uniform(stream) * (end - start + length)
    return max(left, start), min(left + length, end)


@kernel
def propose(
    stream: Stream,
    chain: Chain,
    old: Paths,
    block: Cursor,
    start: float,
    end: float,
    span: float,
    new: Paths,
    at: int,
) -> Proposal:
    """Write the block's switches into `new` from index `at`, redrawn from `start` to `end`.

    The state is left free at time 0 and at `span`, the ends of the segment.
    """
    left, right = _window(stream, chain, start, end)
    before = advance(old, block, left)
    after = advance(old, before, right)
    floor = _LEAST_EXPECTED / (right - left) if right > left else 0.0
    first = copy_switches(old, block.next, before.next, new, at)
    for _ in range(_TRIES):
        state = below(stream, len(chain.rates)) if left == 0 else before.state
        room = Cursor(state, first, first + MOST_PROPOSED)
        final, stop, _ = _run(stream, chain, floor, left, right, new, room)
        if final == after.state or (final >= 0 and right == span):
            break
    else:
        return Proposal(False, block, 0.0)
    if stop == first and before.next == after.next and state == before.state:
        return Proposal(False, block, 0.0)

    drawn, replaced = Cursor(state, first, stop), Cursor(before.state, before.next, after.next)
    log_weight = _log_weight(chain, floor, left, right, new, drawn)
    log_weight -= _log_weight(chain, floor, left, right, old, replaced)
    stop = copy_switches(old, after.next, block.stop, new, stop)
    return Proposal(True, Cursor(state if left == 0 else block.state, at, stop), log_weight)


@entry
def draw_path(
    seed: int, rates: Floats, jump_probs: Floats, time: Floats, segments: Ints, size: int
) -> Floats:
    """A stored path from the prior."""
    stream, room = open_stream(seed), size - len(segments)
    paths = empty_paths(room, len(segments))
    for segment in range(len(segments)):
        chain = chain_of(rates, jump_probs, segments[segment, 2])
        state = paths.opening[segment] = below(stream, len(chain.rates))
        span, ahead = span_of(time, segments, segment), Cursor(state, paths.offset[segment], room)
        final, stop, _ = _run(stream, chain, 0.0, 0.0, span, paths, ahead)
        if final < 0:
            raise ValueError(
                "A path drawn from the prior has more switches than max_switches allows. "
                "Pass a larger max_switches, or use smaller rates."
            )
        paths.offset[segment + 1] = stop
    return encode(paths, time, segments, size)
