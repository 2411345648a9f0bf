"""Fixes with no error, which the model must pass through exactly."""

import warnings

import numpy as np

from ..tracks.inside import columns_of, input_rows, layout_of
from ..tracks.tracks import Tracks
from .errors import Errors
from .graph import generic_value


def check_exact_fixes(tracks: Tracks, errors: Errors) -> None:
    """Refuse fixes that the model cannot produce, and warn of those that it fits too well."""
    layout, input_row = layout_of(tracks), input_rows(tracks)
    gaps = layout.gaps()
    if gaps.interval.all() and gaps.distance.all():
        return
    error = generic_value(errors.scale_matrices(layout))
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
