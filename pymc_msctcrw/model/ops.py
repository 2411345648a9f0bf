"""Thin Ops over the kernels. Under the Numba linker they are called from compiled code."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numba
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

from .._compat import Variable, is_cut_from_flat_vector
from ..kernels import kalman, paths
from ..kernels.jit import SOURCE_VERSION


class KernelOp(Op):
    """An Op with array inputs and one output, computed by one kernel."""

    __props__ = ()
    kernel: ClassVar[Any]
    dtype: ClassVar[str] = "float64"
    ndim: ClassVar[int] = 1

    def make_node(self, *inputs: Any) -> Apply:
        output = pt.tensor(dtype=self.dtype, shape=(None,) * self.ndim)
        return Apply(self, [pt.as_tensor_variable(value) for value in inputs], [output])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = type(self).kernel(*inputs)

    def check(self, node: Apply) -> None:
        """Look over the finished graph, as it is being compiled."""

    def prepare_node(self, node: Apply, *_: Any, **__: Any) -> None:
        self.check(node)

    def pullback(self, inputs: Sequence[Variable], *_: Any) -> list[Variable]:
        advice = (
            "Use pm.sample() with no step= and no nuts_sampler=: it picks steps that need none."
        )
        return [grad_not_implemented(self, i, value, advice) for i, value in enumerate(inputs)]

    L_op = pullback


class KalmanLikelihood(KernelOp):
    """Each segment's log-likelihood, given the path."""

    kernel = kalman.stored_log_likelihood


class Tally(KernelOp):
    """The time spent in each state and the exits from it."""

    kernel = paths.tally
    ndim = 3

    def check(self, node: Apply) -> None:
        # Such a sampler would run happily, but could never add or remove a switch.
        if is_cut_from_flat_vector(node.inputs[0]):
            raise ValueError(
                "Only PathStep can sample a StatePath, but another sampler was given it. Leave out "
                "step=, or give that sampler a list of variables without the path."
            )


class StatesAt(KernelOp):
    kernel = paths.states_at
    dtype = "int64"


class PathThrough(KernelOp):
    kernel = paths.path_through


@register_funcify_default_op_cache_key(KernelOp)
def _compile_op(op: KernelOp, node: Apply, **_: Any) -> tuple[Callable[..., Any], int]:
    op.check(node)
    kernel = type(op).kernel

    @numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
    def call_kernel(*inputs: Any) -> Any:
        return kernel(*inputs)

    return call_kernel, SOURCE_VERSION
