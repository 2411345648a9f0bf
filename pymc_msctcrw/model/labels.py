"""The names that a model gives to states and animals."""

from collections.abc import Sequence
from typing import Any

import pymc as pm

from .graph import is_symbolic, shape_of


def labels_of(model: pm.Model | None, value: Any, axis: int) -> list[Any] | None:
    """The coordinates along one axis of a model's variable, if it has any."""
    if model is None or not is_symbolic(value) or model.named_vars.get(value.name) is not value:
        return None
    dims = model.named_vars_to_dims.get(value.name)
    coordinates = model.coords.get(dims[axis]) if dims else None
    return None if coordinates is None else list(coordinates)


def state_labels(model: pm.Model, values: Sequence[Any], n_states: int) -> list[str]:
    """From the last axis of the first value that has names, or a "state" coordinate, or 0, 1..."""
    candidates = [*(labels_of(model, value, -1) for value in values), model.coords.get("state")]
    named = (labels for labels in candidates if labels is not None and len(labels) == n_states)
    return [str(label) for label in next(named, range(n_states))]


def check_animal_order(model: pm.Model, animals: list[str], core_ndim: int, **values: Any) -> None:
    """Per-animal values are matched by position, so coordinates that say otherwise are an error."""
    for argument, value in values.items():
        names = [str(label) for label in labels_of(model, value, 0) or animals]
        if names != animals and set(names) == set(animals) and len(shape_of(value)) > core_ndim:
            raise ValueError(
                f"{argument} lists the animals as {names}, but the tracks have them as {animals}. "
                "Use tracks.animals for that coordinate."
            )
