"""An argument on errors: one number, one for each row, or one for each class of fix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from ..tracks.inside import column_of, layout_of
from ..tracks.tracks import Tracks
from .coordinates import labels_of, nearest_labels
from .graph import generic_value, has_missing_input, is_symbolic, with_inputs_filled
from .values import Value, as_value, checked

# The arguments that may differ from fix to fix, and what stands in where a row has no position.
BY_FIX = {"error_sd": 0.0, "error_scale": 1.0, "error_minor_scale": 1.0, "error_df": 1.0}


@dataclass(frozen=True)
class ByGroup:
    values: Any
    column: str


def by_group(values: Any, column: str) -> ByGroup:
    """One `error_sd`, `error_scale`, `error_minor_scale` or `error_df` for each class of fix.

    Rows with no class get the default: no extra SD, a scale of 1, or a Gaussian error.

    Parameters
    ----------
    values : (classes,) array or variable, or a dict from class to value
        A dict, a Series, or a variable whose dimension has coordinates is matched to the classes
        by name. Anything else follows their sorted order.
    column : str
        The column of `tracks.to_frame()` that holds each row's class.
    """
    return ByGroup(values, column)


class ErrorTerm(NamedTuple):
    """A scalar, a value for each row, or a value for each class with each row's class."""

    values: Value
    group: NDArray[np.int64] | None = None  # -1 for no class

    def codes(self, n_rows: int) -> NDArray[np.int64]:
        """From 0 up. Rows with the same code have the same value."""
        if self.group is not None:
            return self.group + 1
        if self.values.ndim and not is_symbolic(self.values):
            return np.unique(self.values, return_inverse=True)[1]
        return np.arange(n_rows) * self.values.ndim

    def squared(self, neutral: float, rows: NDArray[np.int64]) -> Value:
        """At these rows. Negative values give NaN, which the kernels treat as impossible."""
        where = pt.where if is_symbolic(self.values) else np.where
        square = where(self.values >= 0, self.values**2, np.nan)
        if self.group is None:
            return square[rows] if square.ndim else square * np.ones(len(rows))
        group = self.group[rows]
        return square[group] * (group >= 0) + neutral * (group < 0)


def _as_text(label: Any) -> str:
    """Class 3 is "3", even where a missing value has turned the column into floats."""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def _class_order(values: Any, classes: list[str], argument: str) -> list[Any]:
    model = pm.Model.get_context(error_if_none=False)
    if own := labels_of(model, values, axis=0):
        return own
    for source, labels in nearest_labels(model, values):
        names = [_as_text(label) for label in labels]
        if names != classes and set(classes) <= set(names):
            raise ValueError(
                f"{argument} is computed from {source}, which lists the classes as {names}, but "
                "has no coordinates itself. Wrap it in pm.Deterministic(name, ..., dims=...)."
            )
    return classes


def _grouped(tracks: Tracks, grouping: ByGroup, argument: str) -> ErrorTerm:
    column = column_of(tracks, grouping.column, argument).where(layout_of(tracks).has_fix)
    codes, found = pd.factorize(column, sort=True)
    classes, values = [_as_text(label) for label in found], grouping.values
    if isinstance(values, Mapping | pd.Series):
        names, values = list(values.keys()), [value for _, value in values.items()]
    else:
        names = _class_order(values, classes, argument)
    position = {_as_text(name): i for i, name in enumerate(names)}
    if missing := [name for name in classes if name not in position]:
        raise ValueError(
            f"{argument} has no value for class {missing[0]!r} of column {grouping.column!r}. "
            f"Give one for each of {classes}."
        )
    values = checked(values, argument, {f"the classes {names}": (len(names),)})
    return ErrorTerm(values, np.array([*(position[name] for name in classes), -1])[codes])


def error_term(tracks: Tracks, value: Any, argument: str) -> ErrorTerm:
    if isinstance(value, ByGroup):
        return _grouped(tracks, value, argument)
    if isinstance(value, str):
        value = column_of(tracks, value, argument)
    value = as_value(BY_FIX[argument] if value is None else value, argument)
    value = checked(value, argument, {"all fixes": (), "each row": (len(tracks),)})
    if not is_symbolic(value) and value.ndim:
        value[~layout_of(tracks).has_fix] = BY_FIX[argument]
    elif value.ndim and has_missing_input(value):
        # NaN does no harm in a row with no position, except to the gradient.
        filled, used = with_inputs_filled(value), layout_of(tracks).has_fix
        if np.array_equal(generic_value(filled)[used], generic_value(value)[used]):
            value = filled
    return ErrorTerm(value)
