"""The movement parameters' posterior given the path and the weights, for compiled callers."""

import math
from typing import NamedTuple

import numpy as np
from numba import literal_unroll

from .errors import ErrorParts, coefficient_slopes, fill_scale_matrices
from .gradient import stored_gradient
from .jit import Floats, Ints, entry, routine
from .kalman import stored_log_likelihood
from .linking import by_address
from .log_linear import effect_slopes, fill_factors
from .parameters import Gradient, Parameters
from .plane import load, store
from .ridge import Ridges, sheared, straightened_gradient
from .tails import weighted
from .tape import Tape, run_backward, run_forward

_likelihood, _gradient = by_address(stored_log_likelihood), by_address(stored_gradient)


class Evaluation(NamedTuple):
    """The target at one position."""

    position: Floats
    density: float  # its log, and -inf for anything that is not finite
    gradient: Floats  # empty if there is none


class Factor(NamedTuple):
    """beta_factor or sigma_factor, if it is log-linear. If not, it has no terms."""

    design: Floats
    effects: Floats


class Target(NamedTuple):
    tape: Tape  # from PyMC's unconstrained values, to the log prior and the arrays below
    log_prior: int  # its register
    arrays: tuple[Floats, ...]  # flat views: `Gradient`'s fields, both effects, the coefficients
    registers: tuple[Ints, ...]  # of each number in them, or none if the tape does not fill it
    ridges: Ridges
    factors: tuple[Factor, Factor]
    errors: ErrorParts
    wild_scale: Floats
    xy: Floats
    parameters: Parameters
    likelihood_at: int  # the addresses of those two entries
    gradient_at: int


@routine
def _set_factors(target: Target, beta_factor: Floats, sigma_factor: Floats) -> None:
    if beta_factor.ndim > 1:  # or else all of this is left out as it is compiled
        on_beta, on_sigma = target.factors
        fill_factors(beta_factor, on_beta.design, on_beta.effects)
        fill_factors(sigma_factor, on_sigma.design, on_sigma.effects)


@routine
def set_parameters(target: Target, position: Floats, weights: Floats) -> float:
    """Returns the log prior. With no `weights`, the errors are left as their scale matrices."""
    values, error = target.tape.values, target.parameters.error
    run_forward(target.tape, sheared(position, target.ridges, 1.0))
    for k in range(len(target.arrays)):
        array, registers = target.arrays[k], target.registers[k]
        for i in range(len(registers)):
            array[i] = values[registers[i]]
    fill_scale_matrices(error, target.errors)
    for row in range(len(weights)):
        store(error, row, weighted(load(error, row), weights[row], target.wild_scale[0]))
    _set_factors(target, target.parameters.beta_factor, target.parameters.sigma_factor)
    return values[target.log_prior]


@routine
def _add_slopes(out: Floats, registers: Ints, slopes: Floats) -> None:
    for i in range(len(registers)):
        out[registers[i]] += slopes[i]


@routine
def _add_effects(
    out: Floats, registers: Ints, design: Floats, slopes: Floats, factors: Floats
) -> None:
    if factors.ndim > 1:
        _add_slopes(out, registers, effect_slopes(slopes, factors, design).ravel())


@routine
def _with_gradient(target: Target, path: Floats, weights: Floats) -> tuple[float, Floats]:
    """The log-likelihood, and the log posterior's slope in each register."""
    results = _gradient(target.gradient_at, (target.xy, path, target.parameters))
    fields, slopes, k = results[1:], np.zeros(len(target.tape.values)), 0
    slopes[target.log_prior] = 1.0
    for field in literal_unroll(fields):
        _add_slopes(slopes, target.registers[k], field.ravel())
        k += 1  # noqa: SIM113, as Numba cannot unroll an enumeration
    gradient, now, (on_beta, on_sigma) = Gradient(*fields), target.parameters, target.factors
    of_beta, of_sigma = target.registers[-3], target.registers[-2]
    _add_effects(slopes, of_beta, on_beta.design, gradient.beta_factor, now.beta_factor)
    _add_effects(slopes, of_sigma, on_sigma.design, gradient.sigma_factor, now.sigma_factor)
    in_error = gradient.error
    for row in range(len(weights)):
        if weights[row] > 0:
            store(in_error, row, load(in_error, row) * (1 / weights[row]))
    _add_slopes(slopes, target.registers[-1], coefficient_slopes(in_error, target.errors).ravel())
    run_backward(target.tape, slopes)
    return results[0][0], slopes


@entry
def evaluate(
    target: Target, position: Floats, path: Floats, weights: Floats, with_gradient: bool
) -> tuple[float, Floats]:
    """The density and the gradient of an `Evaluation`."""
    density = set_parameters(target, position, weights)
    if with_gradient:
        log_likelihood, slopes = _with_gradient(target, path, weights)
        gradient = straightened_gradient(slopes[: len(position)], position, target.ridges)
    else:
        log_likelihood = _likelihood(target.likelihood_at, (target.xy, path, target.parameters))[0]
        gradient = np.empty(0)
    density += log_likelihood
    return density if math.isfinite(density) else -math.inf, gradient
