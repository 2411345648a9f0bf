"""The arguments of a `CTCRW` that describe its measurement error.

A fix's scale matrix is error_scale^2 * the tracks' own + error_sd^2 * I. For a Gaussian error, that
is its covariance.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ..kernels.errors import ErrorParts, scale_matrices
from ..kernels.jit import Floats, Ints
from ..kernels.tails import Tails
from ..tracks.layout import Layout, narrowest_variance
from ..tracks.tracks import Tracks
from .error_ops import ScaleMatrices
from .error_terms import BY_FIX, ErrorTerm, error_term
from .graph import generic_value, is_symbolic
from .values import Value, checked


def _along_short_axes(layout: Layout, stated: Floats) -> Floats:
    """(rows, 2, 2): the part of each stated ellipse's covariance that lies across it, or else 0."""
    angle = np.arctan2(2 * stated[:, 0, 1], stated[:, 0, 0] - stated[:, 1, 1]) / 2
    across = np.column_stack([-np.sin(angle), np.cos(angle)])
    variance = narrowest_variance(stated) * layout.is_ellipse
    return variance[:, None, None] * across[:, :, None] * across[:, None]


class Errors(NamedTuple):
    error_sd: ErrorTerm
    error_scale: ErrorTerm
    error_minor_scale: ErrorTerm | None = None
    error_df: ErrorTerm | None = None
    wild_share: Value | None = None
    wild_scale: Value | None = None

    def by_fix(self) -> dict[str, ErrorTerm]:
        return {name: term for name in BY_FIX if (term := getattr(self, name)) is not None}

    def values(self) -> dict[str, Value | None]:
        return self._asdict() | {name: term.values for name, term in self.by_fix().items()}

    def _groups(self, n_rows: int) -> tuple[Ints, Ints]:
        """The first row of each group whose rows share their values, and each row's group."""
        group = np.zeros(n_rows, np.int64)
        for term in (self.error_sd, self.error_scale, self.error_minor_scale):
            if term is not None and (codes := term.codes(n_rows)).any():
                group = pd.factorize(group * (codes.max() + 1) + codes)[0]
        return np.unique(group, return_index=True)[1], group.astype(np.int64)

    def scale_matrices(self, layout: Layout, as_matrices: bool = False) -> Value:
        """(rows,) if every error is circular and `as_matrices` is false, else (rows, 2, 2)."""
        (rows, group), stated, minor = self._groups(len(layout.time)), layout.error, None
        if layout.is_ellipse.any():
            minor = self.error_minor_scale
        if stated.ndim == 1 and (as_matrices or minor is not None):
            stated = stated[:, None, None] * np.eye(2)
        scale = self.error_scale.squared(1.0, rows)
        growth, across = np.zeros(len(rows)), stated
        if minor is not None:
            growth, across = (
                scale * (minor.squared(1.0, rows) - 1),
                _along_short_axes(layout, stated),
            )
        columns = [scale, growth, self.error_sd.squared(0.0, rows)]
        data = group, np.array(stated, order="C"), np.array(across, order="C")
        if any(map(is_symbolic, columns)):
            return ScaleMatrices()(ErrorParts(pt.stack(columns, axis=1), *data))
        return scale_matrices(ErrorParts(np.column_stack(columns), *data))

    def _degrees_of_freedom(self, layout: Layout) -> Value:
        if self.error_df is None:
            return np.empty(0)
        values, group = self.error_df
        where = pt.where if is_symbolic(values) else np.where
        if group is None:
            return where(layout.has_fix, values, np.inf)
        return where(layout.has_fix & (group >= 0), values[group], np.inf)

    def tails(self, layout: Layout) -> Tails:
        df = self._degrees_of_freedom(layout)
        if self.wild_share is None or self.wild_scale is None:
            return Tails(df, wild_share=np.zeros(1), wild_scale=np.ones(1))
        return Tails(df, wild_share=self.wild_share[None], wild_scale=self.wild_scale[None])


def _require_in_range(errors: Errors) -> None:
    df, share, scale = errors.values()["error_df"], errors.wild_share, errors.wild_scale
    if isinstance(df, np.ndarray) and not (valid := (df > 0) & (df < np.inf)).all():
        raise ValueError(
            f"error_df holds {df[~valid][0]:g}. Give a positive number such as 4, or leave "
            "it out for Gaussian errors."
        )
    if isinstance(share, np.ndarray) and not 0 <= share < 1:
        raise ValueError(f"wild_share is {share:g}. Give a share of the fixes, from 0 to under 1.")
    if isinstance(scale, np.ndarray) and not scale > 0:
        raise ValueError(f"wild_scale is {scale:g}. Give a positive distance.")


def checked_errors(tracks: Tracks, given: dict[str, Any]) -> Errors:
    """From those of the `given` arguments that are on errors."""
    if ("wild_share" in given) != ("wild_scale" in given):
        raise ValueError("wild_share and wild_scale describe wild fixes. Give both, or neither.")
    if "wild_share" in given and "error_df" not in given:
        raise ValueError("wild_share needs heavy tails. Give error_df too, such as 4.")
    found = {}
    for name in Errors._fields:
        if name in BY_FIX and (name in given or name not in Errors._field_defaults):
            found[name] = error_term(tracks, given.get(name), name)
        elif name in given:
            found[name] = checked(given[name], name, {"a scalar": ()})
    _require_in_range(errors := Errors(**found))
    return errors


def warn_if_unused(layout: Layout, errors: Errors) -> None:
    if errors.error_minor_scale is not None and not layout.is_ellipse.any():
        warnings.warn(
            "error_minor_scale has no effect, as no fix states an Argos error ellipse. Leave it "
            "out, or read the ellipses with semi_major=, semi_minor= and orientation=.",
            stacklevel=3,
        )
    if errors.error_df is None:
        return
    heavy = generic_value(errors.tails(layout).df) < np.inf
    if not generic_value(errors.scale_matrices(layout))[heavy].any():
        warnings.warn(
            "error_df has no effect, as the fixes that it applies to have no error. Pass a "
            "positive error_sd, or leave error_df out.",
            stacklevel=3,
        )
