"""Coordinates in which the ridge of beta and sigma is straight.

Fixes an interval dt apart measure sigma if tau is much longer than dt, but only sigma / beta if it
is much shorter. The second difference of the positions has a variance close to

    2/3 dt^3 sigma^2 / (1 + (beta dt)^2 / 3)

in both cases. So the sampler works with the log of sigma / sqrt(1 + (beta dt)^2 / 3) in place of
log sigma. The change is a shear, whose Jacobian is 1.
"""

import math
from typing import NamedTuple

from .jit import Floats, Ints, entry, kernel
from .tape import softplus


class Ridges(NamedTuple):
    places: Ints  # (ridges, 2): those of log beta and log sigma in the position
    interval: float


@kernel
def _log_ratio(log_beta: float, interval: float) -> float:
    """Of (beta dt)^2 to 3."""
    return 2 * log_beta + math.log(interval * interval / 3)


@entry
def sheared(position: Floats, ridges: Ridges, sign: float) -> Floats:
    """A `sign` of -1 straightens the ridges, and 1 leads back to log sigma."""
    new = position.copy()
    for i in range(len(ridges.places)):
        beta, sigma = ridges.places[i, 0], ridges.places[i, 1]
        new[sigma] += sign * softplus(_log_ratio(position[beta], ridges.interval)) / 2
    return new


@entry
def straightened_gradient(gradient: Floats, position: Floats, ridges: Ridges) -> Floats:
    """From that in log beta and log sigma."""
    new = gradient.copy()
    for i in range(len(ridges.places) if len(gradient) else 0):
        beta, sigma = ridges.places[i, 0], ridges.places[i, 1]
        new[beta] += gradient[sigma] / (1 + math.exp(-_log_ratio(position[beta], ridges.interval)))
    return new
