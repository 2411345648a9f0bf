"""Questions asked of a PyTensor graph."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile.ops import ViewOp
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import ancestors, walk
from pytensor.scalar import Identity
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.shape import SpecifyShape
from pytensor.tensor.sharedvar import TensorSharedVariable

from .._compat import Variable


def is_symbolic(value: Any) -> bool:
    return isinstance(value, pytensor.graph.basic.Variable)


def is_random(variable: Variable) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def is_drawn_by(variable: Any, op_type: type) -> bool:
    return isinstance(getattr(getattr(variable, "owner", None), "op", None), op_type)


def depends_on(output: Variable, variables: Sequence[Variable]) -> bool:
    return not set(variables).isdisjoint(ancestors([output]))


def _up_to_random(outputs: Sequence[Variable]) -> Iterator[Variable]:
    def inputs(variable: Variable) -> Sequence[Variable]:
        return () if variable.owner is None or is_random(variable) else variable.owner.inputs

    return walk(outputs, inputs)


def random_parents(outputs: Sequence[Variable]) -> list[Variable]:
    """The random variables that the outputs are computed from, but not those variables' parents."""
    return [variable for variable in _up_to_random(outputs) if is_random(variable)]


def data_inputs(value: Variable) -> dict[Variable, Any]:
    """The constants and pm.Data that the value is computed from, with their numbers."""
    roots = [root for root in _up_to_random([value]) if root.owner is None]
    data = {root: root.data for root in roots if isinstance(root, pt.TensorConstant)}
    return data | {r: r.get_value() for r in roots if isinstance(r, TensorSharedVariable)}


def has_missing_input(value: Variable) -> bool:
    return any(np.isnan(array).any() for array in data_inputs(value).values())


def with_inputs_filled(value: Variable) -> Variable:
    """The same expression, with each NaN in its constants replaced by another of their numbers."""
    filled = {
        root: pt.constant(np.where(np.isnan(data), np.nanmax(data), data))
        for root, data in data_inputs(value).items()
        if isinstance(root, pt.TensorConstant) and np.isnan(data).any()
    }
    return graph_replace(value, filled)


def at_support_point(value: Variable) -> Variable:
    """The expression with its random parents where PyMC would start them."""
    starts = {
        p: at_support_point(support_point(p)).astype(p.dtype) for p in random_parents([value])
    }
    return graph_replace(value, starts, strict=False) if value not in starts else starts[value]


def unwrap(variable: Variable) -> Variable:
    """The variable without the nodes that only name it, check its shape or add a leading axis."""
    while variable.owner is not None:
        op = variable.owner.op
        copies = isinstance(op, Elemwise) and isinstance(op.scalar_op, Identity)
        expands = isinstance(op, DimShuffle) and op.is_left_expand_dims
        if not (copies or expands or isinstance(op, ViewOp | SpecifyShape)):
            break
        variable = variable.owner.inputs[0]
    return variable


def evaluate(variable: Variable) -> Any:
    """The value of a graph with no inputs, without compiling anything."""
    if isinstance(variable, pt.TensorConstant):
        return variable.data
    return pytensor.function([], variable, mode="FAST_COMPILE")()


def shape_of(value: Any) -> tuple[int, ...]:
    if not is_symbolic(value):
        return np.shape(value)
    if None not in value.type.shape:
        return value.type.shape
    return tuple(int(length) for length in evaluate(value.shape))


def generic_value(value: Any) -> Any:
    """The value when each random parent is an arbitrary positive number.

    What is zero here is zero whatever the parameters.
    """
    if not is_symbolic(value):
        return value
    arbitrary = {
        parent: pt.constant(np.full(shape_of(parent), 0.618)).astype(parent.dtype)
        for parent in random_parents([value])
        if parent.dtype.startswith("float") and not hasattr(parent.tag, "tracks")  # not a path
    }
    with np.errstate(all="ignore"):
        return evaluate(clone_replace(value, arbitrary, rebuild_strict=False))
