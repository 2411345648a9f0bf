"""PyTensor takes one flat list of inputs, where the rest of the code has named tuples."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def flatten(values: Iterable[Any]) -> list[Any]:
    """With each named tuple replaced by its fields."""
    return [v for value in values for v in (flatten(value) if _is_named_tuple(value) else [value])]


class Regrouper:
    """Undoes `flatten`, for lists that are laid out like this one."""

    def __init__(self, like: Iterable[Any]) -> None:
        self._places: list[tuple[Any, Any]] = []
        start = 0
        for value in like:
            stop = start + len(flatten([value]))
            is_group = _is_named_tuple(value)
            self._places.append((type(value), slice(start, stop)) if is_group else (None, start))
            start = stop
        self._has_groups = any(group for group, _ in self._places)

    def __call__(self, flat: list[Any]) -> list[Any]:
        if not self._has_groups:
            return flat
        return [group._make(flat[at]) if group else flat[at] for group, at in self._places]


def signature_of(inputs: Iterable[Any], output: str) -> str:
    """For a random variable with no batch axes. Input i has the axes `a<i>_0`, `a<i>_1`..."""
    axes = ([f"a{i}_{k}" for k in range(np.ndim(v))] for i, v in enumerate(flatten(inputs)))
    return ",".join(f"({','.join(names)})" for names in axes) + f"->({output})"
