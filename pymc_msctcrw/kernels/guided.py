"""Proposals for the path from a guide: a Markov chain whose rates were learnt cell by cell.

A candidate is drawn from the guide, starting at a fix in the present path's state there. It stops
at the first fix where the two paths are in the same state again. Exchanging the two pieces leaves
that fix where it was, so this is a Metropolis move on the pair of paths. The pieces are as short as
they can be, and a try in which neither path switches costs almost nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from .block_proposals import Proposal, Rows
from .fixes import Fixes
from .generator import RandomState, below, exponential, uniform
from .jit import Floats, kernel
from .paths import Cursor, Paths, advance
from .switching import Chain, Switching, log_ratio_to_mean

# A piece longer than this many gaps is given up, the more often the longer it is. Or else a path
# that had strayed from the guide would cost O(n) at every fix.
_ALWAYS_FINISHED = 16.0


class Guide(NamedTuple):
    """The gap after each row is cut into the same number of cells. No cells means no guide."""

    rates: Floats  # (cells, states, states): the rate of leaving, then that to each other state
    edges: Floats  # (cells,): where each starts
    cells: int  # in a gap
    tries: int  # at each fix
    unguided_share: float  # of the blocks, which also get a proposal that is not guided


def no_guide(n_states: int) -> Guide:
    return Guide(np.empty((0, n_states, n_states)), np.empty(0), 0, 0, 1.0)


@kernel
def _run(
    rng: RandomState, guide: Guide, first: int, stop: int, out: Paths, at: Cursor, wait: float
) -> tuple[Cursor, float]:
    """Run the guide across these cells. `wait` is the hazard left until its next switch."""
    state, k, room = at
    for cell in range(first, stop):
        now, end = guide.edges[cell], guide.edges[cell + 1]
        while wait < guide.rates[cell, state, 0] * (end - now):
            if k == room:
                return Cursor(-1, k, room), exponential(rng)
            now, other = min(now + wait / guide.rates[cell, state, 0], end), 0
            if guide.rates.shape[1] > 2:
                remaining = uniform(rng) * guide.rates[cell, state, 0]
                while other < guide.rates.shape[1] - 2:
                    remaining -= guide.rates[cell, state, other + 1]
                    if remaining < 0:
                        break
                    other += 1
            state = other + (other >= state)
            out.when[k], out.into[k], k, wait = now, state, k + 1, exponential(rng)
        wait -= guide.rates[cell, state, 0] * (end - now)
    return Cursor(state, k, room), wait


@kernel
def _log_weight(
    guide: Guide, base: Chain, first: int, stop: int, paths: Paths, cursor: Cursor
) -> float:
    """Log of the path's density under `base` over that under the guide, across these cells."""
    (state, k, last), total, product = cursor, 0.0, 1.0
    for cell in range(first, stop):
        now, end = guide.edges[cell], guide.edges[cell + 1]
        while k < last and paths.when[k] <= end:
            other = paths.into[k] - (paths.into[k] > state)
            total += (guide.rates[cell, state, 0] - base.rates[state]) * (paths.when[k] - now)
            rate = base.rates[state] * base.jump_probs[state, other]
            product *= rate / guide.rates[cell, state, other + 1]
            if not 1e-100 < product < 1e100:
                total, product = total + math.log(product), 1.0
            state, now, k = paths.into[k], paths.when[k], k + 1
        total += (guide.rates[cell, state, 0] - base.rates[state]) * (end - now)
    return total if product == 1 else total + math.log(product)


@kernel
def idle_tries(
    guide: Guide,
    switching: Switching,
    gap: Rows,
    paths: Paths,
    cursor: Cursor,
    wait: float,
    most: int,
) -> tuple[int, float]:
    """How many tries in a row have no switch in this gap, like the path; and the new `wait`."""
    if cursor.next < cursor.stop and paths.when[cursor.next] <= switching.time[gap.last]:
        return 0, wait
    cells, hazard = guide.cells, 0.0
    for cell in range(gap.first * cells, gap.last * cells):
        hazard += guide.rates[cell, cursor.state, 0] * (guide.edges[cell + 1] - guide.edges[cell])
    idle = most if wait >= most * hazard else int(wait / hazard)
    return idle, max(wait - idle * hazard, 0.0)


@kernel
def next_piece(
    rng: RandomState,
    guide: Guide,
    base: Chain,
    switching: Switching,
    fixes: Fixes,
    segment: int,
    a: int,
    old: Paths,
    cursor: Cursor,
    new: Paths,
    wait: float,
) -> tuple[int, Proposal, float]:
    """Draw the candidate into `new` from fix a, where the cursor is, until the paths agree.

    Returns the fix there, the proposal, and the new `wait`.
    """
    last, cells = fixes.bounds[segment + 1] - 1, guide.cells
    initial = below(rng, len(base.rates)) if a == fixes.bounds[segment] else cursor.state
    candidate, after, b, row = Cursor(initial, 0, len(new.when)), cursor, a, fixes.row[a]
    furthest = a + _ALWAYS_FINISHED / uniform(rng)
    while True:
        b = min(b + 1, last)
        end = switching.segments[segment, 1] - 1 if b == last else fixes.row[b]
        candidate, wait = _run(rng, guide, row * cells, end * cells, new, candidate, wait)
        if candidate.state < 0 or b > furthest:  # the first means that no array could take it
            return b, Proposal(False, cursor, 0.0), wait
        after, row = advance(old, after, switching.time[end]), end
        if b == last or candidate.state == after.state:
            break
    if candidate.next == 0 and after.next == cursor.next and initial == cursor.state:
        return b, Proposal(False, cursor, 0.0), wait

    drawn, replaced = (
        Cursor(initial, 0, candidate.next),
        Cursor(cursor.state, cursor.next, after.next),
    )
    first = fixes.row[a]
    log_weight = _log_weight(guide, base, first * cells, row * cells, new, drawn)
    log_weight -= _log_weight(guide, base, first * cells, row * cells, old, replaced)
    if len(switching.factor) or len(switching.evidence):
        log_weight += log_ratio_to_mean(base, base, switching, new, drawn, first, row)
        log_weight -= log_ratio_to_mean(base, base, switching, old, replaced, first, row)
    return b, Proposal(True, drawn, log_weight), wait
