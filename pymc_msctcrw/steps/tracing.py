"""Writing a small PyTensor graph onto a `Tape`, one number at a time."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.utils import CheckParameterValue
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import graph_inputs, toposort
from pytensor.tensor.elemwise import CAReduce, Elemwise

from .._compat import Variable
from ..kernels import tape
from ..kernels.jit import Array, Ints
from ..kernels.tape import Tape, run_forward
from ..model.flattening import Regrouper, flatten
from ..model.graph import is_random

_MOST_NUMBERS = 50_000  # in one array

# Ops that only rearrange their first input, and those that read only its shape.
_REARRANGING = {
    *("DimShuffle", "Reshape", "SpecifyShape", "Alloc", "ViewOp"),
    *("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"),
}
_MEASURING = {"Shape", "Shape_i"}


class NotTraceableError(Exception):
    """The graph needs something that a tape cannot do."""


class _Writer:
    """Its methods take registers, and return that of the result."""

    def __init__(self, n_inputs: int) -> None:
        self.values = [np.nan] * n_inputs
        self.results: dict[tuple[int, ...], int] = {}
        self._constants: dict[str, int] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    def _register(self, value: float) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def constant(self, value: float) -> int:
        if (key := float(value).hex()) not in self._constants:
            self._constants[key] = self._register(float(value))
        return self._constants[key]

    def write(self, operation: int, *operands: int) -> int:
        if (key := (operation, *operands, self.zero, self.zero)[:4]) not in self.results:
            self.results[key] = self._register(np.nan)
        return self.results[key]

    def rules(self) -> dict[str, Callable[..., int]]:
        """For PyTensor's scalar Ops, by the name of their class."""
        add, multiply, divide, power, exp, log, log1p, softplus, less, equal, choose = (
            functools.partial(self.write, operation) for operation in range(tape.CHOOSE + 1)
        )
        zero, one = self.zero, self.one

        def negative(a: int) -> int:
            return multiply(a, self.constant(-1))

        return {
            "Add": lambda *terms: functools.reduce(add, terms),
            "Mul": lambda *factors: functools.reduce(multiply, factors),
            "Sub": lambda a, b: add(a, negative(b)),
            "Neg": negative,
            "TrueDiv": divide,
            "Reciprocal": lambda a: divide(one, a),
            "Pow": power,
            "Sqr": lambda a: multiply(a, a),
            "Sqrt": lambda a: power(a, self.constant(0.5)),
            "Abs": lambda a: choose(negative(a), a, less(a, zero)),
            "Exp": exp,
            "Log": log,
            "Log1p": log1p,
            "Softplus": softplus,
            "Sigmoid": lambda a: exp(negative(softplus(negative(a)))),
            "LT": less,
            "GT": lambda a, b: less(b, a),
            "LE": lambda a, b: add(less(a, b), equal(a, b)),
            "GE": lambda a, b: add(less(b, a), equal(a, b)),
            "EQ": equal,
            "NEQ": lambda a, b: equal(equal(a, b), zero),
            "AND": lambda a, b: choose(b, zero, a),
            "OR": lambda a, b: choose(one, b, a),
            "Switch": lambda condition, a, b: choose(a, b, condition),
            "Second": lambda _, b: b,
            "Identity": lambda a: a,
            "Cast": lambda a: a,
        }


def _perform(node: Apply, inputs: Sequence[Any]) -> Array:
    if len(node.outputs) != 1 or is_random(node.outputs[0]):
        raise NotTraceableError
    outputs: list[list[Any]] = [[None]]
    try:
        node.op.prepare_node(node, None, None, "py")  # or NumPy would take 1 / 10 to be 0
        with np.errstate(all="ignore"):
            node.op.perform(node, list(inputs), outputs)
    except (NotImplementedError, ValueError) as error:
        raise NotTraceableError from error
    return np.asarray(outputs[0][0])


class _Tracer:
    """Every variable has a value, at one point. Those that the inputs affect have registers too."""

    def __init__(self, inputs: Mapping[Variable, Array]) -> None:
        self.values = {variable: np.asarray(value) for variable, value in inputs.items()}
        self.writer, start = _Writer(sum(value.size for value in self.values.values())), 0
        self._rules, self._registers = self.writer.rules(), {}
        for variable, value in self.values.items():
            self._registers[variable] = start + np.arange(value.size).reshape(value.shape)
            start += value.size

    def registers(self, variable: Variable) -> Ints:
        if self.values[variable].size > _MOST_NUMBERS:
            raise NotTraceableError
        if variable in self._registers:
            return self._registers[variable]
        return np.vectorize(self.writer.constant, otypes=[np.int64])(self.values[variable])

    def _rule(self, scalar_op: Any, n_operands: int) -> np.ufunc:
        if (name := type(scalar_op).__name__) not in self._rules:
            raise NotTraceableError
        return np.frompyfunc(self._rules[name], n_operands, 1)

    def _rearranged(self, node: Apply, n_data: int) -> Array:
        data, rest = node.inputs[:n_data], node.inputs[n_data:]
        if not self._registers.keys().isdisjoint(rest):
            raise NotTraceableError
        return _perform(node, [*map(self.registers, data), *map(self.values.get, rest)])

    def _traced(self, node: Apply) -> Any:
        op, name, first = node.op, type(node.op).__name__, node.inputs[0]
        if name in _REARRANGING:
            return self._rearranged(node, 1)
        if name == "IncSubtensor" and op.set_instead_of_inc:
            return self._rearranged(node, 2)
        operands = [self.registers(variable).astype(object) for variable in node.inputs]
        if name == "MakeVector":
            return np.stack(operands)
        if name == "Join":
            axis = op.axis if hasattr(op, "axis") else int(self.values[first])
            return np.concatenate(operands if hasattr(op, "axis") else operands[1:], axis)
        if isinstance(op, CheckParameterValue) and op.can_be_replaced_by_ninf:
            allowed = functools.reduce(self._rules["AND"], [c.item() for c in operands[1:]])
            switch = np.frompyfunc(self._rules["Switch"], 3, 1)
            return switch(allowed, operands[0], self.writer.constant(-np.inf))
        if isinstance(op, Elemwise):
            return self._rule(op.scalar_op, len(operands))(*operands)
        if isinstance(op, CAReduce) and operands[0].size:
            result = operands[0]
            for axis in sorted(range(first.ndim) if op.axis is None else op.axis, reverse=True):
                result = np.asarray(self._rule(op.scalar_op, 2).reduce(result, axis), object)
            return result
        if name == "CumOp" and op.mode == "add" and op.axis is not None:
            return np.frompyfunc(self._rules["Add"], 2, 1).accumulate(operands[0], op.axis)
        raise NotTraceableError

    def visit(self, node: Apply) -> None:
        value = _perform(node, [self.values[variable] for variable in node.inputs])
        [output] = node.outputs
        self.values[output] = value
        if self._registers.keys().isdisjoint(node.inputs) or type(node.op).__name__ in _MEASURING:
            return
        if output.dtype != "float64" and not _is_exact(node):
            raise NotTraceableError
        self._registers[output] = np.asarray(self._traced(node)).astype(np.int64)


def _is_exact(node: Apply) -> bool:
    """Whether its result is the same in any dtype. A tape has only double precision."""
    name = type(getattr(node.op, "scalar_op", None)).__name__
    if name in ("AND", "OR", "Cast"):
        return all(variable.dtype == "bool" for variable in node.inputs)
    is_comparison = name in ("LT", "GT", "LE", "GE", "EQ", "NEQ")
    is_copy = type(node.op).__name__ in {*_REARRANGING, "MakeVector", "Join"}
    return is_comparison or is_copy or name in ("Switch", "Second", "Identity")


def _traced_through(
    model: pm.Model, inputs: Mapping[Variable, Array], outputs: Sequence[Variable]
) -> _Tracer:
    tracer, lengths = _Tracer(inputs), set(model.dim_lengths.values())
    for root in graph_inputs(outputs, blockers=list(inputs)):
        if isinstance(root, Constant):
            tracer.values[root] = root.data
        elif root in lengths:
            tracer.values[root] = root.get_value()
        elif root not in inputs:  # another variable, or pm.Data, either of which may change
            raise NotTraceableError
    for node in toposort(outputs, blockers=list(inputs)):
        tracer.visit(node)
    return tracer


def constant_values(model: pm.Model, *outputs: Any) -> list[Any]:
    """Copies of some expressions, or named tuples of them, which must depend on no variable."""
    flat = model.replace_rvs_by_values([pt.as_tensor(each) for each in flatten(outputs)])
    tracer = _traced_through(model, {}, flat)
    return Regrouper(outputs)([np.array(tracer.values[output], order="C") for output in flat])


def trace(
    model: pm.Model, inputs: Mapping[Variable, Array], outputs: Sequence[Variable]
) -> tuple[Tape, list[Ints]]:
    """The tape, and the outputs' registers.

    The `inputs` come with values at which the graph is valid, and take the first registers.
    """
    tracer = _traced_through(model, inputs, outputs)
    registers, writer = [tracer.registers(output) for output in outputs], tracer.writer
    operations = [(key[0], result, *key[1:]) for key, result in writer.results.items()]
    written = Tape(np.array(operations, np.int64).reshape(-1, 5), np.array(writer.values))

    run_forward(written, np.concatenate([np.ravel(value) for value in inputs.values()]))
    for output, own in zip(outputs, registers, strict=True):
        if not np.allclose(written.values[own], tracer.values[output], 1e-9, 1e-12, equal_nan=True):
            raise NotTraceableError  # an Op does not do what its name suggests
    return written, registers
