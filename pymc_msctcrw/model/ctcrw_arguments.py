"""The parameters of the movement and of its measurement."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..kernels.forced import ATTRACTION, CENTRE, DRIFT, N_FORCES
from ..kernels.paths import MAX_STATES
from ..kernels.tails import Tails, weighted_errors
from ..tracks.inside import columns_of, input_rows, layout_of
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .errors import BY_FIX, ErrorTerm, degrees_of_freedom, error_term, scale_matrices
from .graph import generic_value, is_symbolic, shape_of
from .ops import WeightedErrors
from .values import Value, as_value, by_state, checked, require_finite, with_animal_axis


def core_ndim(beta_or_sigma: Value) -> int:
    """3 for matrices and 1 for numbers: the axes after any animal axis."""
    return 3 if beta_or_sigma.ndim > 2 else 1


class Movement(NamedTuple):
    beta: Value
    sigma: Value
    error_sd: ErrorTerm
    error_scale: ErrorTerm
    initial_velocity_sd: Value | None = None
    drift: Value | None = None
    attraction: Value | None = None
    centre: Value | None = None
    error_minor_scale: ErrorTerm | None = None
    error_df: ErrorTerm | None = None
    wild_share: Value | None = None
    wild_scale: Value | None = None

    @property
    def n_states(self) -> int:
        return shape_of(self.beta)[-core_ndim(self.beta)]

    @property
    def has_matrices(self) -> bool:
        return self.beta.ndim > 2 or self.sigma.ndim > 2

    def scale_matrices(self, layout: Layout) -> Value:
        return scale_matrices(layout, self.error_sd, self.error_scale, self.error_minor_scale)

    def tails(self, layout: Layout) -> Tails:
        df = np.empty(0) if self.error_df is None else degrees_of_freedom(layout, self.error_df)
        if self.wild_share is None or self.wild_scale is None:
            return Tails(df, np.zeros(1), np.ones(1))
        return Tails(df, self.wild_share[None], self.wild_scale[None])

    def for_kernels(self, layout: Layout, weights: Value | None = None) -> tuple[Value, ...]:
        """The arrays of `kernels.dynamics.Given`. Without `weights`, it has the scale matrices."""
        arrays = [with_animal_axis(value, core_ndim(value)) for value in (self.beta, self.sigma)]
        arrays.append(self.scale_matrices(layout))
        if self.has_matrices:
            arrays = [a if a.ndim > 2 else a[..., None, None] * np.eye(2) for a in arrays]
        beta, sigma, error = arrays
        if weights is not None:
            weigh = WeightedErrors() if is_symbolic(weights) else weighted_errors
            error = weigh(error, weights, self.tails(layout).wild_scale)
        sd = np.empty(0) if self.initial_velocity_sd is None else self.initial_velocity_sd[None]
        return beta, sigma, self._forces(), error, sd, layout.time, layout.segments

    def _forces(self) -> Value:
        if self.drift is None and self.attraction is None and not self.has_matrices:
            return np.empty(0)
        columns = {} if self.attraction is None else {ATTRACTION: self.attraction}
        for place, vector in ((DRIFT, self.drift), (CENTRE, self.centre)):
            if vector is not None:
                columns |= {place: vector[..., 0], place + 1: vector[..., 1]}
        terms = (column[..., None] * np.eye(N_FORCES)[place] for place, column in columns.items())
        return sum(terms, np.zeros((1, self.n_states, N_FORCES)))

    def by_fix(self) -> dict[str, ErrorTerm]:
        return {name: term for name in BY_FIX if (term := getattr(self, name)) is not None}

    def values(self) -> dict[str, Value | None]:
        return self._asdict() | {name: term.values for name, term in self.by_fix().items()}

    def require_valid(self) -> None:
        """Of the constants. Anything else out of range has log density -inf."""
        require_finite(**self.values())
        if isinstance(self.attraction, np.ndarray) and (self.attraction < 0).any():
            raise ValueError("attraction is negative. Give 0 for a free state, or more.")
        if isinstance(self.beta, np.ndarray) and self.beta.ndim > 2:
            unstable = np.linalg.eigvals(self.beta).real.min(axis=-1) <= 0
            if unstable.any():
                raise ValueError(
                    f"beta{np.argwhere(unstable)[0].tolist()} has no stationary velocity. "
                    "Give a matrix whose trace and determinant are both positive."
                )
        if isinstance(self.sigma, np.ndarray) and self.sigma.ndim > 2:
            flat = np.linalg.det(self.sigma) == 0
            if flat.any():
                raise ValueError(
                    f"sigma{np.argwhere(flat)[0].tolist()} has no noise in one direction. "
                    "Give a matrix whose determinant is not 0."
                )


def count_states(beta: Any) -> int:
    beta = as_value(beta, "beta")
    shape = shape_of(beta) or (1,)
    if len(shape) > 4 or not 1 <= shape[-core_ndim(beta)] <= MAX_STATES:
        raise ValueError(
            f"beta has shape {shape}. Give (states,) or (states, 2, 2), with or without a leading "
            f"animal axis, and at most {MAX_STATES} states."
        )
    return shape[-core_ndim(beta)]


def _heavy_tails(tracks: Tracks, error_df: Any, wild_share: Any, wild_scale: Any) -> dict[str, Any]:
    if (wild_share is None) != (wild_scale is None):
        raise ValueError("wild_share and wild_scale describe wild fixes. Give both, or neither.")
    if error_df is None:
        if wild_share is not None:
            raise ValueError("wild_share needs heavy tails. Give error_df too, such as 4.")
        return {}
    df = error_term(tracks, error_df, "error_df")
    if (
        isinstance(df.values, np.ndarray)
        and not (valid := (df.values > 0) & (df.values < np.inf)).all()
    ):
        raise ValueError(
            f"error_df holds {df.values[~valid][0]:g}. Give a positive number such as 4, or leave "
            "it out for Gaussian errors."
        )
    if wild_share is None:
        return {"error_df": df}
    share = checked(wild_share, "wild_share", {"a scalar": ()})
    scale = checked(wild_scale, "wild_scale", {"a scalar": ()})
    if isinstance(share, np.ndarray) and not 0 <= share < 1:
        raise ValueError(f"wild_share is {share:g}. Give a share of the fixes, from 0 to under 1.")
    if isinstance(scale, np.ndarray) and not scale > 0:
        raise ValueError(f"wild_scale is {scale:g}. Give a positive distance.")
    return {"error_df": df, "wild_share": share, "wild_scale": scale}


def movement(
    tracks: Tracks,
    n_states: int,
    beta: Any,
    sigma: Any,
    *,
    error_sd: Any = None,
    error_scale: Any = None,
    initial_velocity_sd: Any = None,
    drift: Any = None,
    attraction: Any = None,
    centre: Any = None,
    error_minor_scale: Any = None,
    error_df: Any = None,
    wild_share: Any = None,
    wild_scale: Any = None,
) -> Movement:
    """The arguments of `CTCRW`, with their shapes checked."""

    def per_state(value: Any, argument: str, each: tuple[int, ...] = ()) -> Value:
        value = as_value(value, argument)
        value = value[None] if n_states == 1 and shape_of(value) == each else value
        if argument in ("beta", "sigma") and value.ndim > 2:
            each = (2, 2)
        return by_state(value, argument, (n_states, *each), layout_of(tracks).n_animals)

    if (attraction is None) != (centre is None):
        raise ValueError("attraction pulls towards centre. Give both, or neither.")
    if initial_velocity_sd is not None:
        initial_velocity_sd = checked(initial_velocity_sd, "initial_velocity_sd", {"a scalar": ()})
    if error_minor_scale is not None:
        error_minor_scale = error_term(tracks, error_minor_scale, "error_minor_scale")
    return Movement(
        per_state(beta, "beta"),
        per_state(sigma, "sigma"),
        error_term(tracks, error_sd, "error_sd"),
        error_term(tracks, error_scale, "error_scale"),
        initial_velocity_sd,
        None if drift is None else per_state(drift, "drift", (2,)),
        None if attraction is None else per_state(attraction, "attraction"),
        None if centre is None else per_state(centre, "centre", (2,)),
        error_minor_scale,
        **_heavy_tails(tracks, error_df, wild_share, wild_scale),
    )


def warn_if_confounded(parameters: Movement) -> None:
    if parameters.drift is None or parameters.attraction is None:
        return
    drifts = (generic_value(parameters.drift) != 0).any(axis=-1)
    if (both := drifts & (generic_value(parameters.attraction) != 0)).any():
        warnings.warn(
            f"State {np.argwhere(both)[0, -1]} has both drift and attraction, so its drift only "
            "shifts its centre and the two are confounded. Set one of them to 0 in that state.",
            stacklevel=3,
        )


def warn_if_unused(layout: Layout, parameters: Movement) -> None:
    if parameters.error_minor_scale is not None and not layout.is_ellipse.any():
        warnings.warn(
            "error_minor_scale has no effect, as no fix states an Argos error ellipse. Leave it "
            "out, or read the ellipses with semi_major=, semi_minor= and orientation=.",
            stacklevel=3,
        )
    if parameters.error_df is None:
        return
    heavy = generic_value(parameters.tails(layout).df) < np.inf
    if not generic_value(parameters.scale_matrices(layout))[heavy].any():
        warnings.warn(
            "error_df has no effect, as the fixes that it applies to have no error. Pass a "
            "positive error_sd, or leave error_df out.",
            stacklevel=3,
        )


def check_exact_fixes(tracks: Tracks, parameters: Movement) -> None:
    """Refuse fixes that the model cannot produce, and warn of those that it fits too well."""
    layout, input_row = layout_of(tracks), input_rows(tracks)
    gaps = layout.gaps()
    if gaps.interval.all() and gaps.distance.all():
        return
    error = generic_value(parameters.scale_matrices(layout))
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
            f"one time ({columns_of(tracks, 'time').iat[rows[i], 0]}), both with no error. "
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
