"""A proposal that keeps a gap's switches, and lengthens or shortens one of the pieces between them.

The other pieces make room in proportion. On this log scale a very brief bout, or a stop just before
a fix, is reached in a few steps. Independent draws would hardly ever hit on either.
"""

import math

from .block_proposals import Proposal, Rows
from .generator import RandomState, below, normal
from .jit import kernel
from .paths import Cursor, Paths
from .switching import Chain, Switching, log_ratio_to_mean

_LOG_SD = 2.0


@kernel
def stretch_piece(
    rng: RandomState, base: Chain, switching: Switching, gap: Rows, old: Paths, own: Cursor, new: Paths
) -> Proposal:
    """`own` has the switches of the gap. They are written to the start of `new`."""
    start, end, count = switching.time[gap.first], switching.time[gap.last], own.stop - own.next
    piece, log_factor = below(rng, count + 1), _LOG_SD * normal(rng)
    left = old.when[own.next + piece - 1] if piece else start
    right = old.when[own.next + piece] if piece < count else end
    growth = (right - left) * math.expm1(log_factor)
    shrink = (end - start) / (end - start + growth)
    state, log_weight = own.state, log_factor + (count + 1) * math.log(shrink)  # the Jacobian
    for k in range(count):
        when, into = old.when[own.next + k], old.into[own.next + k]
        moved = min(start + shrink * (when - start + (growth if k >= piece else 0.0)), end)
        log_weight += (base.rates[into] - base.rates[state]) * (moved - when)
        new.when[k], new.into[k], state = moved, into, into
    drawn = Cursor(own.state, 0, count)
    if len(switching.factor) or len(switching.evidence):
        log_weight += log_ratio_to_mean(base, base, switching, new, drawn, gap.first, gap.last)
        log_weight -= log_ratio_to_mean(base, base, switching, old, own, gap.first, gap.last)
    return Proposal(end > start, drawn, log_weight)
