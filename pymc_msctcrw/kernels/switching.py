"""The state chain's parameters: as the entries take them, and as one animal meets them."""

import math
from typing import NamedTuple

from .generator import RandomState, uniform
from .jit import Floats, Ints, kernel, routine
from .parameters import animal_row
from .paths import Cursor, Paths


class Switching(NamedTuple):
    """What the path depends on, besides the fixes."""

    rates: Floats  # (animals, states)
    jump_probs: Floats  # (animals, states, states - 1)
    factor: Floats  # (rows, states, 1 or states - 1), from each row to the next; or no rows
    evidence: Floats  # (rows, states) log weights of the state at each row; or no rows
    time: Floats
    segments: Ints


class Chain(NamedTuple):
    """A chain whose rates do not change."""

    rates: Floats
    jump_probs: Floats


@routine
def chain_of(switching: Switching, segment: int) -> Chain:
    """The segment's chain where the factor is 1."""
    animal = switching.segments[segment, 2]
    rates = switching.rates[animal_row(switching.rates, animal)].copy()
    jump_probs = switching.jump_probs[animal_row(switching.jump_probs, animal)].copy()
    for state in range(len(rates)):
        total = 0.0
        for probability in jump_probs[state]:
            total += probability if probability >= 0 else math.inf
        if not (0 <= rates[state] < math.inf and (len(rates) == 1 or abs(total - 1) < 1e-6)):
            raise ValueError(
                "rates must be finite and not negative, and each row of jump_probs must be "
                "probabilities that sum to 1. Use priors that keep them so."
            )
    return Chain(rates, jump_probs)


@kernel
def pace_of(chain: Chain) -> float:
    """The second-largest rate, which limits how often the chain can switch."""
    largest, second = 0.0, 0.0
    for rate in chain.rates:
        largest, second = max(largest, rate), max(second, min(largest, rate))
    return second


@kernel
def jump(rng: RandomState, chain: Chain, state: int) -> int:
    """The state that follows `state`."""
    choice = 0
    if len(chain.rates) > 2:
        remaining = uniform(rng)
        for other in range(len(chain.rates) - 1):
            if remaining > 0 and chain.jump_probs[state, other] > 0:
                choice, remaining = other, remaining - chain.jump_probs[state, other]
    return choice + (choice >= state)


@kernel
def intensity(base: Chain, factor: Floats, row: int, state: int, other: int) -> float:
    """The rate from `state` to the `other`th of the other states, in the gap after `row`."""
    rate = base.rates[state] * base.jump_probs[state, other]
    return rate * factor[row, state, min(other, factor.shape[2] - 1)] if len(factor) else rate


@kernel
def average(base: Chain, switching: Switching, first: int, last: int, out: Chain) -> None:
    """Set `out` to the mean chain between two rows. With no factor it is left as it is."""
    time, factor = switching.time, switching.factor
    if len(factor) == 0 or time[last] == time[first]:
        return
    for state in range(len(base.rates)):
        total = 0.0
        for other in range(len(base.rates) - 1):
            hazard = 0.0
            for row in range(first, last):
                hazard += intensity(base, factor, row, state, other) * (time[row + 1] - time[row])
            out.jump_probs[state, other], total = hazard, total + hazard
        out.rates[state] = total / (time[last] - time[first])
        for other in range(len(base.rates) - 1):
            share = out.jump_probs[state, other] / total
            out.jump_probs[state, other] = share if total > 0 else base.jump_probs[state, other]


@kernel
def log_ratio_to_mean(
    base: Chain,
    mean: Chain,
    switching: Switching,
    paths: Paths,
    cursor: Cursor,
    first: int,
    last: int,
) -> float:
    """The path's log density between two rows, evidence included, less that under `mean`."""
    time, factor, evidence = switching.time, switching.factor, switching.evidence
    state, k, stop = cursor
    total = evidence[first, state] if len(evidence) else 0.0
    for row in range(first, last):
        now, switches = time[row], True
        while switches:
            switches = k < stop and paths.when[k] <= time[row + 1]
            end = paths.when[k] if switches else time[row + 1]
            if len(factor):
                total += mean.rates[state] * (end - now)
                for other in range(len(base.rates) - 1):
                    total -= intensity(base, factor, row, state, other) * (end - now)
            if switches:
                other = paths.into[k] - (paths.into[k] > state)
                if len(factor):
                    usual = mean.rates[state] * mean.jump_probs[state, other]
                    total += math.log(intensity(base, factor, row, state, other) / usual)
                state, now, k = paths.into[k], end, k + 1
        if len(evidence):
            total += evidence[row + 1, state]
    return total
