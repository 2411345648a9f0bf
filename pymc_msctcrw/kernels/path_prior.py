"""Exact draws of the path, before the fixes are seen.

With nothing known, the chain just runs forward. Known states need uniformization (Hobolth & Stone
2009): events come at the largest rate, and some of them change nothing. A backward pass finds the
chance of all later evidence from each state, and the forward pass weighs each choice by it.
"""

import math

import numpy as np

from .block_proposals import run
from .generator import RandomState, below, pick, seeded, uniform
from .jit import Floats, entry, kernel, routine
from .paths import Cursor, Paths, empty_paths, encode
from .switching import Chain, Switching, average, chain_of

_EVENTS_IN_PIECE = 4.0  # expected, at most
_SPARE_EVENTS = 40  # more than this in a piece has a chance under 1e-24
_MOST_PIECES = 20_000_000


@routine
def _run_forward(
    rng: RandomState, switching: Switching, segment: int, out: Paths, room: int
) -> int:
    first, last = switching.segments[segment, 0], switching.segments[segment, 1] - 1
    base, chain, time = chain_of(switching, segment), chain_of(switching, segment), switching.time
    if len(switching.evidence):
        state = pick(rng, np.exp(switching.evidence[first]))
    else:
        state = below(rng, len(chain.rates))
    out.initial[segment], k = state, out.offset[segment]
    stride = 1 if len(switching.factor) else max(last - first, 1)
    for row in range(first, last, stride):
        average(base, switching, row, row + stride, chain)
        ahead = Cursor(state, k, room)
        state, k, _ = run(rng, chain, 0.0, 1.0, time[row], time[row + stride], out, ahead)
        if state < 0:
            return -1
    return k


@kernel
def _after_event(chain: Chain, top: float, state: int, into: int) -> float:
    leaves = chain.rates[state] / top if top > 0 else 0.0
    return 1 - leaves if into == state else leaves * chain.jump_probs[state, into - (into > state)]


@routine
def _event_table(chain: Chain, dt: float, later: Floats) -> tuple[Floats, Floats]:
    """For each number of events in `dt`: its chance, and that of `later` from each state."""
    n_states, top = len(later), chain.rates.max()
    chances = np.empty(_SPARE_EVENTS + n_states)
    ahead = np.zeros((len(chances), n_states))
    chances[0] = math.exp(-top * dt)
    for state in range(n_states):
        ahead[0, state] = later[state]
    for k in range(1, len(chances)):
        chances[k] = chances[k - 1] * top * dt / k
        for state in range(n_states):
            for into in range(n_states):
                ahead[k, state] += _after_event(chain, top, state, into) * ahead[k - 1, into]
    return chances, ahead


@routine
def _look_back(switching: Switching, segment: int) -> tuple[list, Floats]:
    """The pieces of the gaps, last first, as (row, start, length, chance of what follows)."""
    first, last = switching.segments[segment, 0], switching.segments[segment, 1] - 1
    base, chain, time = chain_of(switching, segment), chain_of(switching, segment), switching.time
    later = np.exp(switching.evidence[last])
    pieces = [(last, 0.0, 0.0, later)][:0]
    for row in range(last - 1, first - 1, -1):
        average(base, switching, row, row + 1, chain)
        count = (time[row + 1] - time[row]) * chain.rates.max() // _EVENTS_IN_PIECE + 1
        if not len(pieces) + count < _MOST_PIECES:
            raise ValueError("The rates are too large to draw a path through known_states.")
        dt = (time[row + 1] - time[row]) / count
        for piece in range(int(count) - 1, -1, -1):
            pieces.append((row, time[row] + piece * dt, dt, later))
            chances, ahead = _event_table(chain, dt, later)
            later, size = np.zeros(len(later)), later.sum()
            for state in range(len(later)):
                weight = math.exp(switching.evidence[row, state]) if piece == 0 else 1.0
                for k in range(len(chances)):
                    later[state] += weight * chances[k] * ahead[k, state] / size
    if not later.sum() > 0:
        raise ValueError("No path passes through known_states at these rates. Check them both.")
    return pieces, later


@routine
def _run_through(
    rng: RandomState, switching: Switching, segment: int, out: Paths, room: int
) -> int:
    base, chain = chain_of(switching, segment), chain_of(switching, segment)
    pieces, initial = _look_back(switching, segment)
    state = out.initial[segment] = pick(rng, initial)
    count, weights = out.offset[segment], np.empty(len(initial))
    for row, now, dt, later in pieces[::-1]:
        average(base, switching, row, row + 1, chain)
        chances, ahead = _event_table(chain, dt, later)
        for k in range(len(chances)):
            chances[k] *= ahead[k, state]
        end = now + dt
        for left in range(pick(rng, chances), 0, -1):
            now = end - (end - now) * uniform(rng) ** (1 / left)  # the first of `left` uniforms
            for into in range(len(weights)):
                step = _after_event(chain, chain.rates.max(), state, into)
                weights[into] = step * ahead[left - 1, into]
            into = pick(rng, weights)
            if into != state:
                if count == room:
                    return -1
                out.when[count], out.into[count], state, count = now, into, into, count + 1
    return count


@entry
def draw_path(seed: int, size: int, switching: Switching) -> Floats:
    """A stored path of this size, from the prior given the known states."""
    for factor in switching.factor.flat:
        if not 0 <= factor < math.inf:
            raise ValueError("rate_factor must be finite and not negative. Keep it so.")
    time, segments = switching.time, switching.segments
    rng, room = seeded(seed), size - len(segments)
    paths = empty_paths(room, len(segments))
    for segment in range(len(segments)):
        if switching.evidence[segments[segment, 0] + 1 : segments[segment, 1]].any():
            stop = _run_through(rng, switching, segment, paths, room)
        else:
            stop = _run_forward(rng, switching, segment, paths, room)
        if stop < 0:
            raise ValueError(
                "A path drawn from the prior has more switches than max_switches allows. "
                "Pass a larger max_switches, or use smaller rates."
            )
        paths.offset[segment + 1] = stop
    return encode(paths, time, segments, size)
