"""The density that MovementStep samples: on a tape if the model allows, or else from PyTensor."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import join_nonshared_inputs
from pytensor.gradient import NullTypeGradError
from pytensor.graph.basic import Constant

from .._compat import Variable
from ..kernels.errors import ErrorParts
from ..kernels.gradient import stored_gradient
from ..kernels.jit import Floats
from ..kernels.kalman import stored_log_likelihood
from ..kernels.linking import address_of
from ..kernels.parameters import Gradient
from ..kernels.ridge import straightened_gradient
from ..kernels.target import Evaluation, Factor, Target, evaluate
from ..model import fixes_rv
from ..model.error_ops import ScaleMatrices
from ..model.factors import LogLinear, log_linear_parts
from ..model.graph import depends_on, is_drawn_by, shape_of
from ..model.habitat_rv import habitat_in
from ..model.ops import WeightedErrors
from .coordinates import Coordinates
from .evaluator import Point, compile_for_points, terms_with
from .tracing import NotTraceableError, constant_values, trace

_MOST_WITHOUT_GRADIENT = 16  # numbers
_FACTORS = ("beta_factor", "sigma_factor")


def _gradient(density: Variable, position: Variable) -> Variable:
    try:
        return pt.grad(density, position, disconnected_inputs="ignore")
    except (NullTypeGradError, NotImplementedError):
        return pt.zeros(0)


class GraphTarget:
    """For any model."""

    def __init__(
        self,
        model: pm.Model,
        values: list[Variable],
        coordinates: Coordinates,
        compile_kwargs: Mapping[str, Any] | None,
        terms: Mapping[Variable, Variable] | None = None,
    ) -> None:
        """The `terms` are by default the model's own."""
        total = pt.add(0.0, *(terms or terms_with(model, values)).values())
        outputs, flat = join_nonshared_inputs(coordinates.start, [total], values)
        # If no other variable shifts the density, the independence sampler beats a gradient.
        is_few = sum(coordinates.sizes) <= _MOST_WITHOUT_GRADIENT
        is_fixed = not depends_on(outputs[0], model.value_vars)
        outputs.append(pt.zeros(0) if is_few and is_fixed else _gradient(outputs[0], flat))
        self._function, self._given = compile_for_points(model, outputs, compile_kwargs, [flat])
        self._dtype, self._coordinates = flat.dtype, coordinates

    def __call__(self, position: Floats, point: Point) -> Evaluation:
        values = self._coordinates.values_at(position).astype(self._dtype, copy=False)
        density, gradient = self._function(values, *[np.asarray(point[n]) for n in self._given])
        return Evaluation(
            position,
            float(density) if math.isfinite(density) else -math.inf,
            straightened_gradient(np.array(gradient, float), position, self._coordinates.ridges),
        )


def _error_parts(scale_matrices: Variable) -> ErrorParts:
    if is_drawn_by(scale_matrices, ScaleMatrices):
        return ErrorParts(*scale_matrices.owner.inputs)
    group = np.zeros(shape_of(scale_matrices)[0], np.int64)
    return ErrorParts(pt.constant(np.eye(1, 3)), group, scale_matrices, scale_matrices)


_NO_TERMS = LogLinear(np.empty((0, 0)), pt.zeros((0, 0)))


class TapeTarget:
    """For one CTCRW with a path or weights, whose other arguments depend on these values alone.

    It needs no compiling, and compiled cycles can use it.
    """

    def __init__(self, model: pm.Model, values: list[Variable], coordinates: Coordinates) -> None:
        terms = terms_with(model, values)
        walks = [rv for rv in model.observed_RVs if is_drawn_by(rv, fixes_rv.CTCRWRV)]
        if len(walks) != 1 or walks[0] not in terms or any(v.dtype != "float64" for v in values):
            raise NotTraceableError
        if habitat_in(model) is not None:
            raise NotTraceableError
        [fixes] = walks
        _, path, given = fixes_rv.inputs_of(fixes)
        scale_matrices, weights, wild_scale = given.error, np.empty(0), np.ones(1)
        if is_drawn_by(given.error, WeightedErrors):
            scale_matrices, weights, wild_scale = given.error.owner.inputs
        self._latent = [self._name_or_value(model, values, each) for each in (path, weights)]
        if not any(isinstance(each, str) for each in self._latent):
            raise NotTraceableError

        errors = _error_parts(scale_matrices)
        parts = {name: log_linear_parts(getattr(given, name)) for name in _FACTORS}
        filled_otherwise = ["error", *(name for name in parts if parts[name])]
        moved = {
            name: array
            for name in Gradient._fields
            if name not in filled_otherwise
            and not isinstance(array := getattr(given, name), Constant)
        }
        factors = [each or _NO_TERMS for each in parts.values()]
        on_tape = [moved.get(name, pt.zeros(0)) for name in Gradient._fields]
        on_tape += [*(factor.effects for factor in factors), errors.coefficients]
        outputs = model.replace_rvs_by_values(on_tape)
        log_prior = pt.add(0.0, *(term for owner, term in terms.items() if owner is not fixes))
        inputs = {value: coordinates.start[value.name] for value in values}
        tape, [prior_register, *registers] = trace(model, inputs, [log_prior, *outputs])

        shapes = dict(zip(Gradient._fields, (own.shape for own in registers), strict=False))
        blank: dict[str, Floats] = {name: np.zeros(shapes[name]) for name in (*moved, "error")}
        blank |= {name: np.zeros(shape_of(getattr(given, name))) for name in parts if parts[name]}
        on_beta, on_sigma = (
            Factor(constant_values(model, factor.design)[0], np.zeros(own.shape))
            for factor, own in zip(factors, registers[-3:], strict=False)
        )
        errors = errors._replace(coefficients=np.zeros(registers[-1].shape))
        xy, parameters, errors, wild_scale = constant_values(
            model, fixes, given._replace(**blank), errors, wild_scale
        )
        self.target = Target(
            tape,
            int(prior_register),
            (),
            tuple(own.ravel() for own in registers),
            coordinates.ridges,
            (on_beta, on_sigma),
            errors,
            wild_scale,
            xy,
            parameters._replace(error=np.zeros(errors.stated.shape)),
            0,
            0,
        )
        self._link()

    @staticmethod
    def _name_or_value(model: pm.Model, values: list[Variable], latent: Any) -> str | Floats:
        if not any(latent is variable for variable in model.free_RVs):
            return constant_values(model, latent)[0]
        if model.rvs_to_values[latent] in values:
            raise NotTraceableError
        return str(model.rvs_to_values[latent].name)

    def _link(self) -> None:
        """Make the views and find the machine code, neither of which survives pickling."""
        target = self.target
        arrays = [getattr(target.parameters, name) for name in Gradient._fields]
        arrays += [factor.effects for factor in target.factors]
        arguments = target.xy, np.empty(0), target.parameters
        self.target = target._replace(
            arrays=tuple(array.reshape(-1) for array in (*arrays, target.errors.coefficients)),
            likelihood_at=address_of(stored_log_likelihood, *arguments),
            gradient_at=address_of(stored_gradient, *arguments),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    def path_and_weights(self, point: Point) -> list[Floats]:
        return [point[each] if isinstance(each, str) else each for each in self._latent]

    def __call__(self, position: Floats, point: Point) -> Evaluation:
        path, weights = self.path_and_weights(point)
        return Evaluation(position, *evaluate(self.target, position, path, weights, True))
