"""Checking a user's parameters, and shaping them for the kernels.

Constants become NumPy arrays and everything else stays symbolic. The code here works on both, so
the distributions and the functions that need no model share it.
"""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from ..kernels.paths import MAX_STATES
from ..tracks.layout import Layout
from .graph import is_symbolic, shape_of

Value = Any  # a NumPy array or a tensor


def as_value(value: Any, argument: str) -> Value:
    if isinstance(value, list | tuple) and any(map(_holds_tensor, value)):
        value = pt.stack([as_value(element, argument) for element in value])
    if isinstance(value, pt.TensorConstant):
        value = value.data
    if is_symbolic(value):
        return pt.as_tensor_variable(value).astype("float64")
    try:
        return np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{argument} must be numbers or a PyMC variable, not {value!r}.") from None


def _holds_tensor(value: Any) -> bool:
    return any(map(_holds_tensor, value)) if isinstance(value, list | tuple) else is_symbolic(value)


def checked(value: Any, argument: str, forms: dict[str, tuple[int, ...]]) -> Value:
    """The value, which must have one of the named shapes, now and whenever it is computed."""
    value = as_value(value, argument)
    shape = shape_of(value)
    if shape not in forms.values():
        options = " or ".join(f"{size} for {meaning}" for meaning, size in forms.items())
        raise ValueError(f"{argument} has shape {shape}. Give {options}.")
    return pt.specify_shape(value, shape) if is_symbolic(value) and shape else value


def by_state(value: Any, argument: str, core: tuple[int, ...], n_animals: int) -> Value:
    """One set of values for all animals, or one for each."""
    return checked(value, argument, {"all animals": core, "each animal": (n_animals, *core)})


def with_animal_axis(value: Value, core_ndim: int) -> Value:
    return value[None] if value.ndim == core_ndim else value


def count_states(value: Any, argument: str) -> int:
    shape = shape_of(as_value(value, argument))
    if len(shape) not in (1, 2) or not 1 <= shape[-1] <= MAX_STATES:
        raise ValueError(
            f"{argument} has shape {shape}. Give (states,) or (animals, states), "
            f"with at most {MAX_STATES} states."
        )
    return shape[-1]


def require_finite(**values: Value | None) -> None:
    for argument, value in values.items():
        if isinstance(value, np.ndarray) and not np.isfinite(value).all():
            raise ValueError(f"{argument} holds NaN or infinity. Give finite numbers.")


def require_numbers(**values: Value | None) -> None:
    for argument, value in values.items():
        if is_symbolic(value):
            raise TypeError(f"{argument} is a PyMC variable. Outside a model, give numbers.")


class Switching(NamedTuple):
    """The parameters of the state chain."""

    rates: Value
    jump_probs: Value

    def for_kernels(self) -> tuple[Value, Value]:
        return with_animal_axis(self.rates, 1), with_animal_axis(self.jump_probs, 2)


def switching(layout: Layout, rates: Any, jump_probs: Any) -> Switching:
    n_states = count_states(rates, "rates")
    if n_states < 2:
        raise ValueError(
            "rates has one state, so nothing can switch. Give two or more, or use path=None."
        )
    if jump_probs is None:
        jump_probs = np.full((n_states, n_states - 1), 1 / (n_states - 1))
    rates = by_state(rates, "rates", (n_states,), layout.n_animals)
    jump_probs = by_state(jump_probs, "jump_probs", (n_states, n_states - 1), layout.n_animals)
    require_finite(rates=rates, jump_probs=jump_probs)
    if not is_symbolic(jump_probs) and np.abs(jump_probs.sum(-1) - 1).max() >= 1e-6:
        raise ValueError(
            f"The rows of jump_probs sum to {jump_probs.sum(-1)}. Make each sum to 1: row i holds "
            "the chances of going from state i to each other state."
        )
    return Switching(rates, jump_probs)
