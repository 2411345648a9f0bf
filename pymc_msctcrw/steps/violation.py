"""How far a point is from meeting a hard constraint, which gives a search a slope to follow.

A constraint is a term such as `switch(n_switches(path) <= 5, 0, -inf)`. With 40 switches its value
is only -inf, but its condition falls short by 35.
"""

from collections.abc import Iterator

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import All
from pytensor.tensor.math import Any as AnyOf

from .._compat import Variable
from ..model.graph import unwrap


def _scalar_op(variable: Variable) -> object:
    return getattr(getattr(variable.owner, "op", None), "scalar_op", None)


def _distance(condition: Variable, wanted: bool) -> Variable:
    """For each element: 0 where the condition is as wanted, and otherwise 1 or more."""
    is_wrong = pt.eq(condition, 0) if wanted else pt.neq(condition, 0)
    op, scalar_op = getattr(condition.owner, "op", None), _scalar_op(condition)
    inputs = condition.owner.inputs if condition.owner else []
    if isinstance(op, ViewOp) or isinstance(scalar_op, ps.Identity):  # a Deterministic
        return _distance(inputs[0], wanted)
    if isinstance(op, DimShuffle):
        return op(_distance(inputs[0], wanted))
    if isinstance(op, All | AnyOf):
        each = _distance(inputs[0], wanted)
        return each.sum(op.axis) if isinstance(op, All) == wanted else each.min(op.axis)
    if all(operand.dtype == "bool" for operand in inputs):
        if isinstance(scalar_op, ps.Invert):
            return _distance(inputs[0], not wanted)
        if isinstance(scalar_op, ps.AND | ps.OR) and len(inputs) == 2:
            join = pt.add if isinstance(scalar_op, ps.AND) == wanted else pt.minimum
            return join(*(_distance(operand, wanted) for operand in inputs))
    if isinstance(scalar_op, ps.LogicalComparison):
        gap = pt.abs(inputs[0].astype("float64") - inputs[1])
        return pt.where(is_wrong, 1 + pt.where(gap < np.inf, gap, 0), 0.0)
    return is_wrong.astype("float64")


def _is_minus_infinity(variable: Variable) -> bool:
    variable = unwrap(variable)
    return isinstance(variable, pt.TensorConstant) and bool(np.all(variable.data == -np.inf))


def _distances(term: Variable) -> Iterator[Variable]:
    for variable in ancestors([term]):
        if isinstance(_scalar_op(variable), ps.Switch):
            condition, if_true, if_false = variable.owner.inputs
            if _is_minus_infinity(if_true) or _is_minus_infinity(if_false):
                yield _distance(condition, wanted=_is_minus_infinity(if_false))
        elif isinstance(_scalar_op(variable), ps.Log) and variable.owner.inputs[0].dtype == "bool":
            yield _distance(variable.owner.inputs[0], wanted=True)


def violation(term: Variable) -> Variable:
    """0 if the term of the log density is finite. Otherwise 1, plus what its conditions lack."""
    violations = pt.add(0.0, *(distance.sum() for distance in _distances(term)))
    return pt.where(pt.abs(term) < np.inf, 0.0, 1 + pt.log1p(violations))
