"""The movement parameters' posterior given the path and the weights, for compiled callers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import literal_unroll

from .errors import ErrorParts, coefficient_slopes, fill_scale_matrices
from .gradient import Gradient
from .jit import Floats, Ints, routine
from .parameters import Parameters
from .plane import load, store
from .ridge import Ridges, sheared, straightened_gradient
from .tails import Tails, weighted
from .tape import Tape, run_backward, run_forward


class Target(NamedTuple):
    tape: Tape  # from PyMC's unconstrained values, to the log prior and the arrays below
    log_prior: int  # its register
    arrays: tuple[Floats, ...]  # flat views: one for each field of `Gradient`, then coefficients
    registers: tuple[Ints, ...]  # of each number in them. The tape does not fill `error`.
    ridges: Ridges
    errors: ErrorParts
    tails: Tails
    xy: Floats
    parameters: Parameters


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
        store(error, row, weighted(load(error, row), weights[row], target.tails.wild_scale[0]))
    return values[target.log_prior]


@routine
def density_at(
    likelihood: Callable[..., Any], target: Target, position: Floats, path: Floats, weights: Floats
) -> float:
    total = set_parameters(target, position, weights)
    total += likelihood(target.xy, path, target.parameters)[0]
    return total if math.isfinite(total) else -math.inf


@routine
def _add_slopes(out: Floats, registers: Ints, slopes: Floats) -> None:
    for i in range(len(registers)):
        out[registers[i]] += slopes[i]


@routine
def gradient_at(
    gradient: Callable[..., Any], target: Target, position: Floats, path: Floats, weights: Floats
) -> tuple[float, Floats]:
    """The log density too."""
    total = set_parameters(target, position, weights)
    results = gradient(target.xy, path, target.parameters)
    total, fields = total + results[0][0], results[1:]
    slopes, in_error, k = np.zeros(len(target.tape.values)), Gradient(*fields).error, 0
    slopes[target.log_prior] = 1.0
    for field in literal_unroll(fields):
        _add_slopes(slopes, target.registers[k], field.ravel())
        k += 1
    for row in range(len(weights)):
        if weights[row] > 0:
            store(in_error, row, load(in_error, row) * (1 / weights[row]))
    _add_slopes(slopes, target.registers[-1], coefficient_slopes(in_error, target.errors).ravel())
    run_backward(target.tape, slopes)
    in_position = straightened_gradient(slopes[: len(position)], position, target.ridges)
    return total if math.isfinite(total) else -math.inf, in_position
