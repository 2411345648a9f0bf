"""Turning the draws of one run into starts for the next, and into points to tune it on."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import make_trace
from ..kernels.paths import resize
from ..model import state_path
from ..model.graph import evaluate, is_path
from ..results.trace import Fit
from ..steps.evaluator import Point


def part_of(earlier: Fit, **places: Any) -> Fit:
    """With only some of the chains or draws."""
    datasets = earlier.groups.items()
    return Fit(make_trace({n: d.isel(places, missing_dims="ignore") for n, d in datasets}), None)


def values_at(earlier: Fit, names: Sequence[str], draw: tuple[int, int]) -> dict[str, Any]:
    return {name: earlier.value(name, draw) for name in names}


def examples_from(
    rng: np.random.Generator, model: pm.Model, earlier: Fit, count: int
) -> Iterator[Point]:
    """Draws of all the chains in random order, on the sampler's scales. They repeat if too few."""
    whole, unconstrained = earlier.whole_draws(None), {}
    for variable in model.free_RVs:
        if (transform := model.rvs_to_transforms[variable]) is not None:
            draws = pt.constant(earlier.draws(variable.name))
            unconstrained[variable] = evaluate(transform.forward(draws, *variable.owner.inputs))
    for index in np.resize(rng.permutation(len(whole)), count):
        point, draw = {}, whole[index]
        for variable in model.free_RVs:
            if variable in unconstrained:
                value = unconstrained[variable][draw]
            else:
                value = earlier.value(variable.name, draw)
            if is_path(variable):
                value = resize(value, int(state_path.inputs_of(variable).size.data[0]))
            point[model.rvs_to_values[variable].name] = np.array(value, variable.dtype)
        yield point
