"""The fixes' densities with the path integrated out, by a Rao-Blackwellised particle filter.

A particle is a state and a Kalman filter, so only the path is sampled. Across each gap a particle
has one child that stays put, and drawn children that switch at least once. Each is weighted by its
chance, so a rare switch is tried as often as a common one. Resampling follows the square roots of
the weights, which keeps alive the unlikely particles that the next fix may favour.

With heavy-tailed errors each child also draws its fix's weight, so those are integrated out too.

The estimate of the likelihood is unbiased; that of its log is slightly low.
"""

import math
from typing import NamedTuple

import numpy as np

from .dynamics import AnyMovement, AnyTransition, compose, movement_of, within_bout
from .generator import RandomState, exponential, seeded, uniform
from .jit import Floats, Ints, entry, kernel, routine
from .kalman import Belief, first_belief, gain_of, predict, update
from .parameters import Parameters, in_range
from .plane import Block, Vector, determinant, diagonal, dot, is_positive, load, trace
from .schedule import n_changes
from .switching import Chain, Switching, average, chain_of, jump
from .tails import (
    Tails,
    draw_weight,
    for_residual,
    prior_over_proposal,
    tails_in_range,
    weighted,
    with_wild_chance,
)

# The columns of the result. The two logs add up to the log-likelihood.
LOG_FIX = 0  # the fix's density given all before it and the evidence so far; NaN if it has none
LOG_REST = 1  # the evidence's density, and the resampling's small correction
BELOW, ABOVE = 2, 4  # for x and then y: the predicted chance of falling below the fix, and above

_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly over (0, 1)
_LEAST_WILD = 0.05  # share of the particles that try a fix as wild: only later fixes may show it


class Particle(NamedTuple):
    state: int
    belief: Belief


@kernel
def _wander(
    rng: RandomState,
    movement: AnyMovement,
    chain: Chain,
    state: int,
    wait: float,
    dt: float,
    origin: Vector,
    row: int,
) -> tuple[AnyTransition, int]:
    """The transition over `dt` along a path that first switches after `wait`, and its end state."""
    move = within_bout(movement, state, min(wait, dt), origin, row)
    while wait < dt:
        dt, state = dt - wait, jump(rng, chain, state)
        wait = exponential(rng) / chain.rates[state]
        move = compose(move, within_bout(movement, state, min(wait, dt), origin, row))
    return move, state


@routine
def _branch(
    rng: RandomState,
    movement: AnyMovement,
    chain: Chain,
    dt: float,
    origin: Vector,
    row: int,
    parents: list[Particle],
    weights: Floats,
    size: int,
    merge: bool,
) -> tuple[list[Particle], Floats]:
    """Resample `size` parents systematically, and carry their children across the gap.

    With `merge`, the copies of a parent share one child that stays put.
    """
    unswitched = [
        within_bout(movement, state, dt, origin, row) for state in range(len(chain.rates))
    ]
    odds = [(math.exp(-rate * dt), -math.expm1(-rate * dt)) for rate in chain.rates]
    children, shares, count = [parents[0]] * (2 * size + 2), np.empty(2 * size + 2), 0
    roots = np.sqrt(weights)
    spacing, position, quantile = roots.sum() / size, uniform(rng), uniform(rng)
    for p, (state, belief) in enumerate(parents):
        position += roots[p] / spacing
        copies, share = int(position), roots[p] * spacing
        position -= copies
        if copies == 0:
            continue
        remains, leaves = odds[state]
        stayed, twins = Particle(state, predict(belief, unswitched[state])), 1 if merge else copies
        for _ in range(twins):
            children[count], shares[count] = stayed, copies * share * remains / twins
            count += 1
        for _ in range(copies if leaves > 0 else 0):
            quantile += _GOLDEN - (quantile + _GOLDEN >= 1)
            wait = -math.log1p(-quantile * leaves) / chain.rates[state]
            move, into = _wander(rng, movement, chain, state, wait, dt, origin, row)
            children[count] = Particle(into, predict(belief, move))
            shares[count], count = share * leaves, count + 1
    del children[count:]
    return children, shares[:count]


@kernel
def _normalise(weights: Floats) -> float:
    """Returns the log of their sum."""
    total = 0.0
    for weight in weights:
        total += weight
    for p in range(len(weights)):
        weights[p] /= total
    return math.log(total) if 0 < total < math.inf else -math.inf


@routine
def _weigh_evidence(particles: list[Particle], weights: Floats, evidence: Floats) -> float:
    top = evidence.max()
    for p, particle in enumerate(particles):
        weights[p] *= math.exp(evidence[particle.state] - top)
    return top


@kernel
def _has_weight(tails: Tails, row: int, error: Block) -> bool:
    return len(tails.df) > 0 and tails.df[row] < math.inf and trace(error) > 0


@routine
def _draw_errors(
    rng: RandomState,
    tails: Tails,
    row: int,
    particles: list[Particle],
    weights: Floats,
    step: Vector,
    error: Block,
) -> list[Block]:
    """The fix's error covariance for each particle, whose weight makes up for the proposal."""
    errors = [error] * len(particles)
    if _has_weight(tails, row, error):
        quantile = uniform(rng)
        for p, (_, (mean, cov)) in enumerate(particles):
            proposal = for_residual(tails, row, error, step - mean.z, cov.zz)
            if 0 < proposal.wild_chance < _LEAST_WILD:
                proposal = with_wild_chance(proposal, _LEAST_WILD)
            quantile += _GOLDEN - (quantile + _GOLDEN >= 1)
            weight = draw_weight(rng, proposal, quantile)
            weights[p] *= prior_over_proposal(proposal, weight)
            errors[p] = weighted(error, weight, tails.wild_scale[0])
    return errors


@routine
def _first_particles(
    rng: RandomState,
    movement: AnyMovement,
    n_states: int,
    tails: Tails,
    xy: Floats,
    error: Block,
    rows: range,
    size: int,
) -> tuple[list[Particle], Floats]:
    """Each state's weights add up to about 1. The next fix suggests how wild the first may be."""
    first, step = rows.start, Vector(0.0, 0.0)
    for row in rows:
        if row > first and not math.isnan(xy[row, 0]):
            step = load(xy, row) - load(xy, first)
            break
    each = size if _has_weight(tails, first, error) else 1
    particles = [
        Particle(p // each, first_belief(movement, p // each, error))
        for p in range(n_states * each)
    ]
    weights = np.full(len(particles), 1 / each)
    errors = _draw_errors(rng, tails, first, particles, weights, step, error)
    for p, (state, _) in enumerate(particles):
        particles[p] = Particle(state, first_belief(movement, state, errors[p]))
    return particles, weights


@routine
def _add_quantiles(
    particles: list[Particle], weights: Floats, step: Vector, errors: list[Block], out: Floats
) -> None:
    total = weights.sum()
    for p, (_, (mean, cov)) in enumerate(particles):
        innovation, variance = step - mean.z, diagonal(cov.zz + errors[p])
        for axis in range(2):
            scaled = innovation[axis] / math.sqrt(2 * variance[axis])
            out[BELOW + axis] += weights[p] * math.erfc(-scaled) / (2 * total)
            out[ABOVE + axis] += weights[p] * math.erfc(scaled) / (2 * total)


@routine
def _weigh_fix(
    particles: list[Particle], weights: Floats, step: Vector, errors: list[Block]
) -> float:
    """Update each filter and weight. Returns the fix's log density."""
    quadratics, least = np.empty(len(particles)), math.inf
    for p, (state, belief) in enumerate(particles):
        gain, innovation = gain_of(belief.cov, errors[p]), step - belief.mean.z
        particles[p] = Particle(state, update(belief, gain, step))
        quadratics[p] = dot(innovation, gain.precision * innovation)
        weights[p] /= math.sqrt(determinant(gain.variance))
        if 0 < weights[p] < math.inf and quadratics[p] < math.inf:
            least = min(least, quadratics[p])
        else:
            weights[p], quadratics[p] = 0.0, math.inf
    for p in range(len(particles)):
        weights[p] *= math.exp((least - quadratics[p]) / 2)
    return _normalise(weights) - least / 2 - math.log(2 * math.pi)


@routine
def _filter_segment(
    rng: RandomState,
    sizes: Ints,
    quantiles: bool,
    xy: Floats,
    parameters: Parameters,
    tails: Tails,
    switching: Switching,
    segment: int,
    out: Floats,
) -> None:
    first, stop = parameters.segments[segment, 0], parameters.segments[segment, 1]
    movement, evidence = movement_of(parameters, segment), switching.evidence
    base, chain = chain_of(switching, segment), chain_of(switching, segment)
    n_states, error = len(chain.rates), load(parameters.error, first)
    particles, weights = _first_particles(
        rng, movement, n_states, tails, xy, error, range(first, stop), sizes[first]
    )
    for p in range(0 if len(evidence) else len(weights)):
        weights[p] /= n_states
    now, origin = 0.0, load(xy, first)
    every_row_matters = len(evidence) + len(switching.factor) + n_changes(movement.schedule) > 0
    for row in range(first, stop):
        position, error = load(xy, row), load(parameters.error, row)
        if not math.isnan(position.x) and not 0 <= trace(error) < math.inf:
            out[row, LOG_REST] = -math.inf
            return
        has_fix, dt = row > first and not math.isnan(position.x), parameters.time[row] - now
        if dt > 0 and (has_fix or every_row_matters):
            average(base, switching, row - 1, row, chain)
            merge = not (has_fix and _has_weight(tails, row, error))
            particles, weights = _branch(
                rng, movement, chain, dt, origin, row - 1, particles, weights, sizes[row], merge
            )
            now = parameters.time[row]
        if len(evidence):
            out[row, LOG_REST] = _weigh_evidence(particles, weights, evidence[row])
        out[row, LOG_REST] += _normalise(weights)

        # An exact copy of an exact fix says nothing new.
        step = position - origin
        is_copy = dt == 0 and not is_positive(particles[0].belief.cov.zz + error)
        if has_fix and not (is_copy and dot(step, step) == 0):
            errors = _draw_errors(rng, tails, row, particles, weights, step, error)
            if quantiles:
                _add_quantiles(particles, weights, step, errors, out[row])
            out[row, LOG_FIX], origin = _weigh_fix(particles, weights, step, errors), position
        if not out[row, LOG_REST] > -math.inf or out[row, LOG_FIX] == -math.inf:
            out[row, LOG_REST] = -math.inf
            return


@entry
def filter_particles(
    seed: int,
    sizes: Ints,
    quantiles: bool,
    xy: Floats,
    tails: Tails,
    switching: Switching,
    parameters: Parameters,
) -> Floats:
    """(rows, 6), in the columns above. `sizes` has the particles to carry into each row.

    A segment's filter stops where no particle is left, with -inf in `LOG_REST`.
    """
    rng, out = seeded(seed), np.zeros((len(xy), 6))
    valid = in_range(parameters) and tails_in_range(tails)
    for row in range(len(xy)):
        out[row, LOG_FIX], out[row, LOG_REST] = math.nan, 0.0 if valid else -math.inf
    for segment in range(len(parameters.segments) if valid else 0):
        _filter_segment(rng, sizes, quantiles, xy, parameters, tails, switching, segment, out)
    return out
