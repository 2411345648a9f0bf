"""The one object that carries a `CTCRW`'s parameters to the kernels.

The annotations declare the parameters of the movement. From them the model checks each argument's
shape and labels, passes it through the Ops and the steps, and keeps it in the trace.
"""

import math
from typing import Annotated, Any, NamedTuple, get_type_hints

from .jit import Floats, Ints, kernel

_JUST_BELOW_0 = math.nextafter(0, -1)


class ByState(NamedTuple):
    """A value of this shape for each state. The kernels get (animals, states, *shape)."""

    shape: tuple[int, ...] = ()
    may_be_matrix: bool = False  # if one such is a 2 x 2 matrix, the kernels get all as matrices
    is_force: bool = False  # with any force or matrix, the forces that were left out are 0


class ByRow(NamedTuple):
    """A value from each row to the next. The kernels get (rows, states), or (rows, 2) if a vector.

    With any of these, those that were left out have no rows.
    """

    is_vector: bool = False  # it then needs the forced transition


class Scalar(NamedTuple):
    """One number. The kernels get (1,)."""


class Parameters(NamedTuple):
    """What the fixes depend on, besides the path. One that was left out has shape (0,)."""

    beta: Annotated[Floats, ByState(may_be_matrix=True)]
    sigma: Annotated[Floats, ByState(may_be_matrix=True)]
    drift: Annotated[Floats, ByState((2,), is_force=True)]
    attraction: Annotated[Floats, ByState(is_force=True)]
    centre: Annotated[Floats, ByState((2,), is_force=True)]
    initial_velocity_sd: Annotated[Floats, Scalar()]
    beta_factor: Annotated[Floats, ByRow()]
    sigma_factor: Annotated[Floats, ByRow()]
    flow: Annotated[Floats, ByRow(is_vector=True)]

    error: Floats  # from all the arguments on errors; (rows, 2, 2) whenever beta is a matrix
    time: Floats
    segments: Ints


class Gradient(NamedTuple):
    """Of the log-likelihood, in those of the `Parameters` that have one. Each has their shape."""

    beta: Floats
    sigma: Floats
    error: Floats
    initial_velocity_sd: Floats
    drift: Floats
    attraction: Floats
    centre: Floats
    beta_factor: Floats
    sigma_factor: Floats
    flow: Floats


DECLARED: dict[str, ByState | ByRow | Scalar] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Parameters, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}


def is_forced(parameters: Parameters) -> bool:
    """Whether they need more than the paper's model."""
    return parameters.attraction.ndim > 1


@kernel
def animal_row(values: Floats, animal: int) -> int:
    """Where the animal is on a parameter's first axis."""
    return min(animal, len(values) - 1)


@kernel
def _all_above(values: Floats, limit: float) -> bool:
    """And finite."""
    valid: Any = True
    for value in values.flat:
        valid = valid and limit < value < math.inf
    return valid


@kernel
def _none_negative(values: Floats) -> bool:
    return _all_above(values, _JUST_BELOW_0)


@kernel
def _matrices_in_range(beta: Floats, sigma: Floats) -> bool:
    """beta must give a stationary velocity, and sigma noise in every direction."""
    valid = True
    for state in range(beta.shape[1]):
        for animal in range(len(beta)):
            b = beta[animal, state]
            valid &= b[0, 0] + b[1, 1] > 0 and 0 < b[0, 0] * b[1, 1] - b[0, 1] * b[1, 0] < math.inf
        for animal in range(len(sigma)):
            s = sigma[animal, state]
            valid &= 0 < abs(s[0, 0] * s[1, 1] - s[0, 1] * s[1, 0]) < math.inf
    return valid


@kernel
def _pair_in_range(beta: Floats, sigma: Floats) -> bool:
    if beta.ndim == 2:
        return _all_above(beta, 0.0) and _all_above(sigma, 0.0)
    return _matrices_in_range(beta, sigma)


@kernel
def in_range(parameters: Parameters) -> bool:
    """If not, the log-likelihood is -inf."""
    return (
        _pair_in_range(parameters.beta, parameters.sigma)
        and _all_above(parameters.drift, -math.inf)
        and _none_negative(parameters.attraction)
        and _all_above(parameters.centre, -math.inf)
        and _none_negative(parameters.initial_velocity_sd)
        and _all_above(parameters.beta_factor, 0.0)
        and _all_above(parameters.sigma_factor, 0.0)
        and _all_above(parameters.flow, -math.inf)
    )
