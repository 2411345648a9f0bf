"""Several cycles of all the steps for each stored draw."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymc.step_methods.compound import CompoundStep, flatten_steps

from .._compat import effective_size
from ..model.record import place_stat
from ..steps.base import Stats, interruptible
from ..steps.evaluator import Point
from .compiled import CompiledCycles
from .kept_draws import checksum

_TUNING_THIN, _EARLY_DRAWS = 3, 250
_MOST_THIN = 16
_MOST_FIXES_A_DRAW = 45_000  # cycles x fixes, which keeps long tracks to minutes
_CHEAP_FIXES_A_DRAW = 5000  # the same. Storing a draw costs a fifth as much as these, compiled.
_DRAWS_PER_EFFECTIVE_DRAW, _CHEAP_DRAWS_PER_EFFECTIVE_DRAW = 6, 1.25
_MOST_WATCHED = 64


class Thinning(NamedTuple):
    """Cycles for each draw."""

    while_tuning: int
    after: int | None  # None is automatic, up to `most`
    most: int = _MOST_THIN

    @classmethod
    def of(cls, thin: int | None, most: float = math.inf) -> "Thinning":
        if thin is not None:
            return cls(thin, thin)
        limit = int(min(max(most, 1), _MOST_THIN))
        return cls(min(_TUNING_THIN, limit), None, limit)


def _auto_thin(history: list[np.ndarray], thin: int, most: int, cheap: int = 0) -> int:
    """From the autocorrelation time of the slowest parameter in the second half of the history.

    Up to `cheap` cycles cost little beside storing a draw, so they are used more freely.
    """
    settled = np.array(history[len(history) // 2 :])
    if len(settled) < 20:
        return thin
    sizes = [effective_size(series[None], "mean") for series in settled.T if np.ptp(series) > 0]
    cycles = np.nan_to_num(thin * len(settled) / min(sizes, default=len(settled)))
    freely = min(cycles / _CHEAP_DRAWS_PER_EFFECTIVE_DRAW, cheap)
    return max(min(round(max(cycles / _DRAWS_PER_EFFECTIVE_DRAW, freely)), most), 1)


class Cycle(CompoundStep):
    """Thinning here, inside the worker, saves sending and storing the draws in between."""

    def __init__(
        self,
        methods: Sequence[Any],
        thinning: Thinning,
        length: int,
        watched: list[str],
        n_fixes: int,
        first_moves: Sequence[Callable[[np.random.Generator, Point], Point]],
        left_out: list[str],
        compiled: CompiledCycles | None,
    ) -> None:
        """Automatic thinning follows the `watched` values. A chain has `length` draws.

        The `first_moves` moves change a chain's start, in turn.
        `left_out` names the variables that a `Keeper` looks after.
        """
        super().__init__(methods)
        self._checksums = {place_stat(name): name for name in left_out}
        own_stats = dict.fromkeys(["cycles", *self._checksums], np.int64)
        self.stats_dtypes[-1] = {**self.stats_dtypes[-1], **own_stats}
        self._thinning, self._length = thinning, length
        self._watched, self._first_moves = watched, first_moves
        self._most = min(thinning.most, _MOST_FIXES_A_DRAW // max(n_fixes, 1))
        self._cheap = 0 if compiled is None else _CHEAP_FIXES_A_DRAW // max(n_fixes, 1)
        self._history: list[np.ndarray] | None
        self._calls, self._compiled, self.is_trained = 0, compiled, False
        self.reset_tuning()

    def reset_tuning(self) -> None:
        # Sampling in one process, PyMC answers Ctrl-C by going on to the next chain.
        if 0 < self._calls < self._length:
            raise KeyboardInterrupt
        if self.is_trained:
            self._calls, self._thin, self._history = 0, self._thinning.after or 1, None
            return
        super().reset_tuning()
        if self._compiled is not None:
            self._compiled.reset_tuning()
        self._calls, self._thin, self._is_tuning = 0, self._thinning.while_tuning, True
        self._history = None if self._thinning.after else []

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._is_tuning = False
        if self._history is not None:
            self._thin = _auto_thin(self._history, self._thin, self._most, self._cheap)
        self._thin, self._history = self._thinning.after or self._thin, None

    def train(self, rng: np.random.Generator, examples: Iterable[Point]) -> None:
        """Tune once, for all chains, by two cycles from each of these draws of the posterior."""
        for step in flatten_steps(self):
            step.rng = rng
        for point in examples:
            self._run(point, 2)
        self.stop_tuning()
        self.is_trained = True

    def _run(self, point: Point, count: int) -> tuple[Point, Stats]:
        """While tuning, the steps make at least one of the cycles themselves, and learn from it."""
        compiled = self._compiled
        stats: Stats = []
        for done in range(count):
            if compiled is not None and compiled.is_ready and (done or not self._is_tuning):
                point, by_step = compiled(point, count - done)
                latest = [by_step.get(step, {}) for step in self.methods]
                return point, _with_trouble(latest, stats)
            point, latest = super().step(point)
            stats = _with_trouble(latest, stats)
        return point, stats

    @interruptible
    def step(self, point: Point) -> tuple[Point, Stats]:
        self._calls += 1
        for move in self._first_moves if self._calls == 1 else ():
            point = move(flatten_steps(self)[0].rng, point)
        point, stats = self._run(point, self._thin)
        stats[-1]["cycles"] = self._thin
        stats[-1] |= {stat: checksum(point[name]) for stat, name in self._checksums.items()}
        if self._history is not None and self._watched:
            values = np.concatenate([np.ravel(point[name]) for name in self._watched])
            self._history.append(values[:: len(values) // _MOST_WATCHED + 1])
            # Chains that mix fast are tuned by now, and need no more than a cycle a draw.
            if self._calls == _EARLY_DRAWS and _auto_thin(self._history, self._thin, 2) == 1:
                self._thin, self._history = 1, []
        return point, stats


def _with_trouble(latest: Stats, earlier: Stats) -> Stats:
    """A full array or a divergence must show in the draw, whichever cycle it happened in."""
    for now, before in zip(latest, earlier, strict=False):
        for stat, value in before.items() if "warning" in now else ():
            if stat.endswith("_full"):
                now[stat] += value
            elif stat in ("diverging", "warning"):
                now[stat] = now[stat] or value
    return latest
