"""Many cycles of all the steps in one call.

The large kernels come as function pointers. Calling them by name would compile each a second time.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .conjugate import draw_wild_log_odds, update_jumps, update_rates
from .generator import RandomState, exponential, next_seed, seeded, uniform
from .guided import Guide
from .jit import Floats, entry, kernel, routine
from .movement_proposals import (
    LangevinShape,
    SingleSteps,
    langevin_draw,
    langevin_log_hastings,
    single_step,
)
from .paths import sufficient_statistics
from .switching import Switching
from .target import Target, density_at, gradient_at, set_parameters

Kernel = Callable[..., Any]

# Far out in a tail, a Langevin step of the usual length overshoots every time.
_SHORT_SHARE, _SHORT = 0.05, 0.05


class Unknowns(NamedTuple):
    """Changed in place. Those that the model lacks, or holds fixed, are empty."""

    position: Floats  # of the movement parameters, with the ridges straightened
    path: Floats
    weights: Floats
    log_rates: Floats
    log_jump_probs: Floats
    wild_log_odds: Floats


class ConjugatePriors(NamedTuple):
    rate_shape: Floats
    rate_scale: Floats
    jump_concentration: Floats
    wild_counts: Floats


class Tuned(NamedTuple):
    langevin: LangevinShape
    langevin_steps: int
    single_steps: SingleSteps
    guide: Guide
    sweeps: int
    relaxation: float
    weight_share: float


@routine
def _move_parameters(
    rng: RandomState, now: Unknowns, target: Target, tuned: Tuned, likelihood: Kernel, gradient: Kernel
) -> tuple[float, int]:
    """Returns the sum of the Langevin steps' chances of acceptance, and the number accepted."""
    position, path, weights, chances, moved = now.position, now.path, now.weights, 0.0, 0
    density, slope = gradient_at(gradient, target, position, path, weights)
    for _ in range(tuned.langevin_steps):
        shrink = _SHORT if uniform(rng) < _SHORT_SHARE else 1.0
        candidate, jump = langevin_draw(next_seed(rng), tuned.langevin, shrink, position, slope)
        new_density, new_slope = gradient_at(gradient, target, candidate, path, weights)
        log_ratio = new_density - density
        log_ratio += langevin_log_hastings(tuned.langevin, shrink, jump, slope, new_slope)
        chances += 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
        if -exponential(rng) < log_ratio:
            position, density, slope, moved = candidate, new_density, new_slope, moved + 1
    if uniform(rng) < tuned.single_steps.chances.sum():
        candidate = single_step(next_seed(rng), tuned.single_steps, position)
        if -exponential(rng) < density_at(likelihood, target, candidate, path, weights) - density:
            position = candidate
    _copy(position, now.position)
    return chances, moved


@kernel
def _copy(source: Floats, out: Floats) -> None:
    for i in range(len(source)):
        out[i] = source[i]


@kernel
def _exponentiate(logs: Floats, out: Floats) -> None:
    for i in range(len(logs)):
        out[i] = math.exp(logs[i])


@routine
def _draw_switching(
    rng: RandomState, now: Unknowns, priors: ConjugatePriors, switching: Switching, relaxation: float
) -> None:
    shape = np.zeros(2, np.int64)
    shape[1] = switching.rates.shape[1]
    totals = sufficient_statistics(now.path, switching.time, switching.segments, shape)
    update_rates(
        next_seed(rng), now.log_rates, totals, priors.rate_shape, priors.rate_scale, relaxation
    )
    update_jumps(next_seed(rng), now.log_jump_probs, totals, priors.jump_concentration)
    _exponentiate(now.log_rates.ravel(), switching.rates.ravel())
    _exponentiate(now.log_jump_probs.ravel(), switching.jump_probs.ravel())


@entry
def run_cycles(
    seed: int,
    count: int,
    now: Unknowns,
    tuned: Tuned,
    target: Target,
    priors: ConjugatePriors,
    switching: Switching,
    likelihood: Kernel,
    gradient: Kernel,
    sweep: Kernel | None,
    update_weights: Kernel | None,
) -> tuple[float, float, int, int, int]:
    """Returns the Langevin steps' mean chance and share of acceptance, and the sweeps' `Counts`."""
    rng, xy, tails, parameters = seeded(seed), target.xy, target.tails, target.parameters
    chances, moved, proposed, accepted, full = 0.0, 0, 0, 0, 0
    for _ in range(count):
        chance, moves = _move_parameters(rng, now, target, tuned, likelihood, gradient)
        chances, moved = chances + chance, moved + moves
        if sweep is not None:
            _draw_switching(rng, now, priors, switching, tuned.relaxation)
            set_parameters(target, now.position, now.weights)
            path, tried, taken, lost = sweep(
                next_seed(rng), tuned.sweeps, now.path, xy, tuned.guide, switching, parameters
            )
            _copy(path, now.path)
            proposed, accepted, full = proposed + tried, accepted + taken, full + lost
        if update_weights is not None:
            if len(now.wild_log_odds):
                a, b = priors.wild_counts[0], priors.wild_counts[1]
                now.wild_log_odds[0] = draw_wild_log_odds(next_seed(rng), now.weights, a, b)
                tails.wild_share[0] = 1 / (1 + math.exp(-now.wild_log_odds[0]))
            if uniform(rng) < tuned.weight_share:
                set_parameters(target, now.position, now.weights[:0])
                new = update_weights(next_seed(rng), now.weights, now.path, xy, tails, parameters)
                _copy(new, now.weights)
    steps = count * tuned.langevin_steps
    return chances / steps, moved / steps, proposed, accepted, full
