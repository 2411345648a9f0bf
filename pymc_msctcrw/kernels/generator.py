"""Random numbers for the kernels: SplitMix64 (Steele, Lea & Flood 2014).

The caller seeds a stream from its own NumPy generator on every call. The generator itself is not
passed in, for the reason given in `jit.entry`.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, kernel, routine

Stream: TypeAlias = NDArray[np.uint64]

SEED_LIMIT = 2**63 - 1


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(SEED_LIMIT))


@routine
def open_stream(seed: int) -> Stream:
    return np.full(1, np.uint64(seed))


@kernel
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@kernel
def pick(stream: Stream, weights: Floats) -> int:
    """An index, with a chance in proportion to its weight."""
    remaining, choice = uniform(stream) * weights.sum(), 0
    for index in range(len(weights)):
        if remaining > 0 and weights[index] > 0:
            choice, remaining = index, remaining - weights[index]
    return choice


@kernel
def exponential(stream: Stream) -> float:
    return -math.log(uniform(stream))


@kernel
def normal(stream: Stream) -> float:
    """By Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@kernel
def gamma(stream: Stream, shape: float) -> float:
    """With rate 1, by Marsaglia & Tsang (2000), or for a small whole shape from exponentials."""
    if shape <= 4 and shape == int(shape):
        product = 1.0
        for _ in range(int(shape)):
            product *= uniform(stream)
        return -math.log(product)
    shrink = uniform(stream) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        x = normal(stream)
        cube = (1 + x / math.sqrt(9 * d)) ** 3
        if cube > 0 and -exponential(stream) < x * x / 2 + d * (1 - cube + math.log(cube)):
            return d * cube * shrink
