"""Functions that have a version for each kind of argument, chosen when the caller is compiled."""

from collections.abc import Callable, Mapping
from typing import Any

from numba import types
from numba.extending import overload

from .jit import KERNEL_OPTIONS

COMPILED_ONLY = "This function can be called from compiled code only."

Cases = Mapping[tuple, Callable[..., Any]]


def _kind(numba_type: Any) -> Any:
    """`float` for any number, the rank of an array, or the class of a named tuple."""
    if isinstance(numba_type, types.Number):
        return float
    if isinstance(numba_type, types.Array):
        return numba_type.ndim
    return getattr(numba_type, "instance_class", None)


def specialise(function: Callable[..., Any], cases: Cases, allocates: bool = False) -> None:
    @overload(function, strict=False, jit_options={**KERNEL_OPTIONS, "_nrt": allocates})
    def choose(*arguments: Any) -> Callable[..., Any] | None:
        case = cases.get(tuple(map(_kind, arguments)))
        return getattr(case, "py_func", case)


def generic(cases: Cases, allocates: bool = False) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        raise TypeError(COMPILED_ONLY)

    specialise(function, cases, allocates)
    return function
