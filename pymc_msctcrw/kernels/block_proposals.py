"""Proposals for the path that keep a window's end states.

A proposal runs the chain forward from the state at the window's start until a run ends in the
state at its end. The chance of that is the same for the old path and the new, so it cancels from
the Metropolis ratio, and so does the chance of giving up.

The proposal is not quite the model's chain, and `_log_weight` corrects for the difference:

- In a short window the model would hardly ever switch, so each state is left at no less than a
  `floor` rate.
- Some runs are calm: they leave the window's first state at the floor rate only, and return to it
  quickly. A long gap in which the animal hardly moved needs such a path, which the model's own
  chain would almost never offer.

Where rates vary from row to row, proposals use their mean over the window. `log_ratio_to_mean`
corrects for that, and adds the evidence.
"""

import math
from typing import NamedTuple

from .generator import RandomState, below, exponential, uniform
from .jit import kernel
from .paths import MOST_PROPOSED, Cursor, Paths, advance, copy_switches
from .switching import Chain, Switching, average, jump, log_ratio_to_mean, pace_of

_TRIES = 64
_LEAST_EXPECTED = 0.9  # switches that the proposal expects in a window, at least
_MOST_EXPECTED = 32.0  # and at most: beyond this the window shrinks, so huge rates cost no more
_BRISK, _BRIEF = 6.0, 40.0  # how much faster the two kinds of calm run return
_CALM_SHARE = 0.1  # of each kind


class Rows(NamedTuple):
    """The rows from `first` to `last`, in a segment of length `span`."""

    first: int
    last: int
    span: float


class Proposal(NamedTuple):
    """New switches for a block, and log(prior / proposal) of the new path less that of the old."""

    differs: bool
    cursor: Cursor
    log_weight: float


@kernel
def rows_between(switching: Switching, segment: int, first: int, last: int) -> Rows:
    """Cut to the segment. A window that reaches its first or last time takes all the rows there."""
    time, start = switching.time, switching.segments[segment, 0]
    end = switching.segments[segment, 1] - 1
    first, last = max(first, start), min(last, end)
    return Rows(
        start if time[first] == 0 else first,
        end if time[last] == time[end] else last,
        time[end],
    )


@kernel
def is_too_fast(chain: Chain, span: float) -> bool:
    """Whether windows would be too short for floating point. No array holds such a path."""
    return pace_of(chain) * span > 1e10


@kernel
def run(
    rng: RandomState,
    chain: Chain,
    floor: float,
    hurry: float,
    now: float,
    end: float,
    out: Paths,
    room: Cursor,
) -> Cursor:
    """Run the chain from `room.state`, writing switches into the room. State -1 if it overflows.

    A `hurry` above 1 makes the run calm, and multiplies the other states' rates.
    """
    state, k, stop = room
    while True:
        calm = hurry > 1 and state == room.state
        now += exponential(rng) / (floor if calm else hurry * max(chain.rates[state], floor))
        if not now < end:
            return Cursor(state, k, k)
        if k == stop:
            return Cursor(-1, k, k)
        state = jump(rng, chain, state)
        out.when[k], out.into[k] = now, state
        k += 1


@kernel
def _draw_hurry(rng: RandomState) -> float:
    u = uniform(rng)
    return _BRISK if u < _CALM_SHARE else _BRIEF if u < 2 * _CALM_SHARE else 1.0


@kernel
def _log_weight(
    chain: Chain, floor: float, now: float, end: float, paths: Paths, cursor: Cursor
) -> float:
    """Log of the model's density over the proposal's, for the switches ahead of the cursor."""
    state = home = cursor.state
    over_plain, exits_home, exits_away, time_home, hazard_away = 0.0, 0, 0, 0.0, 0.0
    for k in range(cursor.next, cursor.stop + 1):
        exits = k < cursor.stop
        rate, duration = chain.rates[state], (paths.when[k] if exits else end) - now
        if rate < floor:
            over_plain += (floor - rate) * duration + (math.log(rate / floor) if exits else 0.0)
        if state == home:
            exits_home, time_home = exits_home + exits, time_home + duration
        else:
            exits_away, hazard_away = exits_away + exits, hazard_away + max(rate, floor) * duration
        if exits:
            state, now = paths.into[k], paths.when[k]

    # The logs of the calm runs' densities over the plain run's, and then of the mixture's.
    rate, calm = chain.rates[home], 0.0
    if rate > floor:
        calm = (rate - floor) * time_home + (exits_home and exits_home * math.log(floor / rate))
    brisk = calm + exits_away * math.log(_BRISK) - (_BRISK - 1) * hazard_away
    brief = calm + exits_away * math.log(_BRIEF) - (_BRIEF - 1) * hazard_away
    top = max(brisk, brief, 0.0)
    mixture = _CALM_SHARE * (math.exp(brisk - top) + math.exp(brief - top))
    return over_plain - top - math.log(mixture + (1 - 2 * _CALM_SHARE) * math.exp(-top))


@kernel
def draw_freely(
    rng: RandomState, chain: Chain, start: float, end: float, out: Paths, room: Cursor
) -> Cursor:
    """One `run` of the proposal, whatever state it ends in."""
    return run(rng, chain, _LEAST_EXPECTED / (end - start), _draw_hurry(rng), start, end, out, room)


@kernel
def free_log_weight(chain: Chain, start: float, end: float, paths: Paths, cursor: Cursor) -> float:
    """That of `draw_freely`."""
    return _log_weight(chain, _LEAST_EXPECTED / (end - start), start, end, paths, cursor)


@kernel
def _window(rng: RandomState, chain: Chain, start: float, end: float) -> tuple[float, float]:
    """The whole block, or a random part if the whole would hold too many switches."""
    length = _MOST_EXPECTED / pace_of(chain)
    if end - start <= length:
        return start, end
    left = start - length + uniform(rng) * (end - start + length)
    return max(left, start), min(left + length, end)


@kernel
def _redraw(
    rng: RandomState,
    chain: Chain,
    old: Paths,
    block: Cursor,
    start: float,
    end: float,
    span: float,
    new: Paths,
    at: int,
) -> Proposal:
    """The state is left free at time 0 and at `span`, the ends of the segment."""
    left, right = _window(rng, chain, start, end)
    before = advance(old, block, left)
    after = advance(old, before, right)
    floor = _LEAST_EXPECTED / (right - left) if right > left else 0.0
    first = copy_switches(old, block.next, before.next, new, at)
    for _ in range(_TRIES):
        state = below(rng, len(chain.rates)) if left == 0 else before.state
        room = Cursor(state, first, first + MOST_PROPOSED)
        final, stop, _ = run(rng, chain, floor, _draw_hurry(rng), left, right, new, room)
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


@kernel
def propose(
    rng: RandomState,
    base: Chain,
    mean: Chain,
    switching: Switching,
    rows: Rows,
    old: Paths,
    block: Cursor,
    new: Paths,
    at: int,
) -> Proposal:
    """Write the block's switches into `new` from index `at`, redrawn between the rows.

    `mean` is a copy of `base`, which is changed here to the mean chain over those rows.
    """
    start, end = switching.time[rows.first], switching.time[rows.last]
    average(base, switching, rows.first, rows.last, mean)
    differs, drawn, log_weight = _redraw(rng, mean, old, block, start, end, rows.span, new, at)
    if differs and (len(switching.factor) or len(switching.evidence)):
        first, last = rows.first, rows.last
        log_weight += log_ratio_to_mean(
            base, mean, switching, new, advance(new, drawn, start), first, last
        )
        log_weight -= log_ratio_to_mean(
            base, mean, switching, old, advance(old, block, start), first, last
        )
    return Proposal(differs, drawn, log_weight)
