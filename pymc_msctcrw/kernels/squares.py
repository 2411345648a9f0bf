"""Matrices over position and velocity, for the forced movement's chain rule."""

from typing import NamedTuple

from .dispatch import generic
from .forced import ForcedTransition
from .jit import kernel
from .plane import Block, Matrix, block_product, dot, trace, transpose
from .transition import Covariance, Motion


class Square(NamedTuple):
    """A matrix over position and velocity that need not be symmetric."""

    zz: Block
    zv: Block
    vz: Block
    vv: Block


# The gradient in a block like the first argument, from a b' or from that in any block.
outer = generic(
    {
        (float,): lambda _, a, b: dot(a, b),
        (Matrix,): lambda _, a, b: Matrix(a.x * b.x, a.x * b.y, a.y * b.x, a.y * b.y),
    }
)

# From the gradient in a block x I to that in the number x.
both_axes = generic({(float,): lambda in_a: in_a, (Matrix,): lambda in_a: trace(in_a)})


@kernel
def matrix_of(move: ForcedTransition) -> Square:
    return Square(1.0 + move.slip, move.reach, move.pull, move.decay)


@kernel
def in_full(cov: Covariance) -> Square:
    return Square(cov.zz, cov.zv, transpose(cov.zv), cov.vv)


@kernel
def transposed(a: Square) -> Square:
    return Square(transpose(a.zz), transpose(a.vz), transpose(a.zv), transpose(a.vv))


@kernel
def product(a: Square, b: Square) -> Square:
    return Square(*block_product(a, b))


@kernel
def plus(a: Square, weight: float, b: Square) -> Square:
    return Square(
        a.zz + weight * b.zz, a.zv + weight * b.zv, a.vz + weight * b.vz, a.vv + weight * b.vv
    )


@kernel
def outer_square(like: Block, a: Motion, b: Motion) -> Square:
    return Square(
        outer(like, a.z, b.z),
        outer(like, a.z, b.v),
        outer(like, a.v, b.z),
        outer(like, a.v, b.v),
    )
