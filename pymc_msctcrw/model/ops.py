"""Thin Ops over the kernels. Under the Numba linker they are called from compiled code."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numba
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key
from pytensor.tensor.rewriting.basic import register_specialize

from .._compat import Variable, is_cut_from_flat_vector
from ..kernels import gradient, kalman, paths, starting_path, tails
from ..kernels.jit import SOURCE_VERSION
from ..kernels.parameters import Gradient, Parameters
from ..kernels.switching import Switching
from .flattening import flatten
from .misuse import require_own_tracks


class KernelOp(Op):
    """An Op that takes what its kernel does: arrays, and last perhaps a named tuple of them."""

    __props__ = ()
    kernel: ClassVar[Any]
    named_tuple: ClassVar[Any] = None
    dtype: ClassVar[str] = "float64"
    ndim: ClassVar[int] = 1

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(value) for value in flatten(inputs)]
        return Apply(self, tensors, self.make_outputs(*self.regroup(tensors)))

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        return [pt.tensor(dtype=self.dtype, shape=(None,) * self.ndim)]

    def regroup(self, inputs: Sequence[Any]) -> Sequence[Any]:
        """The kernel's arguments, from the node's flat inputs."""
        if self.named_tuple is None:
            return inputs
        count = len(self.named_tuple._fields)
        return [*inputs[:-count], self.named_tuple._make(inputs[-count:])]

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = type(self).kernel(*self.regroup(inputs))

    def check(self, node: Apply) -> None:
        """Look over the finished graph, as it is being compiled."""
        require_own_tracks(node.inputs)

    def prepare_node(self, node: Apply, *_: Any, **__: Any) -> None:
        self.check(node)

    def L_op(self, *arguments: Any) -> list[Variable]:  # its name before PyTensor 3
        return self.pullback(*arguments)

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        advice = (
            "There is no gradient in the path. Use pm.sample() with no step= and no "
            "nuts_sampler=: it picks steps that need none."
        )
        return [grad_not_implemented(self, i, value, advice) for i, value in enumerate(inputs)]


class KalmanLikelihood(KernelOp):
    """The log-likelihood given the path, as an array of one number."""

    kernel = kalman.stored_log_likelihood
    named_tuple = Parameters

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        *others, in_parameters = self.regroup(super().pullback(inputs, outputs, weights))
        _, *slopes = KalmanGradient()(*inputs)
        known = Gradient._make(weights[0][0] * slope for slope in slopes)
        return [*others, *in_parameters._replace(**known._asdict())]


class KalmanGradient(KernelOp):
    """The same log-likelihood and then its gradient."""

    kernel = gradient.stored_gradient
    named_tuple = Parameters

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        *_, parameters = arguments
        return [pt.dvector(), *(getattr(parameters, name).type() for name in Gradient._fields)]

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        for output, value in zip(outputs, type(self).kernel(*self.regroup(inputs)), strict=True):
            output[0] = value


@register_specialize
@node_rewriter([KalmanLikelihood])
def _filter_once(fgraph: Any, node: Apply) -> list[Variable] | None:
    """Where the gradient is computed too, take the value from its forward pass."""
    for other, _ in fgraph.clients[node.inputs[0]]:
        if isinstance(other.op, KalmanGradient) and other.inputs == node.inputs:
            return [other.outputs[0]]
    return None


class WeightedErrors(KernelOp):
    """The errors' covariances, from their scale matrices, their weights and `wild_scale`."""

    kernel = tails.weighted_errors

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        error, *_ = arguments
        return [error.type()]

    def check(self, node: Apply) -> None:
        super().check(node)
        # Such a sampler could never find a wild fix, and has no use for the NaN of an empty row.
        if is_cut_from_flat_vector(node.inputs[1]):
            raise ValueError(
                "Only WeightStep can sample the weights of heavy-tailed errors, but another "
                "sampler was given them. Leave out step=, or give it the parameters alone."
            )

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        (error, weight, wild_scale), [slope] = inputs, weights
        factor, size, in_size = pt.where(weight > 0, 1 / weight, 1.0), error, slope
        if error.ndim == 3:
            factor = factor[:, None, None]
            size, in_size = (each[:, 0, 0] + each[:, 1, 1] for each in (error, slope))
        in_scale = 2 * wild_scale * pt.where((weight < 0) & (size > 0), in_size / -weight, 0).sum()
        return [slope * factor, grad_not_implemented(self, 1, weight), in_scale]


class SufficientStatistics(KernelOp):
    """The time spent in each state and the exits from it."""

    kernel = paths.sufficient_statistics
    ndim = 3

    def check(self, node: Apply) -> None:
        super().check(node)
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
    kernel = starting_path.path_through
    named_tuple = Switching


@register_funcify_default_op_cache_key(KernelOp)
def _compile_op(op: KernelOp, node: Apply, **_: Any) -> tuple[Callable[..., Any], int]:
    op.check(node)
    kernel, named_tuple = type(op).kernel, op.named_tuple
    n_arrays = len(op.regroup(node.inputs)) - 1

    def with_arrays(*inputs: Any) -> Any:
        return kernel(*inputs)

    def with_named_tuple(*inputs: Any) -> Any:
        return kernel(*inputs[:n_arrays], named_tuple(*inputs[n_arrays:]))

    call = with_arrays if named_tuple is None else with_named_tuple
    return numba.njit(call, no_cpython_wrapper=True, no_cfunc_wrapper=True), SOURCE_VERSION
