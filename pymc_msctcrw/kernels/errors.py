"""The errors' scale matrices, from a few numbers for each class of fix."""

from typing import NamedTuple

import numpy as np

from .dispatch import generic
from .jit import Floats, Ints, entry, kernel
from .plane import Matrix, load, store, trace


class ErrorParts(NamedTuple):
    """A row's scale matrix is a * stated + b * across + c * I, with its group's (a, b, c)."""

    coefficients: Floats  # (groups, 3)
    group: Ints  # (rows,)
    stated: Floats  # (rows,) or (rows, 2, 2)
    across: Floats  # the same: the part of `stated` along an ellipse's short axis


# The slope in a float is already that for both axes.
_inner = generic(
    {(float,): lambda slope, a: slope * a, (Matrix,): lambda slope, a: trace(slope * a)}
)


@kernel
def fill_scale_matrices(out: Floats, parts: ErrorParts) -> None:
    coefficients, group, stated, across = parts
    for row in range(len(out)):
        a, b, c = (
            coefficients[group[row], 0],
            coefficients[group[row], 1],
            coefficients[group[row], 2],
        )
        store(out, row, a * load(stated, row) + b * load(across, row) + c)


@entry
def scale_matrices(parts: ErrorParts) -> Floats:
    out = np.empty(parts.stated.shape)
    fill_scale_matrices(out, parts)
    return out


@entry
def coefficient_slopes(slopes: Floats, parts: ErrorParts) -> Floats:
    """From a function's `slopes` in the scale matrices."""
    out = np.zeros(parts.coefficients.shape)
    for row in range(len(slopes)):
        slope, group = load(slopes, row), parts.group[row]
        out[group, 0] += _inner(slope, load(parts.stated, row))
        out[group, 1] += _inner(slope, load(parts.across, row))
        out[group, 2] += _inner(slope, 1.0)
    return out
