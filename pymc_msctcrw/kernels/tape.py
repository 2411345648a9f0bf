"""A short list of arithmetic operations, run forward for its values and back for their gradient.

It lets compiled code evaluate a model's priors. PyTensor could compile them with Numba, but would
take longer over each new model than most fits take to run.
"""

import math
from typing import NamedTuple

from .jit import Floats, Ints, entry, kernel

ADD, MULTIPLY, DIVIDE, POWER, EXP, LOG, LOG1P, SOFTPLUS, LESS, EQUAL, CHOOSE = range(11)


class Tape(NamedTuple):
    """Every number has a register. The first are the inputs, and constants are already in place."""

    operations: Ints  # (n, 5): the operation, the register of its result, and three of operands
    values: Floats  # by register


@kernel
def softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@kernel
def _apply(operation: int, a: float, b: float, c: float) -> float:
    if operation == ADD:
        return a + b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == POWER:
        return a**b
    if operation == EXP:
        return math.exp(a)
    if operation == LOG:
        return math.log(a)
    if operation == LOG1P:
        return math.log1p(a)
    if operation == SOFTPLUS:
        return softplus(a)
    if operation == CHOOSE:
        return a if c else b
    return 1.0 if (a < b if operation == LESS else a == b) else 0.0


@kernel
def _slopes(operation: int, a: float, b: float, c: float, result: float) -> tuple[float, float]:
    """Of the result, in a and in b."""
    if operation == ADD:
        return 1.0, 1.0
    if operation == MULTIPLY:
        return b, a
    if operation == DIVIDE:
        return 1 / b, -result / b
    if operation == POWER:
        return b * a ** (b - 1), result * math.log(a) if a > 0 else 0.0
    if operation == EXP:
        return result, 0.0
    if operation == LOG:
        return 1 / a, 0.0
    if operation == LOG1P:
        return 1 / (1 + a), 0.0
    if operation == SOFTPLUS:
        return math.exp(a - result), 0.0
    if operation == CHOOSE:
        return (1.0, 0.0) if c else (0.0, 1.0)
    return 0.0, 0.0


@entry
def run_forward(tape: Tape, inputs: Floats) -> None:
    operations, values = tape
    for i in range(len(inputs)):
        values[i] = inputs[i]
    for i in range(len(operations)):
        a, b, c = values[operations[i, 2]], values[operations[i, 3]], values[operations[i, 4]]
        values[operations[i, 1]] = _apply(operations[i, 0], a, b, c)


@entry
def run_backward(tape: Tape, slopes: Floats) -> None:
    """Carry a function's `slopes` in the registers back to the inputs, by the chain rule."""
    operations, values = tape
    for i in range(len(operations) - 1, -1, -1):
        result, a, b, c = operations[i, 1], operations[i, 2], operations[i, 3], operations[i, 4]
        if slopes[result] != 0:  # a branch that was not chosen may hold NaN
            in_a, in_b = _slopes(operations[i, 0], values[a], values[b], values[c], values[result])
            slopes[a] += slopes[result] * in_a
            slopes[b] += slopes[result] * in_b
