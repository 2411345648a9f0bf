"""The two ways to update a path: the O(n) sweep, and a slower one for any model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.jit import Floats
from ..kernels.stream import draw_seed
from ..kernels.sweep import Counts, propose_block, sweep
from ..kernels.switching import Switching
from ..model import ctcrw, state_path
from ..model.graph import depends_on, is_drawn_by
from ..model.state_dependent import StateDependentRV, log_table
from .evaluator import Evaluator, Point, terms_with

# The path mixes more slowly than the parameters, so a cycle sweeps it twice; and a short one more
# often, since that costs less than the rest of the cycle.
_LEAST_ROWS_SWEPT, _MOST_SWEEPS = 2000, 10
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
        outputs = [path, fixes, *inputs.switching, *ctcrw.inputs_of(fixes)[1:-1]]
        self._read = Evaluator(model, outputs, compile_kwargs)
        self._repeats = min(max(_LEAST_ROWS_SWEPT // len(inputs.time.data), 2), _MOST_SWEEPS)
        self.data_names = [variable.name for variable in (fixes, *streams)]

    def update(self, rng: np.random.Generator, point: Point) -> tuple[Floats, Counts]:
        path, xy, *arrays = self._read(point)
        chain, given = tuple(arrays[:_N_SWITCHING]), arrays[_N_SWITCHING:]
        path, *counts = sweep(draw_seed(rng), self._repeats, path, xy, chain, *given)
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

    def update(self, rng: np.random.Generator, point: Point) -> tuple[Floats, Counts]:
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

    fixes = [o for o in terms if is_drawn_by(o, ctcrw.CTCRWRV) and is_driven(o, ctcrw.inputs_of(o))]
    streams = [
        owner
        for owner in terms
        if is_drawn_by(owner, StateDependentRV)
        and is_driven(owner, [owner.owner.inputs[0], *owner.owner.inputs[2:]])
    ]
    if len(fixes) == 1 and len(terms) == 1 + len(streams):
        return Sweep(model, path, fixes[0], streams, compile_kwargs)
    return SingleBlocks(model, path, list(terms.values()), compile_kwargs)
