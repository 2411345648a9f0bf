"""The parameters of the movement and of its measurement."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .errors import ErrorTerm, error_covariance, error_term
from .graph import generic_value
from .parameters import Value, as_value, by_state, checked, require_finite, with_animal_axis


class Movement(NamedTuple):
    beta: Value
    sigma: Value
    error_sd: ErrorTerm
    error_scale: ErrorTerm
    initial_velocity_sd: Value | None

    def for_kernels(self, layout: Layout) -> tuple[Value, Value, Value, Value]:
        """beta, sigma, error and initial_sd."""
        return (
            with_animal_axis(self.beta, 1),
            with_animal_axis(self.sigma, 1),
            error_covariance(layout, self.error_sd, self.error_scale),
            np.empty(0) if self.initial_velocity_sd is None else self.initial_velocity_sd[None],
        )

    def values(self) -> dict[str, Value | None]:
        terms = {"error_sd": self.error_sd.values, "error_scale": self.error_scale.values}
        return {**self._asdict(), **terms}

    def require_finite(self) -> None:
        require_finite(**self.values())


def movement(
    tracks: Tracks,
    n_states: int,
    beta: Any,
    sigma: Any,
    *,
    error_sd: Any = None,
    error_scale: Any = None,
    initial_velocity_sd: Any = None,
) -> Movement:
    def per_state(value: Any, argument: str) -> Value:
        value = as_value(value, argument)
        value = value[None] if n_states == 1 and value.ndim == 0 else value
        return by_state(value, argument, (n_states,), tracks._layout.n_animals)

    if initial_velocity_sd is not None:
        initial_velocity_sd = checked(initial_velocity_sd, "initial_velocity_sd", {"a scalar": ()})
    return Movement(
        per_state(beta, "beta"),
        per_state(sigma, "sigma"),
        error_term(tracks, error_sd, "error_sd"),
        error_term(tracks, error_scale, "error_scale"),
        initial_velocity_sd,
    )


def check_exact_fixes(tracks: Tracks, parameters: Movement) -> None:
    """Refuse fixes that the model cannot produce, and warn of those that it fits too well."""
    layout, input_row = tracks._layout, tracks._frame["row"].to_numpy()
    gaps = layout.gaps()
    if gaps.interval.all() and gaps.distance.all():
        return
    error = generic_value(error_covariance(layout, parameters.error_sd, parameters.error_scale))
    if error.ndim == 3:  # an ellipse with no width is exact in one direction
        size = np.trace(error, axis1=1, axis2=2)
        exact = np.abs(np.linalg.det(error)) <= 1e-14 * size**2
    else:
        exact = error == 0

    rows = np.flatnonzero(exact & layout.has_fix)
    same_segment = np.diff(layout.segment_of_row[rows]) == 0
    same_time = same_segment & (np.diff(layout.time[rows]) == 0)
    moved = np.diff(layout.xy[rows], axis=0).any(axis=1)
    if (same_time & moved).any():
        i = np.argmax(same_time & moved)
        raise ValueError(
            f"Rows {input_row[rows[i]]} and {input_row[rows[i + 1]]} give different positions at "
            f"one time ({tracks._frame['time'][rows[i]]}), both with no error. "
            "Pass a positive error_sd, or remove one of them."
        )
    still = exact[gaps.start] & exact[gaps.end] & (gaps.distance == 0) & (gaps.interval > 0)
    if still.any():
        warnings.warn(
            f"{still.sum()} fix(es), the first in row {input_row[gaps.end[still][0]]}, repeat the "
            "position before with no error, so the likelihood is unbounded as sigma goes to 0. "
            "Pass a positive error_sd.",
            stacklevel=3,
        )
