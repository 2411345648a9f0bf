"""Draws of the parameters with conjugate priors, or nearly so, on PyMC's unconstrained scales."""

import math

import numpy as np

from .generator import RandomState, exponential, gamma, normal, seeded, uniform
from .jit import Floats, Ints, entry, kernel, routine
from .parameters import animal_row
from .paths import sufficient_statistics
from .switching import Switching

# Far below any value that matters, and far enough above underflow for products of two.
LEAST_LOG = -300.0
_MOST_LOG_ODDS = 36.0  # beyond this a share would round to 1
_NEARLY_GAUSSIAN = 4.0  # a Gamma's shape, from which its cube root is
_FRESH_SHARE = 0.05  # of over-relaxed draws. They rescue a value that is far out in the tail.


@kernel
def _log_gamma(rng: RandomState, shape: float) -> float:
    """The log of a Gamma(shape, 1) draw. With a small shape the draw itself would underflow."""
    return math.log(gamma(rng, shape + 1)) - exponential(rng) / shape


@kernel
def root_over_gaussian(root: float, shape: float) -> float:
    """The log density of the cube root of a Gamma with mean 1, less that of its usual Gaussian."""
    standardised = (root - 1 + 1 / (9 * shape)) * math.sqrt(9 * shape)
    return (3 * shape - 1) * math.log(root) - shape * root**3 + standardised**2 / 2


@kernel
def _relaxed_log_gamma(rng: RandomState, shape: float, old: float, relaxation: float) -> float:
    """Adler's (1981) over-relaxation of the cube root, with a Metropolis-Hastings correction."""
    if relaxation == 0 or shape < _NEARLY_GAUSSIAN or uniform(rng) < _FRESH_SHARE:
        return _log_gamma(rng, shape)
    mean, root = 1 - 1 / (9 * shape), math.exp((old - math.log(shape)) / 3)
    noise = math.sqrt((1 - relaxation**2) / (9 * shape)) * normal(rng)
    new = mean - relaxation * (root - mean) + noise
    if -exponential(rng) < root_over_gaussian(new, shape) - root_over_gaussian(root, shape):
        return math.log(shape) + 3 * math.log(new)
    return old


@entry
def weighted_statistics(
    stored: Floats, time: Floats, segments: Ints, jump_probs: Floats, factor: Floats
) -> Floats:
    """The animals' `sufficient_statistics`, with time counted in proportion to the rates' factor.

    `jump_probs` is read only if there is a factor for each pair of states.
    """
    shape, n_states = np.zeros(2, np.int64), factor.shape[1]
    shape[0], shape[1] = len(factor), n_states
    parts = sufficient_statistics(stored, time, segments, shape)
    if len(factor) == 0:
        return parts
    totals = np.zeros((segments[-1, 2] + 1, n_states, n_states))
    for segment in range(len(segments)):
        animal = segments[segment, 2]
        for row in range(segments[segment, 0], segments[segment, 1]):
            for state in range(n_states):
                for other in range(n_states - 1):
                    totals[animal, state, other + 1] += parts[row, state, other + 1]
                for other in range(factor.shape[2]):
                    exposure = parts[row, state, 0] * factor[row, state, other]
                    if factor.shape[2] > 1:
                        exposure *= jump_probs[animal_row(jump_probs, animal), state, other]
                    totals[animal, state, 0] += exposure
    return totals


@kernel
def total_of(totals: Floats, n_rows: int, row: int, state: int, column: int) -> float:
    """The animal's own, or that of all animals if they share one row of parameters."""
    total = 0.0
    for animal in range(row, row + 1 if n_rows > 1 else len(totals)):
        total += totals[animal, state, column]
    return total


@entry
def update_rates(
    seed: int, logs: Floats, totals: Floats, alpha: Floats, scale: Floats, relaxation: float
) -> None:
    """The (animals or 1, states) `logs`, given the path's sufficient statistics.

    A `relaxation` of 0 gives independent draws. Towards 1 they land opposite the old values.
    """
    rng = seeded(seed)
    for row in range(len(logs)):
        for state in range(logs.shape[1]):
            shape = alpha[row, state]
            for column in range(1, logs.shape[1]):
                shape += total_of(totals, len(logs), row, state, column)
            shift = math.log(1 / scale[row, state] + total_of(totals, len(logs), row, state, 0))
            new = _relaxed_log_gamma(rng, shape, logs[row, state] + shift, relaxation)
            logs[row, state] = max(new - shift, LEAST_LOG)


@entry
def jump_exposures(stored: Floats, switching: Switching) -> Floats:
    """(animals, states, states - 1): the jumps expected of each kind, were its probability 1.

    There are no animals unless the factor differs by pair, as only then do they matter.
    """
    rates, _, factor, _, time, segments = switching
    n_animals = segments[-1, 2] + 1 if len(factor) and factor.shape[2] > 1 else 0
    out, shape = np.zeros((n_animals, rates.shape[1], factor.shape[2])), np.ones(2, np.int64)
    shape[1] = rates.shape[1]
    if n_animals:
        parts = sufficient_statistics(stored, time, segments, shape)
        for segment in range(len(segments)):
            animal = segments[segment, 2]
            for row in range(segments[segment, 0], segments[segment, 1]):
                for state in range(rates.shape[1]):
                    hazard = rates[animal_row(rates, animal), state] * parts[row, state, 0]
                    for other in range(factor.shape[2]):
                        out[animal, state, other] += hazard * factor[row, state, other]
    return out


@routine
def _scaled_dirichlet(rng: RandomState, shapes: Floats, rates: Floats) -> Floats:
    """The logs of independent Gammas that are divided by their sum."""
    logs, top, total = np.empty(len(shapes)), -math.inf, 0.0
    for i in range(len(logs)):
        logs[i] = _log_gamma(rng, shapes[i]) - math.log(rates[i])
        top = max(top, logs[i])
    for i in range(len(logs)):
        total += math.exp(logs[i] - top)
    for i in range(len(logs)):
        logs[i] = max(logs[i] - top - math.log(total), LEAST_LOG)
    return logs


@kernel
def _posterior_over_proposal(logs: Floats, shapes: Floats, rates: Floats) -> float:
    """Its log, up to a constant."""
    mean_rate, total_shape = 0.0, 0.0
    for i in range(len(logs)):
        mean_rate, total_shape = mean_rate + rates[i] * math.exp(logs[i]), total_shape + shapes[i]
    return total_shape * math.log(mean_rate) - mean_rate


@entry
def update_jumps(
    seed: int, logs: Floats, totals: Floats, concentration: Floats, exposures: Floats
) -> None:
    """The logs of the (animals or 1, states, states - 1) probabilities p.

    Their posterior is a Dirichlet times exp(-exposures . p). A scaled Dirichlet is close to that,
    and is the proposal of a Metropolis-Hastings step. With no exposures it is exact.
    """
    rng, (shapes, rates) = seeded(seed), (np.empty(logs.shape[2]), np.ones(logs.shape[2]))
    for row in range(len(logs)):
        for state in range(logs.shape[1]):
            own, prior = logs[row, state], concentration[row, state]
            for other in range(len(own)):
                shapes[other] = prior[other] + total_of(totals, len(logs), row, state, other + 1)
                if len(exposures):
                    rates[other] = prior.sum() + total_of(exposures, len(logs), row, state, other)
            new = _scaled_dirichlet(rng, shapes, rates)
            gain = _posterior_over_proposal(new, shapes, rates)
            gain -= _posterior_over_proposal(own, shapes, rates)
            if len(exposures) == 0 or -exponential(rng) < gain:
                for other in range(len(own)):
                    own[other] = new[other]


@entry
def draw_wild_log_odds(seed: int, weights: Floats, a: float, b: float) -> float:
    rng = seeded(seed)
    for weight in weights:
        a, b = a + (weight < 0), b + (weight > 0)
    return min(max(_log_gamma(rng, a) - _log_gamma(rng, b), -10 * _MOST_LOG_ODDS), _MOST_LOG_ODDS)
