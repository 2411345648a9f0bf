"""Algebra in the plane, so that each recursion is written once.

A `Block` is a linear map of the plane: a `Matrix`, or a float that stands for that multiple of the
identity. Numba compiles a recursion once for each kind. Circular errors therefore run on floats,
with both axes sharing one covariance, and ellipses run the same source on matrices.

The operators and functions here exist in compiled code only.
"""

import math
from operator import add, mul, sub
from typing import Any, NamedTuple, TypeAlias

from .dispatch import COMPILED_ONLY, generic, specialise
from .jit import Floats, kernel

Block: TypeAlias = Any


class Vector(NamedTuple):
    x: float
    y: float

    # Declared for type checkers. The compiled versions are below.
    def __add__(self, other: "Vector") -> "Vector":  # type: ignore[override]
        raise TypeError(COMPILED_ONLY)

    def __sub__(self, other: "Vector") -> "Vector":
        raise TypeError(COMPILED_ONLY)

    def __rmul__(self, other: Block) -> "Vector":
        raise TypeError(COMPILED_ONLY)


class Matrix(NamedTuple):
    xx: float
    xy: float
    yx: float
    yy: float


@kernel
def block_product(a: tuple[Block, ...], b: tuple[Block, ...]) -> tuple[Block, Block, Block, Block]:
    """Of two 2 x 2 matrices, each given as its four numbers or blocks, row by row."""
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@kernel
def _matrix_root(a: Block) -> Block:
    root_determinant = math.sqrt(max(determinant(a), 0.0))
    size = math.sqrt(max(a.xx + a.yy + 2 * root_determinant, 0.0))
    return (a + root_determinant) * (1 / size) if size > 0 else a


specialise(
    add,
    {
        (Vector, Vector): lambda a, b: Vector(a.x + b.x, a.y + b.y),
        (Matrix, Matrix): lambda a, b: Matrix(a.xx + b.xx, a.xy + b.xy, a.yx + b.yx, a.yy + b.yy),
        (Matrix, float): lambda a, b: Matrix(a.xx + b, a.xy, a.yx, a.yy + b),
        (float, Matrix): lambda a, b: b + a,
    },
)
specialise(
    sub,
    {
        (Vector, Vector): lambda a, b: Vector(a.x - b.x, a.y - b.y),
        (Matrix, Matrix): lambda a, b: a + b * -1.0,
        (float, Matrix): lambda a, b: a + b * -1.0,
    },
)
specialise(
    mul,
    {
        (float, Vector): lambda a, b: Vector(a * b.x, a * b.y),
        (Matrix, Vector): lambda a, b: Vector(a.xx * b.x + a.xy * b.y, a.yx * b.x + a.yy * b.y),
        (Matrix, Matrix): lambda a, b: Matrix(*block_product(a, b)),
        (Matrix, float): lambda a, b: Matrix(a.xx * b, a.xy * b, a.yx * b, a.yy * b),
        (float, Matrix): lambda a, b: b * a,
    },
)

transpose = generic({(float,): lambda a: a, (Matrix,): lambda a: Matrix(a.xx, a.yx, a.xy, a.yy)})
diagonal = generic({(float,): lambda a: Vector(a, a), (Matrix,): lambda a: Vector(a.xx, a.yy)})
determinant = generic({(float,): lambda a: a * a, (Matrix,): lambda a: a.xx * a.yy - a.xy * a.yx})
trace = generic({(float,): lambda a: 2 * a, (Matrix,): lambda a: a.xx + a.yy})
magnitude = generic(
    {(float,): lambda a: abs(a), (Matrix,): lambda a: math.sqrt(trace(a * transpose(a)))}
)
inverse = generic(
    {
        (float,): lambda a: 1 / a,
        (Matrix,): lambda a: Matrix(a.yy, -a.xy, -a.yx, a.xx) * (1 / determinant(a)),
    }
)

# For covariances. `symmetric` keeps rounding errors from growing along a recursion.
symmetric = generic({(float,): lambda a: a, (Matrix,): lambda a: 0.5 * (a + transpose(a))})
square_root = generic({(float,): lambda a: math.sqrt(0.0 if a < 0 else a), (Matrix,): _matrix_root})
is_positive = generic(
    {(float,): lambda a: a > 0, (Matrix,): lambda a: a.xx > 0 and determinant(a) > 0}
)


@kernel
def load(array: Floats, row: int) -> Any:
    """A row of a (rows,), (rows, 2) or (rows, 2, 2) array."""
    if array.ndim == 1:
        return array[row]
    if array.ndim == 2:
        return Vector(array[row, 0], array[row, 1])
    return Matrix(array[row, 0, 0], array[row, 0, 1], array[row, 1, 0], array[row, 1, 1])


@kernel
def store(array: Floats, row: int, value: Any) -> None:
    if array.ndim == 1:
        array[row] = value
    elif array.ndim == 2:
        array[row, 0], array[row, 1] = value
    else:
        array[row, 0, 0], array[row, 0, 1], array[row, 1, 0], array[row, 1, 1] = value


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a.x * b.x + a.y * b.y
