"""The arithmetic of the movement parameters' proposals. `steps` tunes them."""

import math
from typing import NamedTuple

import numpy as np

from .generator import RandomState, normal, pick, seeded, uniform
from .jit import Floats, entry, kernel

# A Langevin step of full length overshoots where the posterior narrows, so some steps are shorter.
_SHORT_SHARE, _SHORTEST = 0.2, 0.01


class LangevinShape(NamedTuple):
    """Along each axis, a draw from N(x + h g, h (2 - h)), where g is the gradient along it."""

    axes: Floats  # as columns, each one SD long given the path
    odds: Floats  # for each axis, h / (2 - h)


class SingleSteps(NamedTuple):
    """A random step in one coordinate, for a density that is far from Gaussian along it."""

    chances: Floats
    widths: Floats


@kernel
def draw_shrink(rng: RandomState) -> float:
    return _SHORTEST ** max(1 - uniform(rng) / _SHORT_SHARE, 0.0)


@kernel
def _step(shape: LangevinShape, axis: int, shrink: float) -> float:
    return 2 / (1 + 1 / (shrink * shape.odds[axis]))


@kernel
def along(shape: LangevinShape, axis: int, gradient: Floats) -> float:
    total = 0.0
    for i in range(len(gradient)):
        total += shape.axes[i, axis] * gradient[i]
    return total


@entry
def langevin_draw(
    seed: int, shape: LangevinShape, shrink: float, position: Floats, gradient: Floats
) -> tuple[Floats, Floats]:
    """The candidate, and the jump to it along each axis. `shrink` multiplies the odds."""
    rng, candidate, jump = seeded(seed), position.copy(), np.empty(len(position))
    for axis in range(len(jump)):
        h = _step(shape, axis, shrink)
        jump[axis] = h * along(shape, axis, gradient) + math.sqrt(h * (2 - h)) * normal(rng)
        for i in range(len(candidate)):
            candidate[i] += shape.axes[i, axis] * jump[axis]
    return candidate, jump


@entry
def langevin_log_hastings(
    shape: LangevinShape, shrink: float, jump: Floats, before: Floats, after: Floats
) -> float:
    """Given the gradients at the two ends of the jump."""
    total = 0.0
    for axis in range(len(jump)):
        h = _step(shape, axis, shrink)
        forward = jump[axis] - h * along(shape, axis, before)
        back = jump[axis] + h * along(shape, axis, after)
        total += (forward * forward - back * back) / (2 * h * (2 - h))
    return total


@entry
def single_step(seed: int, steps: SingleSteps, position: Floats) -> Floats:
    """Its SD is from a quarter of the coordinate's width to four times that."""
    rng, candidate = seeded(seed), position.copy()
    i = pick(rng, steps.chances)
    candidate[i] += steps.widths[i] * 4.0 ** (2 * uniform(rng) - 1) * normal(rng)
    return candidate
