"""Metropolis updates of the effects of covariates on the rates, given the path.

Each row has a time spent in a state and a number of exits from it, so the likelihood is that of a
Poisson regression, and needs no Kalman filter. The proposal is a Langevin step. Its covariance is
the inverse of the prior's precision plus the sum of x x' over the exits, which is close to the
curvature at the peak. That depends on the path alone, so there is nothing to tune.
"""

import math
from typing import NamedTuple

import numpy as np

from .generator import RandomState, exponential, next_seed, seeded
from .jit import Floats, entry, kernel, routine
from .log_linear import fill_factors, linear_predictor
from .movement_proposals import LangevinShape, draw_shrink, langevin_draw, langevin_log_hastings
from .parameters import animal_row
from .paths import sufficient_statistics
from .switching import Switching

_STEPS = 2


class Regression(NamedTuple):
    """The effects, and so their Normal priors, are (terms, states, 1 or states - 1)."""

    design: Floats
    mean: Floats
    sd: Floats


class Counted(NamedTuple):
    """For one kind of switch, by row."""

    exits: Floats
    expected: Floats  # where the factor is 1


@routine
def _count(totals: Floats, switching: Switching, state: int, column: int) -> Counted:
    counted = Counted(np.zeros(len(totals)), np.zeros(len(totals)))
    is_pairwise = switching.factor.shape[2] > 1
    for segment in range(len(switching.segments)):
        animal, jump_probs = switching.segments[segment, 2], switching.jump_probs
        rate = switching.rates[animal_row(switching.rates, animal), state]
        rate *= jump_probs[animal_row(jump_probs, animal), state, column] if is_pairwise else 1.0
        for row in range(switching.segments[segment, 0], switching.segments[segment, 1]):
            counted.expected[row] = rate * totals[row, state, 0]
            for other in range(column, column + 1 if is_pairwise else totals.shape[2] - 1):
                counted.exits[row] += totals[row, state, other + 1]
    return counted


@routine
def _density_and_gradient(
    effects: Floats, design: Floats, counted: Counted, mean: Floats, sd: Floats
) -> tuple[float, Floats]:
    density, gradient = 0.0, np.empty(len(effects))
    for term in range(len(effects)):
        gradient[term] = (mean[term] - effects[term]) / sd[term] ** 2
        density -= gradient[term] * (mean[term] - effects[term]) / 2
    for row in range(len(design)):
        if counted.expected[row] + counted.exits[row] > 0:
            log_factor = linear_predictor(design, row, effects)
            expected = counted.expected[row] * math.exp(log_factor)
            density += counted.exits[row] * log_factor - expected
            for term in range(len(effects)):
                gradient[term] += design[row, term] * (counted.exits[row] - expected)
    return density, gradient


@kernel
def _add_information(axes: Floats, design: Floats, row: int, count: float, seen: Floats) -> None:
    """Potter's update of the root of a covariance, whose inverse gains count x x'."""
    size = 1.0
    for axis in range(len(axes)):
        seen[axis] = math.sqrt(count) * linear_predictor(design, row, axes[:, axis])
        size += seen[axis] ** 2
    for term in range(len(axes)):
        shared = 0.0
        for axis in range(len(axes)):
            shared += axes[term, axis] * seen[axis] / (size + math.sqrt(size))
        for axis in range(len(axes)):
            axes[term, axis] -= shared * seen[axis]


@routine
def _proposal_shape(design: Floats, exits: Floats, sd: Floats) -> LangevinShape:
    axes, scratch = np.zeros((len(sd), len(sd))), np.empty(len(sd))
    for term in range(len(sd)):
        axes[term, term] = sd[term]
    for row in range(len(design)):
        if exits[row] > 0:
            _add_information(axes, design, row, exits[row], scratch)
    return LangevinShape(axes, np.ones(len(sd)))


@routine
def _moved(
    rng: RandomState, effects: Floats, design: Floats, counted: Counted, mean: Floats, sd: Floats
) -> Floats:
    shape = _proposal_shape(design, counted.exits, sd)
    density, gradient = _density_and_gradient(effects, design, counted, mean, sd)
    for _ in range(_STEPS):
        shrink = draw_shrink(rng)
        candidate, jump = langevin_draw(next_seed(rng), shape, shrink, effects, gradient)
        there, slope = _density_and_gradient(candidate, design, counted, mean, sd)
        log_hastings = langevin_log_hastings(shape, shrink, jump, gradient, slope)
        if -exponential(rng) < there - density + log_hastings:
            effects, density, gradient = candidate, there, slope
    return effects


@entry
def update_effects(
    seed: int, effects: Floats, stored: Floats, regression: Regression, switching: Switching
) -> None:
    """Changes the effects, and sets `switching.factor` to match."""
    rng, shape, (design, mean, sd) = seeded(seed), np.ones(2, np.int64), regression
    shape[1] = effects.shape[1]
    totals = sufficient_statistics(stored, switching.time, switching.segments, shape)
    for state in range(effects.shape[1]):
        for column in range(effects.shape[2]):
            counted, old = (
                _count(totals, switching, state, column),
                effects[:, state, column].copy(),
            )
            new = _moved(rng, old, design, counted, mean[:, state, column], sd[:, state, column])
            for term in range(len(new)):
                effects[term, state, column] = new[term]
    fill_factors(switching.factor, design, effects)
