"""The runs that make up a fit, on one model whose steps are built only once."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from timeit import repeat
from typing import Any

import numpy as np
import pymc as pm

from .._compat import Trace, groups
from ..kernels.generator import draw_seed
from ..model.record import part_name
from ..results.formulas import HABITAT
from ..results.trace import Fit
from ..sampling.cycle import Thinning
from ..sampling.kept_draws import variables_by_row
from ..sampling.sample import build_steps, compile_cycles, default_cores, run_chains
from ..steps import MovementStep
from .earlier_draws import examples_from, values_at
from .ordering import order_states
from .time_limit import TimeLimit

Start = dict[str, Any]

_PILOT_TUNE, _PILOT_DRAWS, _PILOT_THIN = 120, 60, 4
_SIMPLE_PILOT_THIN = 2
_PILOT_SHARE = 0.3  # of the time limit, at most
_SETTLING_DRAWS, _SETTLING_TUNE = 10, 80
_MEASURING_DRAWS, _MEASURING_TUNE = 300, 400

_log = logging.getLogger("pymc.msctcrw")


@contextmanager
def _without_pymc_messages() -> Iterator[None]:
    """They describe each stage as if it were the whole run."""
    logger = logging.getLogger("pymc.sampling.mcmc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class Stages:
    def __init__(
        self,
        model: pm.Model,
        interval: float,
        rng: np.random.Generator,
        time_limit: TimeLimit,
        options: dict[str, Any],
        settings: dict[str, Any],
    ) -> None:
        """`options` are for `pm.sample`, and `settings` for the traces to record."""
        self._model, self._interval, self._rng, self._time_limit = model, interval, rng, time_limit
        self._options, self._settings = options.copy(), settings
        self.names = [variable.name for variable in model.free_RVs]
        by_row = variables_by_row(model)
        by_row += [part_name(name, "table") for name in settings.get("streams", ())]
        self._options["var_names"] = [v.name for v in model.unobserved_RVs if v.name not in by_row]
        # With one state and no hierarchy, a chain mixes within a few cycles.
        self.is_simple = "path" not in self.names and "sigma_spread" not in self.names
        if self.is_simple:
            moved = [model[name] for name in self.names if name not in (*by_row, "wild_share")]
            self._options["step"] = MovementStep(moved, model=model)  # faster than NUTS for so few
        self.is_simple &= HABITAT not in self.names
        if "sigma_spread" in self.names and "nuts" not in options:
            self._options.setdefault("target_accept", 0.9)
        self._steps = build_steps(model, self._options)
        for step in self._steps:
            if isinstance(step, MovementStep):
                step.climbs = False  # that would take the varied starts to the same few modes
        self._compiled = compile_cycles(model, self._steps, options.get("quiet", False))
        self.interrupted = False

    @property
    def tunes_on_draws(self) -> bool:
        """Whether later rounds can be tuned on earlier draws. NUTS needs a chain to tune on."""
        return not any(isinstance(step, pm.NUTS) for step in self._steps)

    def announce(self, message: str) -> None:
        _log.log(logging.DEBUG if self._options.get("quiet") else logging.INFO, message)

    def _turns(self, chains: int) -> int:
        return math.ceil(chains / (self._options.get("cores") or default_cores()))

    def affordable_cycles(self, chains: int, share: float = 1.0) -> float:
        return self._time_limit.cycles(self._turns(chains), share)

    def _time_a_cycle(self) -> None:
        """A first estimate, which each run then corrects. The best of a few skips any compiling."""
        point = self._model.initial_point(random_seed=0)
        times = repeat(lambda: [step.step(point) for step in self._steps], number=1, repeat=4)
        self._time_limit.cycle_seconds = min(times)

    def run(
        self,
        starts: list[Start],
        draws: int,
        tune: int,
        thinning: Thinning,
        earlier: Fit | None = None,
    ) -> Fit:
        """With `earlier` draws, `tune` of those take the place of each chain's tuning."""
        examples = None
        if earlier is not None:
            examples, tune = examples_from(self._rng, self._model, earlier, tune), 0
        # PyMC copies a generator, so every run would repeat the same random numbers.
        options = {"initvals": starts, "chains": len(starts), "random_seed": draw_seed(self._rng)}
        began = time.perf_counter()
        with _without_pymc_messages():
            idata = run_chains(
                self._model,
                self._steps,
                draws,
                tune,
                thinning,
                self._compiled,
                examples,
                **options,
                **self._options,
            )
        datasets = groups(idata)
        cycles = tune * thinning.while_tuning + draws * datasets["sample_stats"]["cycles"].mean()
        seconds = (time.perf_counter() - began) / self._turns(len(starts))
        self._time_limit.cycle_seconds = seconds / float(cycles)
        self.order_states(idata)
        fit = self.open(idata)
        self.interrupted = fit.shape != (len(starts), draws)
        return fit

    def open(self, idata: Trace) -> Fit:
        fit = Fit(idata, None)
        fit.record(self._settings)
        return fit

    def order_states(self, idata: Trace) -> None:
        datasets = groups(idata)
        labelled = datasets["constant_data"].get(part_name("path", "known_states"), ())
        order_states(datasets["posterior"], self._interval, np.unique(labelled))

    def _run_whole(self, starts: list[Start], draws: int, tune: int, thin: int) -> Fit:
        """For a run that only prepares another, and is of no use in part."""
        fit = self.run(starts, draws, tune, Thinning(thin, thin))
        if self.interrupted:
            raise KeyboardInterrupt
        return fit

    def run_pilots(self, starts: list[Start]) -> Fit:
        self.announce(f"Looking for modes with {len(starts)} pilot chains")
        starts = [{name: start[name] for name in self.names if name in start} for start in starts]
        self._time_a_cycle()
        affordable = self.affordable_cycles(len(starts), _PILOT_SHARE)
        most = _SIMPLE_PILOT_THIN if self.is_simple else _PILOT_THIN
        thin = int(np.clip(affordable / (_PILOT_TUNE + _PILOT_DRAWS), 1, most))
        return self._run_whole(starts, _PILOT_DRAWS, _PILOT_TUNE, thin)

    def measure_errors(self, start: Start) -> Fit:
        self.announce("Measuring the fixes' errors with one state")
        return self._run_whole([start] * 2, _MEASURING_DRAWS, _MEASURING_TUNE, 1)

    def settle(self, starts: list[Start]) -> list[Start]:
        """A brief run in which the animals part, or leave the land. It times a cycle."""
        fit = self._run_whole(starts, _SETTLING_DRAWS, _SETTLING_TUNE, 1)
        return self.continuations(fit, list(range(len(starts))), len(starts))

    def continuations(self, earlier: Fit, sources: list[int], chains: int) -> list[Start]:
        """Starts from the ends of the source chains, and from further back if they run out."""
        whole, starts = earlier.whole_draws(None), []
        for chain in range(chains):
            turn, which = divmod(chain, len(sources))
            own = [draw for draw in whole if draw[0] == sources[which]]
            draw = own[-1 - turn * len(own) // chains]
            starts.append(values_at(earlier, self.names, draw))
        return starts
