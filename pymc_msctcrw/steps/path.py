"""The step that resamples the state path."""

import multiprocessing
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
from pymc.exceptions import SamplingError
from pymc.stats.convergence import SamplerWarning

from .._compat import Variable
from ..kernels.sweep import Counts
from ..model.full_array import full_array_message, full_stat
from ..model.graph import is_drawn_by
from ..model.record import other_terms_stat
from ..model.state_path import StatePathRV, inputs_of
from .base import SingleVariableStep, Stats, interruptible, refuse_start
from .evaluator import Evaluator, Point, all_terms
from .first_path import FirstPath
from .routes import SingleBlocks, Sweep, choose_route


class PathStep(SingleVariableStep):
    """Resamples a `StatePath` in blocks, each proposed given the states at its ends.

    A path that drives one `CTCRW`, and any `StateDependent` streams, is swept whole in O(n). Any
    other use of the path is honoured too, by a slower route. For a path named "path", the
    statistic `path_accept` is the share of proposals accepted, and `path_full` counts those lost
    because the array had no room.

    Parameters
    ----------
    vars : list, optional
        `StatePath` variables. By default all in the model.
    """

    name = "path_step"

    @staticmethod
    def claims(variable: Variable) -> bool:
        return is_drawn_by(variable, StatePathRV)

    def build(
        self,
        model: pm.Model,
        variable: Variable,
        start: Point,
        compile_kwargs: Mapping[str, Any] | None,
    ) -> None:
        self._route = choose_route(model, variable, compile_kwargs)
        self._accept_stat, self._full_stat = f"{self.key}_accept", full_stat(self.key)
        is_general = isinstance(self._route, SingleBlocks)
        self._flags: dict[str, Any] = {other_terms_stat(self.key): True} if is_general else {}
        dtypes = {
            **dict.fromkeys(self._flags, np.bool_),
            self._accept_stat: np.float64,
            self._full_stat: np.int64,
            "warning": SamplerWarning,
        }
        self.stats_dtypes = [dtypes]
        self.stats_dtypes_shapes: dict[str, Any] = {s: (dtype, []) for s, dtype in dtypes.items()}
        self.warns_when_full = True

        size = int(inputs_of(variable).size.data[0])
        if len(start[self.key]) < size:
            raise ValueError(
                f"The starting value of {self.key} is too short, and would "
                f"leave less room than max_switches asks for. Pad it with NaN to {size}, or use "
                "msc.sample or StatePath's initval=, which do."
            )
        # A start that other terms forbid is left when the chain begins.
        checked = [variable]
        if not isinstance(self._route, SingleBlocks):
            checked += [model.named_vars[name] for name in self._route.data_names]
        density = sum(all_terms(model)[owner] for owner in checked)
        self._density = Evaluator(model, [density], {"mode": "FAST_COMPILE"})
        if not self._is_possible(start):
            raise refuse_start([f"{owner.name}'s parameters" for owner in checked])
        self._route.update(np.random.default_rng(0), start, tune=False)
        self._first_path = FirstPath(model, variable, start)
        self.reset_tuning()

    def reset_tuning(self) -> None:
        self.tune, self._calls, self._held, self._warned, self._checked = True, 0, 0, False, False
        if isinstance(self._route, Sweep):
            self._route.reset_tuning()

    def stop_tuning(self) -> None:
        if self.tune and isinstance(self._route, Sweep):
            self._route.learner.finish()
        self.tune = False

    def _is_possible(self, point: Point) -> bool:
        with np.errstate(all="ignore"):
            return bool(np.isfinite(self._density(point)[0]))

    def _relabel_start(self, point: Point) -> Point:
        if not np.array_equal(point[self.key], self._first_path.default_path, equal_nan=True):
            return point
        self._held = self._first_path.held_cycles
        relabelled = {**point, self.key: self._first_path.at(point)}
        allowed = self._escape is None or self._escape.allows(relabelled)
        return relabelled if allowed and self._is_possible(relabelled) else point

    def _report_full(self) -> str | None:
        """Warn once a chain. A worker's warnings may go unseen, so PyMC is asked to log them."""
        if self.tune or self._warned or not self.warns_when_full:
            return None
        self._warned = True
        if multiprocessing.parent_process() is not None:
            return full_array_message(self.key)
        warnings.warn(full_array_message(self.key), stacklevel=1)
        return None

    def _require_possible(self, point: Point) -> None:
        self._checked = True
        if isinstance(self._route, SingleBlocks) and not self._route.is_possible(point):
            raise SamplingError(
                f"Tuning ended without finding a value of {self.key} that the terms on it allow. "
                "Tune for longer, or pass an allowed path as initval=."
            )

    @interruptible
    def step(self, point: Point) -> tuple[Point, Stats]:
        if self.tune and self._calls == 0:
            point = self._relabel_start(point)
        if not self.tune and not self._checked:
            self._require_possible(point)
        self._calls += 1
        if self.tune and self._calls <= self._held:
            new, counts = {self.key: point[self.key].copy()}, Counts(0, 0, 0)
        else:
            new, counts = self._route.update(self.rng, point, self.tune)
        return point | new, [self._stats(counts)]

    def _stats(self, counts: Counts) -> dict[str, Any]:
        return self._flags | {
            self._accept_stat: counts.accepted / max(counts.proposed, 1),
            self._full_stat: counts.full,
            "warning": self._report_full() if counts.full else None,
        }
