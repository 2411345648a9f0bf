"""The likelihood with the path integrated out, by a Rao-Blackwellised particle filter.

Each particle draws its own switches from the prior and carries a Kalman filter, so only the path
is sampled. The estimate of the likelihood is unbiased; that of its log is slightly low.
"""

import math

import numpy as np

from .chain import Chain, chain_of, jump
from .fixes import Fixes, gather
from .jit import Floats, Ints, entry, kernel, routine
from .kalman import Score, filter_step, first_belief, log_density
from .plane import load
from .stream import Stream, below, exponential, open_stream, uniform
from .transition import Movement, Transition, compose, in_range, movement_of, stay


@kernel
def _wander(
    stream: Stream, movement: Movement, chain: Chain, state: int, dt: float
) -> tuple[Transition, int]:
    """The transition along a path drawn over `dt`, and the state it ends in."""
    wait = exponential(stream) / chain.rates[state]
    move = stay(movement, state, min(wait, dt))
    while wait < dt:
        dt, state = dt - wait, jump(stream, chain, state)
        wait = exponential(stream) / chain.rates[state]
        move = compose(move, stay(movement, state, min(wait, dt)))
    return move, state


@routine
def _filter_segment(
    stream: Stream, movement: Movement, chain: Chain, fixes: Fixes, segment: int, size: int
) -> float:
    first, stop = fixes.bounds[segment], fixes.bounds[segment + 1]
    states = [below(stream, len(chain.rates)) for _ in range(size)]
    particles = [(s, first_belief(movement, s, load(fixes.error, first))) for s in states]
    moved, weights, total = particles.copy(), np.empty(size), fixes.constant[segment]
    for i in range(first + 1, stop):
        dt, best = fixes.time[i] - fixes.time[i - 1], -math.inf
        for p in range(size):
            state, belief = particles[p]
            move, state = _wander(stream, movement, chain, state, dt)
            belief, score = filter_step(belief, Score(0.0, 1.0), move, fixes, i)
            moved[p], weights[p] = (state, belief), log_density(score)
            best = max(best, weights[p])
        if best == -math.inf:
            return best
        mass = 0.0
        for p in range(size):
            mass += math.exp(weights[p] - best)
            weights[p] = mass
        total += best + math.log(mass / size)

        # Systematic resampling, on the cumulative weights.
        offset, source = uniform(stream), 0
        for p in range(size):
            while source < size - 1 and weights[source] < (p + offset) * mass / size:
                source += 1
            particles[p] = moved[source]
    return total


@entry
def particle_log_likelihood(
    seed: int,
    size: int,
    rates: Floats,
    jump_probs: Floats,
    xy: Floats,
    beta: Floats,
    sigma: Floats,
    error: Floats,
    initial_sd: Floats,
    time: Floats,
    segments: Ints,
) -> float:
    """The estimate from `size` particles. Its cost grows with the number of switches expected."""
    if not in_range(beta, sigma, initial_sd):
        return -math.inf
    stream, fixes, total = open_stream(seed), gather(time, segments, xy, error), 0.0
    for segment in range(len(segments)):
        movement = movement_of(beta, sigma, initial_sd, segments[segment, 2])
        chain = chain_of(rates, jump_probs, segments[segment, 2])
        total += _filter_segment(stream, movement, chain, fixes, segment, size)
    return total
