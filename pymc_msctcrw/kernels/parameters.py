"""The one object that carries a `CTCRW`'s parameters to the kernels.

The annotations declare the parameters of the movement. From them the model checks each argument's
shape and labels, passes it through the Ops and the steps, and keeps it in the trace.
"""

from typing import Annotated, NamedTuple, get_type_hints

from .jit import Floats, Ints, kernel


class ByState(NamedTuple):
    """A value of this shape for each state. The kernels get (animals, states, *shape)."""

    shape: tuple[int, ...] = ()
    may_be_matrix: bool = False  # if one such is a 2 x 2 matrix, the kernels get all as matrices
    is_force: bool = False  # with any force or matrix, the forces that were left out are 0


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

    error: Floats  # from all the arguments on errors; (rows, 2, 2) whenever beta is a matrix
    time: Floats
    segments: Ints


DECLARED: dict[str, ByState | Scalar] = {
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
