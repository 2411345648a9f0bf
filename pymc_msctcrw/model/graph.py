"""Questions asked of a PyTensor graph."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.abstract import MeasurableOp
from pytensor.compile.ops import ViewOp
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import ancestors, toposort, walk
from pytensor.scalar import Cast, Identity
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.shape import Shape, Shape_i, SpecifyShape
from pytensor.tensor.sharedvar import TensorSharedVariable

from .._compat import Variable, as_tensor


def is_symbolic(value: Any) -> bool:
    return isinstance(value, pytensor.graph.basic.Variable)


def is_random(variable: Variable) -> bool:
    return variable.owner is not None and isinstance(variable.owner.op, MeasurableOp)


def is_drawn_by(variable: Any, op_type: Any) -> bool:
    return isinstance(getattr(getattr(variable, "owner", None), "op", None), op_type)


def is_path(variable: Variable) -> bool:
    """Whether it is a `StatePath`, for the modules that `state_path` itself imports."""
    return variable.owner is not None and hasattr(variable.owner.op, "tracks")


def has_rows(array: Variable) -> bool:
    """An argument that was left out is an array with none."""
    return array.type.shape[0] != 0


def depends_on(output: Variable, variables: Sequence[Variable]) -> bool:
    return not set(variables).isdisjoint(ancestors([output]))


def _up_to_random(outputs: Sequence[Variable]) -> Iterator[Variable]:
    def inputs(variable: Variable) -> Sequence[Variable]:
        return () if variable.owner is None or is_random(variable) else variable.owner.inputs

    return walk(outputs, inputs)


def random_parents(outputs: Sequence[Variable]) -> list[Variable]:
    """The random variables that the outputs are computed from, but not those variables' parents."""
    return [variable for variable in _up_to_random(outputs) if is_random(variable)]


def with_stand_ins(
    output: Variable, is_cut: Callable[[Variable], bool]
) -> tuple[Variable, dict[Variable, Variable]]:
    """The expression cut off at the nearest such variables, and what each new input stands for."""

    def inputs(variable: Variable) -> Sequence[Variable]:
        return () if variable.owner is None or is_cut(variable) else variable.owner.inputs

    stand_ins = {
        variable: variable.type() for variable in walk([output], inputs) if is_cut(variable)
    }
    return substitute(output, stand_ins), {new: old for old, new in stand_ins.items()}


def substitute(output: Variable, replacements: dict[Variable, Variable]) -> Variable:
    """Unlike `clone_replace`, this keeps the identity of whatever is not downstream of them."""
    new = dict(replacements)
    for node in toposort([output], blockers=list(replacements)):
        if any(variable in new for variable in node.inputs):
            copy = node.clone_with_new_inputs([new.get(v, v) for v in node.inputs])
            new = dict(zip(node.outputs, copy.outputs, strict=True)) | new
    return new.get(output, output)


def unnamed_draws(value: Variable) -> list[Variable]:
    """The `.dist()` variables whose draws, and not only their shapes, enter the value."""

    def inputs(variable: Variable) -> Sequence[Variable]:
        ends = variable.owner is None or variable.name is not None or is_random(variable)
        return () if ends or is_drawn_by(variable, Shape | Shape_i) else variable.owner.inputs

    return [v for v in walk([value], inputs) if is_random(v) and v.name is None]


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
    return substitute(value, starts)


def unwrap(variable: Variable) -> Variable:
    """The variable without the nodes that only name, widen or check it, or add a leading axis."""
    while variable.owner is not None:
        op = variable.owner.op
        copies = isinstance(op, Elemwise) and isinstance(op.scalar_op, Identity)
        if isinstance(op, Elemwise) and isinstance(op.scalar_op, Cast):
            copies = (variable.owner.inputs[0].dtype, variable.dtype) == ("float32", "float64")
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
    return tuple(int(length) for length in evaluate(as_tensor(value).shape))


def generic_value(value: Any) -> Any:
    """The value when each random parent is an arbitrary positive number.

    What is zero here is zero whatever the parameters.
    """
    if not is_symbolic(value):
        return value
    arbitrary = {
        parent: parent.type.make_constant(np.full(shape_of(parent), 0.618, parent.dtype))
        for parent in random_parents([value])
        if parent.dtype.startswith("float") and not is_path(parent)
    }
    with np.errstate(all="ignore"):
        return evaluate(clone_replace(value, arbitrary, rebuild_strict=False))
