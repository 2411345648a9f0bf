"""A model as the arrays that compiled cycles take, if it is plain enough for them.

It is if it has one `CTCRW`, if each variable has one of our steps, if the conjugate priors and all
else that the path and the weights depend on are constant, and if the rest fits onto a tape.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.cycles import ConjugatePriors
from ..kernels.errors import ErrorParts
from ..kernels.gradient import Gradient
from ..kernels.jit import Floats, Ints
from ..kernels.parameters import Parameters
from ..kernels.switching import Switching
from ..kernels.tails import Tails
from ..kernels.tape import Tape
from ..model import fixes_rv, weights_rv
from ..model.error_ops import ScaleMatrices
from ..model.flattening import Regrouper, flatten
from ..model.graph import is_drawn_by, shape_of
from ..model.ops import WeightedErrors
from ..steps import JumpStep, MovementStep, PathStep, RateStep, WeightStep, WildShareStep
from ..steps.evaluator import terms_with
from ..steps.movement import coordinates_of
from ..steps.path import route_of
from ..steps.routes import Sweep
from .tracing import NotTraceableError, constant_values, trace


class Steps(NamedTuple):
    movement: MovementStep
    path: PathStep | None
    weights: WeightStep | None
    rates: RateStep | None
    jumps: JumpStep | None
    wild_share: WildShareStep | None


class PlainModel(NamedTuple):
    """Arrays that the sampler will fill hold zeros."""

    steps: Steps
    tape: Tape
    log_prior: int
    registers: tuple[Ints, ...]  # as in `Target`
    xy: Floats
    parameters: Parameters
    errors: ErrorParts
    tails: Tails
    switching: Switching
    priors: ConjugatePriors


def _sorted_steps(steps: Sequence[Any]) -> Steps:
    kinds = MovementStep, PathStep, WeightStep, RateStep, JumpStep, WildShareStep
    found = {type(step): step for step in steps}
    if len(found) < len(steps) or not {MovementStep} <= found.keys() <= set(kinds):
        raise NotTraceableError
    return Steps._make(map(found.get, kinds))


def _zeros(variable: Variable) -> Variable:
    return pt.constant(np.zeros(shape_of(variable)))


def _constants(model: pm.Model, *outputs: Any) -> list[Any]:
    """Of expressions, or named tuples of them."""
    values = model.replace_rvs_by_values([pt.as_tensor(each) for each in flatten(outputs)])
    return Regrouper(outputs)(constant_values(values))


def _error_parts(scale_matrices: Variable) -> ErrorParts:
    if is_drawn_by(scale_matrices, ScaleMatrices):
        return ErrorParts(*scale_matrices.owner.inputs)
    group = np.zeros(shape_of(scale_matrices)[0], np.int64)
    return ErrorParts(pt.constant(np.eye(1, 3)), group, scale_matrices, scale_matrices)


def _scale_matrices_and_tails(model: pm.Model, steps: Steps, error: Variable) -> tuple[Any, Tails]:
    if steps.weights is None:
        return error, Tails(np.empty(0), np.zeros(1), np.ones(1))
    weights = model.values_to_rvs[steps.weights.vars[0]]
    if not is_drawn_by(error, WeightedErrors) or error.owner.inputs[1] is not weights:
        raise NotTraceableError
    (scale_matrices, _, wild_scale), (df, share) = error.owner.inputs, weights_rv.inputs_of(weights)
    return scale_matrices, Tails(df, _zeros(share) if steps.wild_share else share, wild_scale)


def _switching(steps: Steps, fixes: Variable) -> Switching:
    inputs = fixes_rv.inputs_of(fixes)
    if steps.path is None:
        if not isinstance(inputs.path, pt.TensorConstant):
            raise NotTraceableError
        rates, no_rows = np.zeros((1, 1)), np.empty((0, 1, 1))
        time, segments = inputs.parameters.time, inputs.parameters.segments
        return Switching(rates, no_rows, no_rows, np.empty((0, 1)), time, segments)
    route = route_of(steps.path)
    if not isinstance(route, Sweep) or route.data_names[0] != fixes.name:
        raise NotTraceableError
    chain = route.switching
    if chain.factor.type.shape[0] != 0:
        raise NotTraceableError
    return chain._replace(
        rates=_zeros(chain.rates) if steps.rates else chain.rates,
        jump_probs=_zeros(chain.jump_probs) if steps.jumps else chain.jump_probs,
    )


def _conjugate_priors(model: pm.Model, steps: Steps, switching: Switching) -> ConjugatePriors:
    def parameters(step: Any, count: int, shape: tuple[int, ...]) -> list[Floats]:
        if step is None:
            return [np.empty((0,) * len(shape))] * count
        node = model.values_to_rvs[step.vars[0]].owner
        values = _constants(model, *node.op.dist_params(node))
        return [np.array(np.broadcast_to(value, shape), float, order="C") for value in values]

    return ConjugatePriors(
        *parameters(steps.rates, 2, switching.rates.shape),
        *parameters(steps.jumps, 1, switching.jump_probs.shape),
        np.concatenate(parameters(steps.wild_share, 2, (1,))),
    )


def _read(model: pm.Model, steps: Steps) -> PlainModel:
    terms = terms_with(model, steps.movement.vars)
    walks = [rv for rv in model.observed_RVs if is_drawn_by(rv, fixes_rv.CTCRWRV)]
    if len(walks) != 1 or walks[0] not in terms:
        raise NotTraceableError
    [fixes] = walks
    given = fixes_rv.inputs_of(fixes).parameters
    scale_matrices, tails = _scale_matrices_and_tails(model, steps, given.error)
    errors = _error_parts(scale_matrices)

    moved = {name: getattr(given, name) for name in Gradient._fields} | {"error": pt.zeros(0)}
    outputs = model.replace_rvs_by_values([*moved.values(), errors.coefficients])
    log_prior = pt.add(0.0, *(term for owner, term in terms.items() if owner is not fixes))
    start = coordinates_of(steps.movement).start
    inputs = {value: start[value.name] for value in steps.movement.vars}
    tape, [prior_register, *registers] = trace(inputs, [log_prior, *outputs])

    blank = {name: np.zeros(own.shape) for name, own in zip(moved, registers, strict=False)}
    xy, parameters, errors, tails, switching = _constants(
        model,
        fixes,
        given._replace(**blank),
        errors._replace(coefficients=np.zeros(registers[-1].shape)),
        tails,
        _switching(steps, fixes),
    )
    return PlainModel(
        steps,
        tape,
        int(prior_register),
        tuple(own.ravel() for own in registers),
        xy,
        parameters._replace(error=np.zeros(errors.stated.shape)),
        errors,
        tails,
        switching,
        _conjugate_priors(model, steps, switching),
    )


def plain_model(model: pm.Model, steps: Sequence[Any]) -> PlainModel | None:
    try:
        return _read(model, _sorted_steps(steps))
    except NotTraceableError:
        return None
