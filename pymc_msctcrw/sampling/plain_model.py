"""Whether a model is plain enough for compiled cycles, and if so the arrays that they take.

It is if MovementStep has it on a tape, if each other variable has one of our steps, and if the
conjugate priors and all else that the path and the weights depend on are constant.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from ..kernels.cycles import ConjugatePriors
from ..kernels.jit import Floats
from ..kernels.rate_effects import Regression
from ..kernels.switching import Switching
from ..kernels.tails import Tails
from ..kernels.target import Target
from ..model import weights_rv
from ..model.graph import shape_of
from ..steps import (
    EffectStep,
    JumpStep,
    MovementStep,
    PathStep,
    RateStep,
    WeightStep,
    WildShareStep,
)
from ..steps.inside import route_of, target_of
from ..steps.routes import Sweep
from ..steps.targets import TapeTarget
from ..steps.tracing import NotTraceableError, constant_values


class Steps(NamedTuple):
    movement: Any
    path: Any  # this and the rest may be None
    weights: Any
    rates: Any
    jumps: Any
    wild_share: Any
    effects: Any


class PlainModel(NamedTuple):
    """Arrays that the sampler will fill hold zeros."""

    steps: Steps
    on_tape: TapeTarget
    sweep: Sweep | None
    tails: Tails
    switching: Switching
    priors: ConjugatePriors
    regression: Regression | None


def _sorted_steps(steps: Sequence[Any]) -> Steps:
    kinds = MovementStep, PathStep, WeightStep, RateStep, JumpStep, WildShareStep, EffectStep
    found = {type(step): step for step in steps}
    if len(found) < len(steps) or not {MovementStep} < found.keys() <= set(kinds):
        raise NotTraceableError
    return Steps._make(map(found.get, kinds))


def _require_own_children(model: pm.Model, steps: Steps) -> None:
    """A conjugate step may instead serve a path or weights that `pm.observe` has fixed."""
    pairs = [(step, steps.path) for step in (steps.rates, steps.jumps, steps.effects)]
    for step, of_child in (*pairs, (steps.wild_share, steps.weights)):
        if step is not None:
            child = step.child_of(model, model.values_to_rvs[step.vars[0]])
            if of_child is None or child is not model.values_to_rvs[of_child.vars[0]]:
                raise NotTraceableError


def _tails(model: pm.Model, steps: Steps, target: Target) -> Tails:
    if steps.weights is None:
        return Tails(np.empty(0), np.zeros(1), target.wild_scale)
    df, share = weights_rv.inputs_of(model.values_to_rvs[steps.weights.vars[0]])
    df, share = constant_values(model, df, np.zeros(1) if steps.wild_share else share)
    return Tails(df, share, target.wild_scale)


def _switching(model: pm.Model, steps: Steps, sweep: Sweep | None, target: Target) -> Switching:
    if sweep is None:
        no_rows, parameters = np.empty((0, 1, 1)), target.parameters
        return Switching(
            np.zeros((1, 1)),
            no_rows,
            no_rows,
            np.empty((0, 1)),
            parameters.time,
            parameters.segments,
        )
    chain = sweep.switching
    drawn = {"rates": steps.rates, "jump_probs": steps.jumps, "factor": steps.effects}
    blank = {name: np.zeros(shape_of(getattr(chain, name))) for name in drawn if drawn[name]}
    [switching] = constant_values(model, chain._replace(**blank))
    return Switching(*switching)


def _conjugate_priors(model: pm.Model, steps: Steps, switching: Switching) -> ConjugatePriors:
    def parameters(step: Any, count: int, shape: tuple[int, ...]) -> list[Floats]:
        if step is None:
            return [np.empty((0,) * len(shape))] * count
        node = model.values_to_rvs[step.vars[0]].owner
        values = constant_values(model, *node.op.dist_params(node))
        return [np.array(np.broadcast_to(value, shape), float, order="C") for value in values]

    shape, scale = parameters(steps.rates, 2, switching.rates.shape)
    [concentration] = parameters(steps.jumps, 1, switching.jump_probs.shape)
    wild_counts = np.concatenate(parameters(steps.wild_share, 2, (1,)))
    return ConjugatePriors(shape, scale, concentration, wild_counts)


def _read(model: pm.Model, steps: Steps) -> PlainModel:
    on_tape, sweep = target_of(steps.movement), steps.path and route_of(steps.path)
    if not (isinstance(on_tape, TapeTarget) and isinstance(sweep, Sweep | None)):
        raise NotTraceableError
    _require_own_children(model, steps)
    switching = _switching(model, steps, sweep, on_tape.target)
    tails = _tails(model, steps, on_tape.target)
    priors = _conjugate_priors(model, steps, switching)
    regression = steps.effects and constant_values(model, steps.effects.regression)[0]
    return PlainModel(steps, on_tape, sweep, tails, switching, priors, regression)


def plain_model(model: pm.Model, steps: Sequence[Any]) -> PlainModel | None:
    try:
        return _read(model, _sorted_steps(steps))
    except NotTraceableError:
        return None
