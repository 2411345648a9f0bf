"""Sampling in rounds, until the chains have converged or the time is up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._compat import Trace, make_trace
from ..results.estimates import statistics
from ..results.trace import Fit
from ..sampling.cycle import Thinning
from ..sampling.kept_draws import with_kept_joined
from .stages import Stages, Start

TARGET_R_HAT, TARGET_ESS = 1.01, 400

# A first round with chains this far apart is of little use, and may not have settled.
_WARM_UP_R_HAT = 1.1

# Chains still this far apart after a second round are in different modes, and will stay there.
_HOPELESS_R_HAT = 1.5
_FIRST_DRAWS, _LEAST_DRAWS, _MOST_KEPT = 1000, 100, 4000
_LEAST_PART, _MOST_PARTS = 2000, 8  # of a given number of draws. Each part needs tuning.


class Outcome(NamedTuple):
    fit: Fit
    stopped: str  # why, as a sentence
    fell_short: bool = False
    interrupted: bool = False
    out_of_time: bool = False


def _worst(table: pd.DataFrame) -> tuple[float, float]:
    return table["r_hat"].max(), table[["ess_bulk", "ess_tail"]].min(axis=None)


def _joined(first: Fit, second: Fit, stride: int) -> Trace:
    """One trace after the other. The outer join pads the shorter paths with NaN."""
    datasets, later = first.groups.copy(), second.groups
    for name in ("posterior", "sample_stats"):
        both = xr.concat([datasets[name], later[name]], "draw", data_vars="all", join="outer")
        blocks = both.coarsen(draw=stride, boundary="trim")
        kept = both.isel(draw=slice(stride - 1, None, stride))
        for stat in {"cycles", "path_full", "diverging"} & set(both):  # counts must not be lost
            total = blocks.construct(draw=("draw", "within"))[stat].sum("within")
            kept[stat] = kept[stat].copy(data=total.to_numpy().astype(both[stat].dtype))
        datasets[name] = kept.assign_coords(draw=np.arange(kept.sizes["draw"]))
    joined = make_trace(datasets)
    for variable in first.kept_places:
        joined = with_kept_joined(joined, [first.idata, second.idata], variable, stride)
    return joined


class Rounds:
    """Each method goes on from the chains' starts, or from a trace of the rounds so far."""

    def __init__(
        self,
        stages: Stages,
        tune: int,
        thin: int | None,
        keep: Callable[[Fit, int], None],
        made: int,
    ) -> None:
        """`keep` gets the draws so far and the number of rounds, after each whole round."""
        self._stages, self._tune, self._thin, self._keep = stages, tune, thin, keep
        self._made = made

    def _count(self, fit: Fit) -> Fit:
        if not self._stages.interrupted:
            self._made += 1
            self._keep(fit, self._made)
        return fit

    def _later_thinning(self, fit: Fit) -> Thinning:
        cycles = round(float(fit.groups["sample_stats"]["cycles"].mean()))
        return Thinning(self._thin or min(cycles, Thinning.of(None).while_tuning), cycles)

    def _go_on(self, earlier: Fit, chains: int, draws: int, thinning: Thinning) -> Fit | None:
        """None after a Ctrl-C that left no draws."""
        stages = self._stages
        try:
            starts = stages.continuations(earlier, list(range(earlier.shape[0])), chains)
            examples = earlier if stages.tunes_on_draws else None
            return stages.run(starts, draws, self._tune, thinning, examples)
        except KeyboardInterrupt:
            stages.interrupted = True
            return None

    def _extend(self, fit: Fit, draws: int, thinning: Thinning, stride: int) -> Fit:
        stages, chains = self._stages, fit.shape[0]
        more = self._go_on(fit, chains, draws, thinning)
        if more is not None and more.shape[0] == chains:
            joined = _joined(fit, more, stride)
            stages.order_states(joined)  # two rounds may have ranked close states differently
            fit = stages.open(joined)
        return self._count(fit)

    def as_asked(self, begun: list[Start] | Fit, draws: int, in_parts: bool) -> Outcome:
        part = max(_LEAST_PART, -(-draws // _MOST_PARTS)) if in_parts else draws
        if isinstance(begun, Fit):
            fit = begun
        else:
            thinning = Thinning.of(self._thin)
            fit = self._count(self._stages.run(begun, min(part, draws), self._tune, thinning))
        while (made := fit.shape[1]) < draws and not self._stages.interrupted:
            fit = self._extend(fit, min(part, draws - made), self._later_thinning(fit), 1)
        message = f"Sampling made {made} of the {draws} draws asked for."
        return Outcome(fit, message, interrupted=self._stages.interrupted)

    def _first_round(self, starts: list[Start]) -> Fit:
        cycles = self._stages.affordable_cycles(len(starts), 0.7)
        most = 1 if self._stages.is_simple else cycles / (_FIRST_DRAWS + self._tune)
        thinning = Thinning.of(self._thin, most)
        draws = np.clip(cycles / thinning.while_tuning - self._tune, _LEAST_DRAWS, _FIRST_DRAWS)
        return self._count(self._stages.run(starts, int(draws), self._tune, thinning))

    def until_converged(self, begun: list[Start] | Fit, settled: Callable[[Fit], Fit]) -> Outcome:
        """`settled` picks the draws to go on from, if the first round was only a warm-up."""
        fit, stages = self._first_round(begun) if isinstance(begun, list) else begun, self._stages
        while not (stages.interrupted or fit.full_paths):
            r_hat, ess = _worst(statistics(fit))
            figures = f"R-hat is up to {r_hat:.3f}, and the effective sample size down to {ess:.0f}"
            targets = f"R-hat under {TARGET_R_HAT} and effective sample size over {TARGET_ESS}"
            if r_hat < TARGET_R_HAT and ess > TARGET_ESS:
                return Outcome(fit, f"Sampling converged, with {targets}: {figures}.")

            (chains, so_far), thinning = fit.shape, self._later_thinning(fit)
            tuning = self._tune * (1 if stages.tunes_on_draws else thinning.while_tuning)
            cycles = stages.affordable_cycles(chains, 0.9) - tuning
            affordable = cycles / (thinning.after or 1)
            if affordable < max(_LEAST_DRAWS, so_far / 10):
                message = f"Sampling stopped at the time limit, short of {targets}: {figures}."
                message += " Pass a larger max_time."
                return Outcome(fit, message, fell_short=True, out_of_time=True)
            if r_hat > _HOPELESS_R_HAT and self._made > 1:
                message = f"Sampling stopped, as the chains are in different modes: {figures}."
                return Outcome(fit, message, fell_short=True)
            if r_hat > _WARM_UP_R_HAT and self._made == 1 and affordable > so_far / 2:
                stages.announce(f"{figures}: taking these draws as a warm-up")
                again = self._go_on(settled(fit), chains, int(min(so_far, affordable)), thinning)
                fit = fit if again is None or stages.interrupted else self._count(again)
                continue

            growth = np.clip(np.nan_to_num(1.3 * TARGET_ESS / ess) - 1, 0.6, 2)
            draws = int(min(growth * so_far, affordable, _MOST_KEPT))
            stages.announce(f"{figures}: drawing {draws} more")
            fit = self._extend(fit, draws, thinning, 2 if so_far + draws > _MOST_KEPT else 1)
        reason = "by Ctrl-C" if stages.interrupted else "by a full array of switches"
        return Outcome(fit, f"Sampling was stopped {reason}.", interrupted=stages.interrupted)
