"""Checking the type and shape of any argument.

Constants become NumPy arrays and everything else stays symbolic. The code here works on both, so
the distributions and the functions that need no model share it.
"""

from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from .._compat import as_tensor
from .graph import generic_value, has_missing_input, is_symbolic, shape_of

Value = Any  # a NumPy array or a tensor


def as_value(value: Any, argument: str) -> Value:
    if isinstance(value, list | tuple) and any(map(_holds_tensor, value)):
        value = pt.stack([as_value(element, argument) for element in value])
    if isinstance(value, pt.TensorConstant):
        value = value.data
    if is_symbolic(value):
        return pt.as_tensor_variable(as_tensor(value)).astype("float64")
    try:
        if isinstance(value, pd.Series | pd.DataFrame):
            value = value.to_numpy(float, na_value=np.nan)
        elif isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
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


def require_count(value: Any, argument: str, least: int, most: float = np.inf) -> None:
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not (whole and least <= value <= most):
        limits = f"at least {least}" if most == np.inf else f"from {least} to {most:,}"
        raise ValueError(f"{argument} is {value!r}. Give a whole number, {limits}.")


def require_finite(**values: Value | None) -> None:
    """Of constants, and of the data that an expression is computed from."""
    for argument, value in values.items():
        if is_symbolic(value):
            wrong = np.isnan(generic_value(value)) if has_missing_input(value) else np.False_
        else:
            wrong = ~np.isfinite(0.0 if value is None else value)
        if wrong.any():
            place = f", first at {np.argwhere(wrong)[0].tolist()}" if wrong.ndim else ""
            raise ValueError(
                f"{argument} holds NaN or infinity{place}. Give finite numbers: "
                "a covariate needs a value in every row."
            )


def require_numbers(**values: Value | None) -> None:
    for argument, value in values.items():
        if is_symbolic(value):
            raise TypeError(f"{argument} is a PyMC variable. Outside a model, give numbers.")
