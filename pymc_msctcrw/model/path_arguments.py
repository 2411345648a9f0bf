"""A `StatePath`'s arguments: checking them, and turning them into the kernels' `Switching`."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.typing import NDArray

from ..kernels.paths import MAX_STATES
from ..kernels.starting_path import open_states
from ..kernels.switching import Switching
from ..tracks.inside import column_of, columns_of, layout_of
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .factors import Factor, LogLinear, checked_factor, factor_values, recorded_parts
from .graph import generic_value, is_symbolic, shape_of
from .values import Value, as_value, by_state, checked, require_finite, with_animal_axis

UNKNOWN = -1


class PathArguments(NamedTuple):
    rates: Value
    jump_probs: Value
    initial: Value | None = None
    known_states: NDArray[np.int64] | None = None
    rate_factor: Factor | None = None

    @property
    def n_states(self) -> int:
        return shape_of(self.rates)[-1]

    def values(self) -> dict[str, Value | None]:
        return recorded_parts(self._asdict())

    def for_kernels(self, layout: Layout, table: Value | None = None) -> Switching:
        """`table` is more evidence, (rows, states)."""
        if table is not None and self.initial is None:
            return self._replace(initial=np.full(self.n_states, 1 / self.n_states)).for_kernels(
                layout, table
            )
        return Switching(
            rates=with_animal_axis(self.rates, 1),
            jump_probs=with_animal_axis(self.jump_probs, 2),
            factor=self._factor(),
            evidence=self._evidence(layout) if table is None else self._evidence(layout) + table,
            time=layout.time,
            segments=layout.segments,
        )

    def most_expected(self, layout: Layout) -> float:
        """A bound on the mean number of switches, for arguments that are numbers.

        Every other switch leaves a state other than the fastest.
        """
        if self.n_states == 1:
            return 0.0
        gaps, factor = np.maximum(np.diff(layout.time, append=0), 0), self._factor()
        exposure = gaps @ factor.max(axis=(1, 2)) if len(factor) else gaps.sum()
        return 2 * max(np.sort(self.rates)[..., -2].max(), 0) * exposure + len(layout.segments)

    def _factor(self) -> Value:
        n_states, factor = self.n_states, self.rate_factor
        if factor is None:
            return np.empty((0, n_states, 1))
        if isinstance(factor, LogLinear) and factor.effects.ndim == 3:
            return factor_values(factor)
        if (factor := factor_values(factor)).ndim == 2:
            return factor[..., None]
        source, target = np.reshape(np.nonzero(1 - np.eye(n_states)), (2, n_states, -1))
        others = factor[:, source, target]
        return others if is_symbolic(others) else np.ascontiguousarray(others)

    def _evidence(self, layout: Layout) -> Value:
        """The first state's log probability in each segment's first row, and 0 or -inf if known."""
        n_states, initial, known = self.n_states, self.initial, self.known_states
        if initial is None and known is None:
            return np.empty((0, n_states))
        table, is_first = np.zeros((len(layout.time), n_states)), np.zeros(len(layout.time), bool)
        is_first[layout.segments[:, 0]] = True
        if known is not None:
            table[(known[:, None] != UNKNOWN) & (known[:, None] != np.arange(n_states))] = -np.inf
        if initial is None:
            initial = np.full(n_states, 1 / n_states)
        if is_symbolic(initial):
            valid = pt.all(initial >= 0) & (abs(initial.sum() - 1) < 1e-6)
            return table + pt.where(is_first[:, None], pt.where(valid, pt.log(initial), -np.inf), 0)
        with np.errstate(divide="ignore"):
            return table + np.where(is_first[:, None], np.log(initial), 0)


ONE_STATE = PathArguments(np.zeros(1), np.ones((1, 0)))


def count_states(rates: Any) -> int:
    shape = shape_of(as_value(rates, "rates"))
    if len(shape) not in (1, 2) or not 1 <= shape[-1] <= MAX_STATES:
        raise ValueError(
            f"rates has shape {shape}. Give (states,) or (animals, states), "
            f"with at most {MAX_STATES} states."
        )
    if shape[-1] < 2:
        raise ValueError(
            "rates has one state, so nothing can switch. Give two or more, or use path=None."
        )
    return shape[-1]


def known_state_numbers(
    tracks: Tracks, value: Any, n_states: int, labels: list[str]
) -> NDArray[np.int64]:
    if is_symbolic(value):
        raise TypeError("known_states is a PyMC variable. Give an array, or a column's name.")
    value = column_of(tracks, value, "known_states") if isinstance(value, str) else value
    if np.shape(value) != (len(tracks),):
        raise ValueError(
            f"known_states has shape {np.shape(value)}. Give {(len(tracks),)}: a state for each "
            f"row, or {UNKNOWN} where it is not known."
        )
    given = pd.Series(np.asarray(value, dtype=object))
    codes = {key: state for state in range(UNKNOWN, n_states) for key in (state, str(state))}
    names = {label: state for state, label in enumerate(labels)}
    if any(label.isdigit() and int(label) != state for label, state in names.items()):
        warnings.warn(
            f"known_states counts the states from 0, although they are called {labels}. "
            "Give them names that are not numbers, to be sure of which is meant.",
            stacklevel=4,
        )
    states = given.map((names | codes).get)
    if (wrong := states.isna() & given.notna()).any():
        raise ValueError(
            f"known_states has {given[wrong.argmax()]!r} in row {wrong.argmax()}. Give a state's "
            f"number from 0 to {n_states - 1} or its name, or {UNKNOWN} where it is not known."
        )
    return states.astype(float).fillna(UNKNOWN).to_numpy(np.int64)


def _require_probabilities(value: Value | None, argument: str, meaning: str) -> None:
    if isinstance(value, np.ndarray) and np.abs(value.sum(-1) - 1).max() >= 1e-6:
        sums = f"The rows of {argument} sum" if value.ndim > 1 else f"{argument} sums"
        raise ValueError(f"{sums} to {value.sum(-1)}. Make each sum to 1: {meaning}.")


def _require_connected(tracks: Tracks, arguments: PathArguments) -> None:
    if is_symbolic(arguments.initial):
        arguments = arguments._replace(initial=None)
    switching = Switching._make(map(generic_value, arguments.for_kernels(layout_of(tracks))))
    possible = {
        name: (getattr(switching, name) != 0).astype(float)
        for name in ("rates", "jump_probs", "factor")
    }
    closed = ~open_states(switching._replace(**possible)).any(axis=1)
    if closed.any():
        row = np.flatnonzero(closed)[-1]
        animal, time = columns_of(tracks, "animal", "time").iloc[row]
        raise ValueError(
            f"known_states cannot be connected: no path leads from row {row} (animal "
            f"{animal!r}, time {time}) to the known "
            "states after it. Look for different states at one time, and for zeros in rates, "
            "jump_probs, rate_factor or initial."
        )


def path_arguments(
    tracks: Tracks,
    rates: Any,
    jump_probs: Any,
    *,
    initial: Any = None,
    known_states: Any = None,
    rate_factor: Any = None,
    labels: list[str] | None = None,
) -> PathArguments:
    """The arguments of `StatePath`, checked. `labels` are the names that `known_states` may use."""
    n_states, n_animals = count_states(rates), layout_of(tracks).n_animals
    if jump_probs is None:
        jump_probs = np.full((n_states, n_states - 1), 1 / (n_states - 1))
    if known_states is not None:
        known_states = known_state_numbers(tracks, known_states, n_states, labels or [])
    arguments = PathArguments(
        by_state(rates, "rates", (n_states,), n_animals),
        by_state(jump_probs, "jump_probs", (n_states, n_states - 1), n_animals),
        None if initial is None else checked(initial, "initial", {"the states": (n_states,)}),
        known_states,
        None
        if rate_factor is None
        else checked_factor(tracks, rate_factor, "rate_factor", n_states, by_pair=True),
    )
    require_finite(**arguments.values())
    for argument in ("initial", "rate_factor"):
        if isinstance(value := getattr(arguments, argument), np.ndarray) and (value < 0).any():
            raise ValueError(
                f"{argument} holds {value.min():.3g}. Give numbers that are 0 or more."
            )
    meaning = "row i holds the chances of going from state i to each other state"
    _require_probabilities(arguments.jump_probs, "jump_probs", meaning)
    _require_probabilities(arguments.initial, "initial", "they are the first state's chances")
    if known_states is not None:
        _require_connected(tracks, arguments)
    return arguments
