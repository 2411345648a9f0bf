"""Many cycles of all the steps in one call. The large kernels come as their addresses."""

import math
from typing import Any, NamedTuple

import numpy as np

from .conjugate import (
    draw_wild_log_odds,
    jump_exposures,
    update_jumps,
    update_rates,
    weighted_statistics,
)
from .errors import fill_scale_matrices
from .excursions import Excursions
from .generator import RandomState, below, next_seed, normal, seeded, uniform
from .guided import Guide
from .jit import Floats, entry, kernel, routine
from .joint import JointShape, adapt_joint, matching_rates, shifted, stretched
from .linking import by_address
from .log_linear import fill_factors
from .movement_proposals import (
    LangevinShape,
    SingleSteps,
    draw_shrink,
    langevin_draw,
    langevin_log_hastings,
    single_step,
)
from .rate_effects import Regression, update_effects
from .sweep import sweep
from .switching import Switching
from .tails import Tails
from .target import Evaluation, Target, evaluate, set_parameters
from .weights import update_weights

_sweep, _update_weights = by_address(sweep), by_address(update_weights)


class Unknowns(NamedTuple):
    """Changed in place. Those that the model lacks, or holds fixed, are empty."""

    position: Floats  # of the movement parameters, with the ridges straightened
    path: Floats
    weights: Floats
    log_rates: Floats
    log_jump_probs: Floats
    wild_log_odds: Floats
    effects: Floats  # on the rates


class ConjugatePriors(NamedTuple):
    rate_shape: Floats
    rate_scale: Floats
    jump_concentration: Floats
    wild_counts: Floats


class Tuned(NamedTuple):
    langevin: LangevinShape
    langevin_steps: int
    single_steps: SingleSteps
    joint: JointShape
    stretches: float  # in a cycle, on average
    shifts: float
    guide: Guide
    relaxation: float  # of the rates


@kernel
def _copy(source: Floats, out: Floats) -> None:
    for i in range(len(source)):
        out[i] = source[i]


@kernel
def _exponentiate(logs: Floats, out: Floats) -> None:
    for i in range(len(logs)):
        out[i] = math.exp(logs[i])


@kernel
def _chance(log_ratio: float) -> float:
    return 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))


@routine
def _visit(
    target: Target, position: Floats, path: Floats, weights: Floats, with_gradient: bool
) -> Evaluation:
    density, gradient = evaluate(target, position, path, weights, with_gradient)
    return Evaluation(position, density, gradient)


@routine
def _statistics(path: Floats, switching: Switching) -> Floats:
    time, segments = switching.time, switching.segments
    return weighted_statistics(path, time, segments, switching.jump_probs, switching.factor)


@routine
def _move_parameters(
    rng: RandomState, now: Unknowns, tuned: Tuned, target: Target, tally: Floats
) -> Evaluation:
    """`tally` counts the Langevin steps of full length, their chances, and those accepted."""
    always: Any = np.bool_(True)  # a literal would be a type of its own, and be compiled again
    here = _visit(target, now.position, now.path, now.weights, always)
    for _ in range(tuned.langevin_steps):
        shrink = draw_shrink(rng)
        candidate, jump = langevin_draw(
            next_seed(rng), tuned.langevin, shrink, here.position, here.gradient
        )
        there = _visit(target, candidate, now.path, now.weights, always)
        log_hastings = langevin_log_hastings(
            tuned.langevin, shrink, jump, here.gradient, there.gradient
        )
        chance = _chance(there.density - here.density + log_hastings)
        is_accepted = uniform(rng) < chance
        if shrink == 1:
            tally[0], tally[1], tally[2] = tally[0] + 1, tally[1] + chance, tally[2] + is_accepted
        here = there if is_accepted else here
    if uniform(rng) < tuned.single_steps.chances.sum():
        candidate = single_step(next_seed(rng), tuned.single_steps, here.position)
        there = _visit(target, candidate, now.path, now.weights, tuned.joint.gain > 0)
        here = there if uniform(rng) < _chance(there.density - here.density) else here
    _copy(here.position, now.position)
    return here


@routine
def _least_persistent(target: Target, one: Floats, other: Floats) -> tuple[int, float]:
    """That state and its tau, half-way between two positions, so that a move back has the same."""
    middle = np.empty(len(one))
    for i in range(len(middle)):
        middle[i] = (one[i] + other[i]) / 2
    set_parameters(target, middle, middle[:0])
    beta, found, largest = target.parameters.beta, 0, 1e-300
    for state in range(beta.shape[1]):
        own = beta.flat[state * beta.size // (beta.shape[0] * beta.shape[1])]
        found, largest = (state, own) if largest < own < math.inf else (found, largest)
    return found, 1 / largest


@routine
def _move_jointly(
    rng: RandomState,
    kind: int,
    now: Unknowns,
    here: Evaluation,
    tuned: Tuned,
    target: Target,
    priors: ConjugatePriors,
    switching: Switching,
) -> Evaluation:
    joint, n_states, standard = tuned.joint, switching.rates.shape[1], normal(rng)
    amount, candidate = joint.widths[kind] * standard, here.position.copy()
    for i in range(len(candidate)):
        candidate[i] += amount * joint.directions[kind, i]
    time, segments = switching.time, switching.segments
    if kind < len(joint.widths) - 1:
        path, log_jacobian = stretched(now.path, time, segments, n_states, kind, amount)
    else:
        state, tau = _least_persistent(target, here.position, candidate)
        path, log_jacobian = shifted(now.path, time, segments, n_states, state, tau, amount)
    before, after = _statistics(now.path, switching), _statistics(path, switching)
    log_rates, log_ratio = matching_rates(
        now.log_rates, before, after, priors.rate_shape, priors.rate_scale
    )
    there = _visit(target, candidate, path, now.weights, joint.gain > 0)
    chance = _chance(there.density - here.density + log_ratio + log_jacobian)
    if joint.gain > 0:
        adapt_joint(joint, kind, standard, chance, tuned.langevin, here.gradient, there.gradient)
    if not uniform(rng) < chance:
        return here
    _copy(candidate, now.position)
    _copy(path, now.path)
    _copy(log_rates.ravel(), now.log_rates.ravel())
    return there


@routine
def _draw_switching(
    rng: RandomState,
    now: Unknowns,
    priors: ConjugatePriors,
    switching: Switching,
    relaxation: float,
) -> None:
    totals = _statistics(now.path, switching)
    update_rates(
        next_seed(rng), now.log_rates, totals, priors.rate_shape, priors.rate_scale, relaxation
    )
    _exponentiate(now.log_rates.ravel(), switching.rates.ravel())
    exposures = jump_exposures(now.path, switching)
    update_jumps(next_seed(rng), now.log_jump_probs, totals, priors.jump_concentration, exposures)
    _exponentiate(now.log_jump_probs.ravel(), switching.jump_probs.ravel())


@routine
def _draw_wild_share(
    rng: RandomState, now: Unknowns, priors: ConjugatePriors, tails: Tails
) -> None:
    if len(now.wild_log_odds):
        a, b = priors.wild_counts[0], priors.wild_counts[1]
        now.wild_log_odds[0] = draw_wild_log_odds(next_seed(rng), now.weights, a, b)
        tails.wild_share[0] = 1 / (1 + math.exp(-now.wild_log_odds[0]))


@entry
def run_cycles(
    seed: int,
    count: int,
    now: Unknowns,
    tuned: Tuned,
    target: Target,
    priors: ConjugatePriors,
    switching: Switching,
    tails: Tails,
    regression: Regression | None,
    excursions: Excursions | None,
    sweep_at: int | None,
    update_weights_at: int | None,
) -> tuple[Floats, int, int, int]:
    """Returns the tally of `_move_parameters`, and the sweeps' `Counts`."""
    rng, xy, parameters = seeded(seed), target.xy, target.parameters
    tally, proposed, accepted, full = np.zeros(3), 0, 0, 0
    _exponentiate(now.log_jump_probs.ravel(), switching.jump_probs.ravel())
    if regression is not None:
        fill_factors(switching.factor, regression.design, now.effects)
    for _ in range(count):
        here = _move_parameters(rng, now, tuned, target, tally)
        _draw_wild_share(rng, now, priors, tails)
        if sweep_at is not None:
            n_stretches = int(tuned.stretches + uniform(rng))
            n_shifts, shift = int(tuned.shifts + uniform(rng)), len(tuned.joint.widths) - 1
            for k in range(n_stretches + n_shifts if len(now.log_rates) else 0):
                kind = below(rng, shift) if k < n_stretches else shift
                here = _move_jointly(rng, kind, now, here, tuned, target, priors, switching)
            _draw_switching(rng, now, priors, switching, tuned.relaxation)
            if regression is not None:
                update_effects(next_seed(rng), now.effects, now.path, regression, switching)
            set_parameters(target, now.position, now.weights)
            if excursions is not None:
                fill_scale_matrices(excursions.scale_matrices, target.errors)
            seed, guide = next_seed(rng), tuned.guide
            arguments = seed, 1, now.path, xy, guide, switching, parameters, excursions
            path, tried, taken, lost = _sweep(sweep_at, arguments)
            _copy(path, now.path)
            proposed, accepted, full = proposed + tried, accepted + taken, full + lost
        if update_weights_at is not None:
            set_parameters(target, now.position, now.weights[:0])
            given = next_seed(rng), now.weights, now.path, xy, tails, parameters
            _copy(_update_weights(update_weights_at, given), now.weights)
    return tally, proposed, accepted, full
