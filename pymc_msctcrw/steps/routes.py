"""The two ways to update a path: the O(n) sweep, and a slower one for any model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.jit import Floats
from ..kernels.stream import draw_seed
from ..kernels.sweep import Counts, propose_block, sweep
from ..model import ctcrw, state_path
from ..model.graph import depends_on, is_drawn_by
from .evaluator import Evaluator, Point, terms_with

# The path mixes more slowly than the parameters, so a cycle sweeps it twice; and a short one more
# often, since that costs less than the rest of the cycle.
_LEAST_ROWS_SWEPT, _MOST_SWEEPS = 2000, 10
_LEAST_BLOCKS, _MOST_BLOCKS = 30, 200


class Sweep:
    """For a path that drives one CTCRW and nothing else."""

    def __init__(
        self,
        model: pm.Model,
        path: Variable,
        fixes: Variable,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        rates, jump_probs, time, *_ = state_path.inputs_of(path)
        outputs = [path, rates, jump_probs, fixes, *ctcrw.inputs_of(fixes)[1:-1]]
        self._read = Evaluator(model, outputs, compile_kwargs)
        self._repeats = min(max(_LEAST_ROWS_SWEPT // len(time.data), 2), _MOST_SWEEPS)
        self.fixes_name = fixes.name

    def update(self, rng: np.random.Generator, point: Point) -> tuple[Floats, Counts]:
        path, *counts = sweep(draw_seed(rng), self._repeats, *self._read(point))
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
        self._read = Evaluator(model, state_path.inputs_of(path)[:4], compile_kwargs)
        self._terms = Evaluator(model, [pt.add(0.0, *terms)], compile_kwargs)

    def update(self, rng: np.random.Generator, point: Point) -> tuple[Floats, Counts]:
        rates, jump_probs, time, segments = self._read(point)
        path, current = point[self._key].copy(), float(self._terms(point)[0])
        proposed = accepted = full = 0
        for _ in range(min(max(len(time), _LEAST_BLOCKS), _MOST_BLOCKS)):
            rival, log_ratio = propose_block(
                draw_seed(rng), path, rates, jump_probs, time, segments
            )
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
    if len(terms) == 1 and is_drawn_by(fixes := next(iter(terms)), ctcrw.CTCRWRV):
        driver, *others = model.replace_rvs_by_values(list(ctcrw.inputs_of(fixes)))
        if driver is value and not any(depends_on(other, [value]) for other in others):
            return Sweep(model, path, fixes, compile_kwargs)
    return SingleBlocks(model, path, list(terms.values()), compile_kwargs)
