"""Exact draws of the track and its fixes, given a path."""

import math

import numpy as np

from .dynamics import cross, move_mean, movement_of
from .jit import Floats, entry, kernel
from .kalman import first_belief
from .parameters import Parameters, in_range
from .paths import begin, decode_or_raise
from .plane import Vector, inverse, is_positive, load, square_root, symmetric, transpose
from .schedule import conditions, row_at
from .transition import Covariance, Motion


@kernel
def _disturb(mean: Motion, noise: Covariance, first: Vector, second: Vector) -> Motion:
    """Add a root of the noise times two standard normal vectors."""
    position = square_root(symmetric(noise.zz))
    shared = transpose(noise.zv) * inverse(position) if is_positive(position) else 0.0 * position
    own = square_root(symmetric(noise.vv - shared * transpose(shared)))
    return Motion(mean.z + position * first, mean.v + shared * first + own * second)


@entry
def draw_track(normals: Floats, template: Floats, stored: Floats, parameters: Parameters) -> Floats:
    """(3, rows, 2): the fixes, true positions and velocities, from as many standard normals.

    `template` gives each segment's first fix, on which the model conditions, and is NaN at the
    rows that have no fix.
    """
    if not in_range(parameters):
        raise ValueError(
            "beta, sigma and their factors must be positive and finite, and attraction and "
            "initial_velocity_sd not negative. Use priors that keep them so."
        )
    time, segments = parameters.time, parameters.segments
    paths = decode_or_raise(stored, time, segments, parameters.beta.shape[1])
    out = np.full(normals.shape, np.nan)
    for_position, for_velocity, for_error = normals[0], normals[1], normals[2]
    for segment in range(len(segments)):
        first, stop = segments[segment, 0], segments[segment, 1]
        movement, cursor = movement_of(parameters, segment), begin(paths, segment)
        origin = load(template, first)
        mean, cov = first_belief(movement, cursor.state, load(parameters.error, first))
        truth = _disturb(mean, cov, load(for_error, first), load(for_velocity, first))
        out[0, first, 0], out[0, first, 1] = origin
        for row in range(first, stop):
            if row > first:
                start, end = time[row - 1], time[row]
                move, cursor = cross(movement, paths, cursor, start, end, origin, row - 1)
                mean = move_mean(truth, move)
                truth = _disturb(mean, move.noise, load(for_position, row), load(for_velocity, row))
            if row > first and not math.isnan(template[row, 0]):
                miss = square_root(load(parameters.error, row)) * load(for_error, row)
                out[0, row, 0], out[0, row, 1] = origin + (truth.z + miss)
                if math.isnan(out[0, row, 0]):
                    raise ValueError(
                        "error_sd and error_scale must be finite and not negative. "
                        "Use priors that keep them so."
                    )
            out[1, row, 0], out[1, row, 1] = origin + truth.z
            flow = conditions(movement.schedule, row_at(movement.schedule, row, time[row]), 0).flow
            out[2, row, 0], out[2, row, 1] = truth.v + flow
    return out
