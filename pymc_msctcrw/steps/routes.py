"""The two ways to update a path: the O(n) sweep, and a slower one for any model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels.generator import draw_seed
from ..kernels.sweep import Counts, propose_block, sweep
from ..model import fixes_rv, state_path
from ..model.graph import depends_on, is_drawn_by, random_parents
from ..model.habitat_terms import fixes_in, switching_in
from ..model.roles import has_role
from ..model.state_dependent import StateDependentRV, components_of, log_table
from .evaluator import Evaluator, Point, terms_with
from .guide import GuideLearner
from .runs import RunLearner, weights_with_wild_fixes
from .weights import tails_of

# A short path is swept several times in a cycle, since that costs less than the rest of the cycle.
# So is any path beside NUTS.
_LEAST_ROWS_SWEPT, _MOST_SWEEPS, _SWEEPS_BESIDE_NUTS = 1000, 10, 4

_LEAST_BLOCKS, _MOST_BLOCKS = 30, 200


class SweptParts(NamedTuple):
    fixes: Variable
    streams: list[Variable]
    switching: Any  # `Switching`, of tensors, with the streams among its evidence


class Sweep:
    """For a path that drives one CTCRW, any StateDependent streams, and nothing else."""

    def __init__(
        self,
        model: pm.Model,
        path: Variable,
        parts: SweptParts,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        fixes, streams, switching = parts
        self.switching, (xy, parameters) = switching, fixes_in(model, fixes)
        outputs, self._key = [path, xy, switching, parameters], model.rvs_to_values[path].name
        self.run_learner = None
        if (weights := weights_with_wild_fixes(model, parameters.error)) is not None:
            self.run_learner = RunLearner(len(switching.time.data))
            self._weights_key = model.rvs_to_values[weights].name
            tails, unweighted = tails_of(fixes)
            outputs += [unweighted.error, tails]
        self._read = Evaluator(model, outputs, compile_kwargs)
        is_beside_nuts = any(has_role(p, "for_nuts") for p in random_parents(parameters))
        time, least = switching.time.data, _SWEEPS_BESIDE_NUTS if is_beside_nuts else 1
        self._repeats = min(max(_LEAST_ROWS_SWEPT // len(time), least), _MOST_SWEEPS)
        self.learner = GuideLearner(time, switching.segments.data, state_path.n_states_of(path))
        self.data_names = [variable.name for variable in (fixes, *streams)]

    def reset_tuning(self) -> None:
        self.learner.reset()
        if self.run_learner is not None:
            self.run_learner.reset()

    def tally(self, sweeps: int, counts: Counts) -> None:
        """Those of tuning."""
        self.learner.tally(sweeps, counts)
        if self.run_learner is not None:
            self.run_learner.watch(sweeps)

    def update(self, rng: np.random.Generator, point: Point, tune: bool) -> tuple[Point, Counts]:
        """The new path, and the weights that may change with it."""
        path, xy, switching, parameters, *of_errors = self._read(point)
        guide, repeats, new, excursions = self.learner.guide, self._repeats, {}, None
        if guide is self.learner.unguided:
            repeats = max(repeats, 2)
        if self.run_learner is not None:
            weights = new[self._weights_key] = point[self._weights_key].copy()
            excursions = self.run_learner.excursions(weights, *of_errors)
        new[self._key], *counts = sweep(
            draw_seed(rng), repeats, path, xy, guide, switching, parameters, excursions
        )
        if tune:
            self.tally(repeats, Counts(*counts))
            self.learner.watch(new[self._key], switching)
        return new, Counts(*counts)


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
        self._read = Evaluator(model, [switching_in(model, path)], compile_kwargs)
        self._terms = Evaluator(model, [pt.add(0.0, *terms)], compile_kwargs)

    def update(self, rng: np.random.Generator, point: Point, tune: bool) -> tuple[Point, Counts]:
        [switching] = self._read(point)
        path, current = point[self._key].copy(), float(self._terms(point)[0])
        proposed = accepted = full = 0
        for _ in range(min(max(len(switching.time), _LEAST_BLOCKS), _MOST_BLOCKS)):
            candidate, log_ratio = propose_block(draw_seed(rng), path, switching)
            if len(candidate) == 0:
                continue
            proposed += 1
            density = float(self._terms({**point, self._key: candidate})[0])
            # From a start that the terms forbid, wander until they allow it.
            if current == -math.inf or -rng.standard_exponential() < log_ratio + density - current:
                if len(candidate) > len(path):
                    full += 1
                elif log_ratio > -math.inf:
                    path, current, accepted = candidate, density, accepted + 1
        return {self._key: path}, Counts(proposed, accepted, full)

    def is_possible(self, point: Point) -> bool:
        return math.isfinite(float(self._terms(point)[0]))


def _other_terms(model: pm.Model, path: Variable) -> dict[Variable, Variable]:
    terms = terms_with(model, [model.rvs_to_values[path]])
    return {owner: term for owner, term in terms.items() if owner is not path}


def swept_parts(model: pm.Model, path: Variable) -> SweptParts | None:
    """None if the path has a term that the sweep cannot handle."""
    value, terms = model.rvs_to_values[path], _other_terms(model, path)

    def is_driven(driver: Variable, others: Sequence[Variable]) -> bool:
        """Whether the path enters as its path, and in no other way."""
        driver, *others = model.replace_rvs_by_values([driver, *others])
        return driver is value and not any(depends_on(other, [value]) for other in others)

    walks = {o: fixes_rv.inputs_of(o) for o in terms if is_drawn_by(o, fixes_rv.CTCRWRV)}
    fixes = [o for o, inputs in walks.items() if is_driven(inputs.path, inputs.parameters)]
    streams = [
        o
        for o in terms
        if is_drawn_by(o, StateDependentRV) and is_driven(o.owner.inputs[0], components_of(o))
    ]
    if len(fixes) != 1 or len(terms) != 1 + len(streams):
        return None
    switching = switching_in(model, path)
    if tables := [log_table(stream, components_of(stream)) for stream in streams]:
        tables += [switching.evidence] * state_path.inputs_of(path).has_evidence
        switching = switching._replace(evidence=sum(tables))
    return SweptParts(fixes[0], streams, switching)


def choose_route(
    model: pm.Model, path: Variable, compile_kwargs: Mapping[str, Any] | None
) -> Sweep | SingleBlocks:
    if (parts := swept_parts(model, path)) is not None:
        return Sweep(model, path, parts, compile_kwargs)
    return SingleBlocks(model, path, list(_other_terms(model, path).values()), compile_kwargs)
