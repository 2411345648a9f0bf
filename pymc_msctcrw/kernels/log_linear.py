"""Factors of the form exp(design @ effects). The design is (rows, terms)."""

import math

import numpy as np

from .jit import Floats, entry, kernel, routine


@kernel
def linear_predictor(design: Floats, row: int, effects: Floats) -> float:
    total = 0.0
    for term in range(design.shape[1]):
        total += design[row, term] * effects[term]
    return total


@routine
def fill_factors(out: Floats, design: Floats, effects: Floats) -> None:
    """`effects` is (terms, ...) and `out` (rows, ...). With no terms it is left as it is."""
    if len(effects) == 0:
        return
    factors, columns = out.reshape(len(out), -1), effects.reshape(len(effects), -1)
    for column in range(columns.shape[1]):
        own = columns[:, column].copy()
        for row in range(len(design)):
            factors[row, column] = math.exp(linear_predictor(design, row, own))


@entry
def log_linear_factors(design: Floats, effects: Floats) -> Floats:
    out = np.ones(design.shape[:1] + effects.shape[1:])
    fill_factors(out, design, effects.copy())
    return out


@entry
def effect_slopes(slopes: Floats, factors: Floats, design: Floats) -> Floats:
    """From a function's `slopes` in the factors."""
    out = np.zeros(design.shape[1:] + factors.shape[1:])
    flat, in_factors, values = out.ravel(), slopes.ravel(), factors.ravel()
    width = len(values) // max(len(design), 1)
    for row in range(len(design)):
        for column in range(width):
            in_log = in_factors[row * width + column] * values[row * width + column]
            for term in range(design.shape[1] if in_log != 0 else 0):
                flat[term * width + column] += design[row, term] * in_log
    return out
