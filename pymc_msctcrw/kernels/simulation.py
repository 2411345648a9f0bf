"""Exact draws of the fixes, given a path."""

import math

import numpy as np

from .jit import Floats, Ints, entry, kernel
from .paths import begin, decode_or_raise
from .plane import Vector, load, square_root, store
from .transition import Covariance, Motion, cross, in_range, move_mean, movement_of


@kernel
def _disturb(mean: Motion, noise: Covariance, first: Vector, second: Vector) -> Motion:
    """Add the noise's Cholesky factor times two standard normal vectors."""
    position = math.sqrt(noise.zz)
    shared = noise.zv / position if position > 0 else 0.0
    own = math.sqrt(max(noise.vv - shared * shared, 0.0))
    return Motion(mean.z + position * first, mean.v + shared * first + own * second)


@entry
def draw_fixes(
    normals: Floats,
    stored: Floats,
    beta: Floats,
    sigma: Floats,
    error: Floats,
    initial_sd: Floats,
    time: Floats,
    segments: Ints,
    template: Floats,
) -> Floats:
    """Fixes (rows, 2), from standard normals (3, rows, 2).

    `template` gives each segment's first fix, on which the model conditions, and is NaN at the
    rows that have no position.
    """
    if not in_range(beta, sigma, initial_sd):
        raise ValueError(
            "beta and sigma must be positive and finite, and initial_velocity_sd not negative. "
            "Use priors that keep them so."
        )
    paths = decode_or_raise(stored, time, segments, beta.shape[1])
    xy = np.full(template.shape, np.nan)
    for_position, for_velocity, for_error = normals[0], normals[1], normals[2]
    for segment in range(len(segments)):
        first, stop = segments[segment, 0], segments[segment, 1]
        movement = movement_of(beta, sigma, initial_sd, segments[segment, 2])
        cursor, origin = begin(paths, segment), load(template, first)
        truth = Motion(
            square_root(load(error, first)) * load(for_error, first),
            math.sqrt(movement.initial_variance[cursor.state]) * load(for_velocity, first),
        )
        store(xy, first, origin)
        for row in range(first + 1, stop):
            move, cursor = cross(movement, paths, cursor, time[row - 1], time[row])
            mean = move_mean(truth, move)
            truth = _disturb(mean, move.noise, load(for_position, row), load(for_velocity, row))
            if not math.isnan(template[row, 0]):
                fix = origin + (truth.z + square_root(load(error, row)) * load(for_error, row))
                if math.isnan(fix.x):
                    raise ValueError(
                        "error_sd and error_scale must be finite and not negative. "
                        "Use priors that keep them so."
                    )
                store(xy, row, fix)
    return xy
