"""The Ops for the errors' scale matrices."""

from collections.abc import Sequence
from typing import Any

from pytensor.gradient import grad_not_implemented

from .._compat import Variable
from ..kernels import errors
from ..kernels.errors import ErrorParts
from .ops import KernelOp


class ScaleMatrices(KernelOp):
    kernel = errors.scale_matrices
    named_tuple = ErrorParts

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        [parts] = arguments
        return [parts.stated.type()]

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        of_data = ErrorParts._make(grad_not_implemented(self, i, v) for i, v in enumerate(inputs))
        return list(of_data._replace(coefficients=CoefficientSlopes()(weights[0], *inputs)))


class CoefficientSlopes(KernelOp):
    kernel = errors.coefficient_slopes
    named_tuple = ErrorParts

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        _, parts = arguments
        return [parts.coefficients.type()]
