"""Random numbers for the kernels: SplitMix64 (Steele, Lea & Flood 2014).

The caller seeds one from its own NumPy generator on every call. That generator is not passed in,
because Numba would convert it by running Python code, which is slow.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, kernel, routine

RandomState: TypeAlias = NDArray[np.uint64]

SEED_LIMIT = 2**63 - 1


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(SEED_LIMIT))


@routine
def seeded(seed: int) -> RandomState:
    return np.full(1, np.uint64(seed))


@kernel
def uniform(rng: RandomState) -> float:
    """Strictly between 0 and 1."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def next_seed(rng: RandomState) -> int:
    return int(uniform(rng) * 2.0**52)


@kernel
def below(rng: RandomState, count: int) -> int:
    return int(uniform(rng) * count)


@kernel
def pick(rng: RandomState, weights: Floats) -> int:
    """An index, with a chance in proportion to its weight."""
    remaining, choice = uniform(rng) * weights.sum(), 0
    for index in range(len(weights)):
        if remaining > 0 and weights[index] > 0:
            choice, remaining = index, remaining - weights[index]
    return choice


@kernel
def exponential(rng: RandomState) -> float:
    return -math.log(uniform(rng))


@kernel
def normal(rng: RandomState) -> float:
    """By Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@kernel
def gamma(rng: RandomState, shape: float) -> float:
    """With rate 1, by Marsaglia & Tsang (2000), or for a small whole shape from exponentials."""
    if shape <= 6 and shape == int(shape):
        product = 1.0
        for _ in range(int(shape)):
            product *= uniform(rng)
        return -math.log(product)
    shrink = uniform(rng) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        x = normal(rng)
        cube = (1 + x / math.sqrt(9 * d)) ** 3
        if cube > 0 and -exponential(rng) < x * x / 2 + d * (1 - cube + math.log(cube)):
            return d * cube * shrink
