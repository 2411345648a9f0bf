"""The names that a model gives to states, animals and classes.

The kernels match values by position. Where coordinates say that a user meant otherwise, that is an
error here, because the posterior would be reported under the wrong names.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pymc as pm
from pytensor.graph.traversal import walk

from .._compat import named_axes
from .graph import is_symbolic, shape_of


def is_named_in(model: pm.Model, value: Any) -> bool:
    """A nested model may use its parents' variables."""
    return is_symbolic(value) and model.root.named_vars.get(value.name) is value


def require_in_model(model: pm.Model, path: Any) -> None:
    if not is_named_in(model, path):
        raise ValueError("path is not in this model. Make it with StatePath(name, ...) here.")


def _dims(model: pm.Model, value: Any) -> Sequence[str]:
    return named_axes(value) or (
        (model.root.named_vars_to_dims.get(value.name) or ()) if is_named_in(model, value) else ()
    )


def labels_of(model: pm.Model | None, value: Any, axis: int) -> list[Any] | None:
    """The coordinates along one axis of a model's variable, if it has any."""
    dims = () if model is None else _dims(model, value)
    named = model is not None and -len(dims) <= axis < len(dims)
    coordinates = model.coords.get(dims[axis]) if model is not None and named else None
    return None if coordinates is None else list(coordinates)


def nearest_labels(model: pm.Model | None, value: Any) -> Iterator[tuple[str, list[Any]]]:
    """Each name and coordinates of the value, or else of the variables it is computed from."""
    if model is None or not is_symbolic(value):
        return

    def inputs(variable: Any) -> Sequence[Any]:
        return () if variable.owner is None or _dims(model, variable) else variable.owner.inputs

    for variable in walk([value], inputs):
        for dim in _dims(model, variable):
            if model.coords.get(dim) is not None:
                yield variable.name, list(model.coords[dim])


def state_labels(model: pm.Model, axes: Sequence[tuple[Any, int]], n_states: int) -> list[str]:
    """From the first (value, axis) that has names, or a "state" coordinate, or else 0, 1..."""
    candidates = [*(labels_of(model, *axis) for axis in axes), model.coords.get("state")]
    named = (labels for labels in candidates if labels is not None and len(labels) == n_states)
    return [str(label) for label in next(named, range(n_states))]


def check_state_order(model: pm.Model, states: list[str], **axes: tuple[Any, int]) -> None:
    """Each keyword gives an argument's value, and the axis that must be the states."""
    for argument, (value, axis) in axes.items():
        own, last = ([str(label) for label in labels_of(model, value, i) or ()] for i in (axis, -1))
        if own != states and set(own) == set(states):
            raise ValueError(
                f"{argument} lists the states as {own}, but another argument has them as {states}. "
                "Use one coordinate for both."
            )
        if own != states and last == states and axis == -2:
            raise ValueError(f"{argument} has the states last. Give it shape (states, 2).")


def check_animal_order(model: pm.Model, animals: list[str], core_ndim: int, **values: Any) -> None:
    for argument, value in values.items():
        if not is_symbolic(value):
            continue
        # Animals called 0, 1... cannot be told from states called 0, 1...
        numbered = set(animals) == set(map(str, range(len(animals))))
        on_state_axis = labels_of(model, value, -core_ndim) if value.ndim else None
        if not numbered and set(map(str, on_state_axis or ())) == set(animals) and len(animals) > 1:
            raise ValueError(
                f"{argument} has the animals where the states belong. "
                'Give it dims=("animal", "state"), in that order.'
            )
        for source, labels in (
            nearest_labels(model, value) if len(shape_of(value)) > core_ndim else ()
        ):
            names = [str(label) for label in labels]
            if names != animals and set(names) == set(animals):
                raise ValueError(
                    f"{source}, in {argument}, lists the animals as {names}, but the tracks have "
                    f"them as {animals}. Use tracks.animals for that coordinate."
                )
