"""The two ways to update a path: the O(n) sweep, and a slower one for any model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.sweep import Counts, propose_block, sweep
from ..kernels.switching import Switching
from ..model import fixes_rv, state_path
from ..model.graph import depends_on, is_drawn_by, random_parents, shape_of
from ..model.roles import has_role
from ..model.state_dependent import StateDependentRV, log_table
from .evaluator import Evaluator, Point, terms_with
from .guide import GuideLearner

# A short path is swept several times in a cycle, since that costs less than the rest of the cycle.
# So is any path beside NUTS.
_LEAST_ROWS_SWEPT, _MOST_SWEEPS, _SWEEPS_BESIDE_NUTS = 1000, 10, 4

# Unguided sweeps reach the paths that the guide has not seen.
_UNGUIDED_SHARE, _UNGUIDED_WHILE_TUNING = 0.2, 0.5
_LEAST_BLOCKS, _MOST_BLOCKS = 30, 200
_N_SWITCHING = len(Switching._fields)


class Sweep:
    """For a path that drives one CTCRW, any StateDependent streams, and nothing else."""

    def __init__(
        self,
        model: pm.Model,
        path: Variable,
        fixes: Variable,
        streams: list[Variable],
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        inputs = state_path.inputs_of(path)
        if tables := [log_table(stream, stream.owner.inputs[2:]) for stream in streams]:
            inputs = inputs._replace(evidence=sum(tables + [inputs.evidence] * inputs.has_evidence))
        outputs = [path, fixes, *inputs.switching, *fixes_rv.inputs_of(fixes)[1:-1]]
        self._read = Evaluator(model, outputs, compile_kwargs)
        parents = random_parents(fixes_rv.inputs_of(fixes)[1:])
        least = _SWEEPS_BESIDE_NUTS if any(has_role(p, "for_nuts") for p in parents) else 1
        self._repeats = min(max(_LEAST_ROWS_SWEPT // len(inputs.time.data), least), _MOST_SWEEPS)
        self.learner = GuideLearner(
            inputs.time.data, inputs.segments.data, shape_of(inputs.rates)[-1]
        )
        self.data_names = [variable.name for variable in (fixes, *streams)]

    def update(self, rng: np.random.Generator, point: Point, tune: bool) -> tuple[Floats, Counts]:
        path, xy, *arrays = self._read(point)
        chain, given = tuple(arrays[:_N_SWITCHING]), arrays[_N_SWITCHING:]
        guide, repeats = self.learner.guide, self._repeats
        if guide is self.learner.unguided:
            repeats = max(repeats, 2)
        elif rng.random() < (_UNGUIDED_WHILE_TUNING if tune else _UNGUIDED_SHARE):
            guide = self.learner.unguided
        path, *counts = sweep(draw_seed(rng), repeats, path, xy, guide, chain, *given)
        if tune:
            self.learner.watch(path, Switching(*chain))
        return path, Counts(*counts)


class SingleBlocks:
    """For any other terms on the path. Each proposal evaluates them in full."""

    def __init__(
        self,
        model: pm.Model,
        path: Variable,
        terms: list[Variable],
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        self._key = model.rvs_to_values[path].name
        self._read = Evaluator(model, state_path.inputs_of(path).switching, compile_kwargs)
        self._terms = Evaluator(model, [pt.add(0.0, *terms)], compile_kwargs)

    def update(self, rng: np.random.Generator, point: Point, tune: bool) -> tuple[Floats, Counts]:
        switching = Switching(*self._read(point))
        path, current = point[self._key].copy(), float(self._terms(point)[0])
        proposed = accepted = full = 0
        for _ in range(min(max(len(switching.time), _LEAST_BLOCKS), _MOST_BLOCKS)):
            rival, log_ratio = propose_block(draw_seed(rng), path, *switching)
            if len(rival) == 0:
                continue
            proposed += 1
            density = float(self._terms({**point, self._key: rival})[0])
            # From a start that the terms forbid, wander until they allow it.
            if current == -math.inf or -rng.standard_exponential() < log_ratio + density - current:
                if len(rival) > len(path):
                    full += 1
                elif log_ratio > -math.inf:
                    path, current, accepted = rival, density, accepted + 1
        return path, Counts(proposed, accepted, full)

    def is_possible(self, point: Point) -> bool:
        return math.isfinite(float(self._terms(point)[0]))


def choose_route(
    model: pm.Model, path: Variable, compile_kwargs: Mapping[str, Any] | None
) -> Sweep | SingleBlocks:
    value = model.rvs_to_values[path]
    terms = terms_with(model, [value])
    del terms[path]

    def is_driven(owner: Variable, parameters: Sequence[Variable]) -> bool:
        """Whether the path enters as its path, and in no other way."""
        driver, *others = model.replace_rvs_by_values(list(parameters))
        return driver is value and not any(depends_on(other, [value]) for other in others)

    fixes = [
        o for o in terms if is_drawn_by(o, fixes_rv.CTCRWRV) and is_driven(o, fixes_rv.inputs_of(o))
    ]
    streams = [
        owner
        for owner in terms
        if is_drawn_by(owner, StateDependentRV)
        and is_driven(owner, [owner.owner.inputs[0], *owner.owner.inputs[2:]])
    ]
    if len(fixes) == 1 and len(terms) == 1 + len(streams):
        return Sweep(model, path, fixes[0], streams, compile_kwargs)
    return SingleBlocks(model, path, list(terms.values()), compile_kwargs)
