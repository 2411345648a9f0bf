"""The runs that make up a fit: the pilots, then rounds of sampling."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from .._compat import Trace, groups, make_trace
from ..results.diagnosis import convergence_problems, full_paths
from ..results.reading import Fit
from ..results.summary import estimates
from ..sampling.sample import build_steps, run_chains
from ..tracks.layout import Layout
from .ordering import order_states
from .priors import Priors
from .starts import varied_start

_PILOT_TUNE, _PILOT_DRAWS, _PILOT_THIN = 120, 60, 5

# Chains this far apart are in different modes, and more draws will not bring them together.
_HOPELESS_R_HAT = 1.5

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


def _joined(first: Trace, second: Trace) -> Trace:
    """One trace after the other. The outer join pads the shorter paths with NaN."""
    datasets, later = groups(first), groups(second)
    for name in ("posterior", "sample_stats"):
        both = xr.concat([datasets[name], later[name]], "draw", data_vars="all", join="outer")
        datasets[name] = both.assign_coords(draw=np.arange(both.sizes["draw"]))
    return make_trace(datasets)


class Stages:
    """Runs chains on one model, building its steps only once."""

    def __init__(
        self,
        model: pm.Model,
        layout: Layout,
        priors: Priors,
        size: int,
        rng: np.random.Generator,
        options: dict[str, Any],
    ) -> None:
        self._model, self._layout, self._priors, self._size = model, layout, priors, size
        self._rng, self._options = rng, options.copy()
        self._steps = build_steps(model, self._options)
        self.names = [variable.name for variable in model.free_RVs]
        self.interrupted = False

    def announce(self, message: str) -> None:
        _log.log(logging.DEBUG if self._options.get("quiet") else logging.INFO, message)

    def _run(self, starts: list[dict], draws: int, tune: int, thin: int | None) -> Trace:
        options = {"initvals": starts, "chains": len(starts), "random_seed": self._rng}
        with _without_pymc_messages():
            idata = run_chains(
                self._model, self._steps, draws, tune, thin, **options, **self._options
            )
        order_states(groups(idata)["posterior"], self._priors.interval)
        self.interrupted = Fit(idata, None).shape != (len(starts), draws)
        return idata

    def scout(self, pilots: int, n_states: int) -> Trace:
        self.announce(f"Looking for modes with {pilots} pilot chains")
        starts = []
        for i in range(pilots):
            start = varied_start(self._rng, i, self._layout, self._priors, n_states, self._size)
            starts.append({name: start[name] for name in self.names if name in start})
        idata = self._run(starts, _PILOT_DRAWS, _PILOT_TUNE, _PILOT_THIN)
        if self.interrupted:
            raise KeyboardInterrupt
        return idata

    def continuations(self, idata: Trace, sources: list[int], chains: int) -> list[dict]:
        """Starts from the ends of the source chains, and from further back if they run out."""
        earlier, starts = Fit(idata, None), []
        for chain in range(chains):
            turn, which = divmod(chain, len(sources))
            draw = sources[which], (-1 - 7 * turn) % earlier.shape[1]
            starts.append({name: earlier.draws(name)[draw] for name in self.names})
        return starts

    def sample(
        self, starts: list[dict], draws: int, tune: int, thin: int | None, rounds: int
    ) -> Trace:
        """Up to `rounds` runs, end to end, for as long as more draws are needed and would help."""
        chains = len(starts)
        self.announce(f"Sampling {chains} chains")
        idata = self._run(starts, draws, tune, thin)
        for _ in range(rounds - 1):
            if self.interrupted or full_paths(idata):
                break
            table = estimates(Fit(idata, None))
            if not convergence_problems(table) or table["r_hat"].max() > _HOPELESS_R_HAT:
                break
            self.announce(f"Not converged yet: drawing {draws} more")
            try:
                more = self._run(
                    self.continuations(idata, list(range(chains)), chains), draws, tune, thin
                )
            except KeyboardInterrupt:
                self.interrupted = True
                break
            if Fit(more, None).shape[0] == chains:
                idata = _joined(idata, more)
        return idata
