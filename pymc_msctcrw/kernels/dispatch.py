"""Functions that have a version for each kind of argument, chosen when the caller is compiled.

Arrays need none of this: Numba settles a test of an argument's `ndim` as it compiles.
"""

from collections.abc import Callable, Mapping
from typing import Any

from numba import types
from numba.extending import overload

from .jit import KERNEL_OPTIONS

COMPILED_ONLY = "This function can be called from compiled code only."

Cases = Mapping[tuple, Callable[..., Any]]


def _kind(numba_type: Any) -> Any:
    """`float` for any number, the class of a named tuple, or else None."""
    is_number = isinstance(numba_type, types.Number)
    return float if is_number else getattr(numba_type, "instance_class", None)


def specialise(function: Callable[..., Any], cases: Cases) -> None:
    """Each key lists the classes of the leading arguments."""
    [n_leading] = set(map(len, cases))

    @overload(function, strict=False, jit_options=KERNEL_OPTIONS)
    def choose(*arguments: Any) -> Callable[..., Any] | None:
        case = cases.get(tuple(map(_kind, arguments[:n_leading])))
        return getattr(case, "py_func", case)


def generic(cases: Cases) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        raise TypeError(COMPILED_ONLY)

    specialise(function, cases)
    return function
