"""A `CTCRW`'s arguments: checking them, and turning them into the kernels' `Parameters`.

Those of the movement are handled as `kernels.parameters` declares them.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.parameters import DECLARED, ByRow, ByState, Parameters
from ..kernels.paths import MAX_STATES
from ..kernels.tails import weighted_errors
from ..tracks.inside import layout_of
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .errors import Errors, checked_errors
from .factors import Factor, checked_factor, factor_values, recorded_parts
from .graph import generic_value, is_symbolic, shape_of
from .ops import WeightedErrors
from .values import Value, as_value, by_state, checked, require_finite, with_animal_axis

NAMES = (*DECLARED, *Errors._fields)
BY_STATE = {name: form for name, form in DECLARED.items() if isinstance(form, ByState)}
BY_ROW = {name: form for name, form in DECLARED.items() if isinstance(form, ByRow)}


def _is_matrix(name: str, value: Value) -> bool:
    return name in BY_STATE and BY_STATE[name].may_be_matrix and value.ndim > 2


def _shape_in_a_state(name: str, value: Value) -> tuple[int, ...]:
    return (2, 2) if _is_matrix(name, value) else BY_STATE[name].shape


def core_ndim(name: str, value: Value) -> int:
    """The number of axes after any animal axis. The first of them is the states."""
    return 1 + len(_shape_in_a_state(name, value))


def _as_matrices(value: Value) -> Value:
    return value if value.ndim > 2 else value[..., None, None] * np.eye(2)


class CTCRWArguments(NamedTuple):
    movement: dict[str, Factor]  # those that were given
    errors: Errors

    @property
    def n_states(self) -> int:
        return count_states(self.movement["beta"])

    def values(self) -> dict[str, Value | None]:
        return recorded_parts(self.movement) | self.errors.values()

    def for_kernels(self, layout: Layout, weights: Value | None = None) -> Parameters:
        """Without the `weights` of heavy-tailed errors, their `error` is the scale matrices."""
        arrays = dict.fromkeys(DECLARED, np.empty(0))
        has_matrices = any(_is_matrix(name, value) for name, value in self.movement.items())
        forces = {name: form for name, form in BY_STATE.items() if form.is_force}
        if has_matrices or not {"flow", *forces}.isdisjoint(self.movement):
            arrays |= {n: np.zeros((1, self.n_states, *form.shape)) for n, form in forces.items()}
        if not BY_ROW.keys().isdisjoint(self.movement):
            widths = {n: 2 if form.is_vector else self.n_states for n, form in BY_ROW.items()}
            arrays |= {name: np.empty((0, width)) for name, width in widths.items()}
        for name, value in self.movement.items():
            if name not in BY_STATE:
                arrays[name] = factor_values(value) if name in BY_ROW else value[None]
                continue
            value = with_animal_axis(value, core_ndim(name, value))
            is_widened = has_matrices and BY_STATE[name].may_be_matrix
            arrays[name] = _as_matrices(value) if is_widened else value

        error = self.errors.scale_matrices(layout, as_matrices=has_matrices)
        if weights is not None:
            weigh = WeightedErrors() if is_symbolic(weights) else weighted_errors
            error = weigh(error, weights, self.errors.tails(layout).wild_scale)
        return Parameters(**arrays, error=error, time=layout.time, segments=layout.segments)

    def require_valid(self) -> None:
        """Of the constants. Anything else out of range has log density -inf."""
        require_finite(**self.values())
        beta, sigma, attraction = map(self.movement.get, ("beta", "sigma", "attraction"))
        if isinstance(attraction, np.ndarray) and (attraction < 0).any():
            raise ValueError("attraction is negative. Give 0 for a free state, or more.")
        for name in ("beta_factor", "sigma_factor"):
            if isinstance(factor := self.movement.get(name), np.ndarray) and factor.min() <= 0:
                row = np.argmax((factor <= 0).any(axis=1))
                raise ValueError(
                    f"{name} holds {factor[row].min():.3g} in row {row}. Give positive numbers."
                )
        if isinstance(beta, np.ndarray) and beta.ndim > 2:
            unstable = np.linalg.eigvals(beta).real.min(axis=-1) <= 0
            if unstable.any():
                raise ValueError(
                    f"beta{np.argwhere(unstable)[0].tolist()} has no stationary velocity. "
                    "Give a matrix whose trace and determinant are both positive."
                )
        if isinstance(sigma, np.ndarray) and sigma.ndim > 2:
            flat = np.linalg.det(sigma) == 0
            if flat.any():
                raise ValueError(
                    f"sigma{np.argwhere(flat)[0].tolist()} has no noise in one direction. "
                    "Give a matrix whose determinant is not 0."
                )


def count_states(beta: Any) -> int:
    beta = as_value(beta, "beta")
    shape = shape_of(beta) or (1,)
    if len(shape) > 4 or not 1 <= shape[-core_ndim("beta", beta)] <= MAX_STATES:
        raise ValueError(
            f"beta has shape {shape}. Give (states,) or (states, 2, 2), with or without a leading "
            f"animal axis, and at most {MAX_STATES} states."
        )
    return shape[-core_ndim("beta", beta)]


def _checked(tracks: Tracks, name: str, value: Any, n_states: int) -> Factor:
    if name in BY_ROW and BY_ROW[name].is_vector:
        return checked(value, name, {"x and y in each row": (len(tracks), 2)})
    if name in BY_ROW:
        return checked_factor(tracks, value, name, n_states)
    if name not in BY_STATE:
        return checked(value, name, {"a scalar": ()})
    value = as_value(value, name)
    if n_states == 1 and shape_of(value) == BY_STATE[name].shape:
        value = value[None]
    core = (n_states, *_shape_in_a_state(name, value))
    return by_state(value, name, core, layout_of(tracks).n_animals)


def ctcrw_arguments(tracks: Tracks, n_states: int, given: Mapping[str, Any]) -> CTCRWArguments:
    """With their shapes checked. None stands for an argument that was left out."""
    if unknown := [name for name in given if name not in NAMES]:
        raise TypeError(f"There is no argument {unknown[0]!r}. Use one of {', '.join(NAMES)}.")
    given = {n: value for n, value in given.items() if value is not None or n in ("beta", "sigma")}
    if ("attraction" in given) != ("centre" in given):
        raise ValueError("attraction pulls towards centre. Give both, or neither.")
    movement = {n: _checked(tracks, n, given[n], n_states) for n in DECLARED if n in given}
    return CTCRWArguments(movement, checked_errors(tracks, given))


def warn_if_confounded(movement: Mapping[str, Value]) -> None:
    if "drift" not in movement or "attraction" not in movement:
        return
    drifts = (generic_value(movement["drift"]) != 0).any(axis=-1)
    if (both := drifts & (generic_value(movement["attraction"]) != 0)).any():
        warnings.warn(
            f"State {np.argwhere(both)[0, -1]} has both drift and attraction, so its drift only "
            "shifts its centre and the two are confounded. Set one of them to 0 in that state.",
            stacklevel=3,
        )
