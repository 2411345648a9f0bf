"""Sampling in rounds, until the chains have converged or the time is up."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._compat import Trace, groups, make_trace
from ..model.record import WEIGHTS
from ..results.full_array import full_paths
from ..results.reading import Fit
from ..results.summary import estimates
from ..sampling.cycle import Thinning
from ..sampling.kept_weights import with_joined_weights
from .stages import Stages, Start

TARGET_R_HAT, TARGET_ESS = 1.01, 400

# Chains still this far apart after a second round are in different modes, and will stay there.
_HOPELESS_R_HAT = 1.5
_FIRST_DRAWS, _LEAST_DRAWS, _MOST_KEPT = 1000, 100, 4000


class Outcome(NamedTuple):
    idata: Trace
    stopped: str  # why, as a sentence
    fell_short: bool = False


def _worst(table: pd.DataFrame) -> tuple[float, float]:
    return table["r_hat"].max(), table[["ess_bulk", "ess_tail"]].min(axis=None)


def _joined(first: Trace, second: Trace, stride: int) -> Trace:
    """One trace after the other. The outer join pads the shorter paths with NaN."""
    datasets, later = groups(first), groups(second)
    for name in ("posterior", "sample_stats"):
        both = xr.concat([datasets[name], later[name]], "draw", data_vars="all", join="outer")
        blocks = both.coarsen(draw=stride, boundary="trim")
        kept = both.isel(draw=slice(stride - 1, None, stride))
        for stat in {"cycles", "path_full", "diverging"} & set(both):  # counts must not be lost
            total = blocks.construct(draw=("draw", "within"))[stat].sum("within")
            kept[stat] = kept[stat].copy(data=total.to_numpy().astype(both[stat].dtype))
        datasets[name] = kept.assign_coords(draw=np.arange(kept.sizes["draw"]))
    joined, fit = make_trace(datasets), Fit(first, None)
    return (
        with_joined_weights(joined, [first, second], fit.name, stride)
        if fit.has(WEIGHTS)
        else joined
    )


def sample_as_asked(
    stages: Stages, starts: list[Start], draws: int, tune: int, thin: int | None
) -> Outcome:
    idata = stages.run(starts, draws, tune, Thinning.of(thin))
    made = Fit(idata, None).shape[1]
    return Outcome(idata, f"Sampling made {made} of the {draws} draws asked for.")


def _first_round(stages: Stages, starts: list[Start], tune: int, thin: int | None) -> Trace:
    cycles = stages.affordable_cycles(len(starts), 0.7)
    thinning = Thinning.of(thin, most=cycles / (_FIRST_DRAWS + tune))
    draws = np.clip(cycles / thinning.while_tuning - tune, _LEAST_DRAWS, _FIRST_DRAWS)
    return stages.run(starts, int(draws), tune, thinning)


def sample_until_converged(
    stages: Stages, starts: list[Start], tune: int, thin: int | None
) -> Outcome:
    chains = len(starts)
    idata, rounds = _first_round(stages, starts, tune, thin), 1
    while not (stages.interrupted or full_paths(idata)):
        r_hat, ess = _worst(estimates(Fit(idata, None)))
        figures = f"R-hat is up to {r_hat:.3f}, and the effective sample size down to {ess:.0f}"
        targets = f"R-hat under {TARGET_R_HAT} and effective sample size over {TARGET_ESS}"
        if r_hat < TARGET_R_HAT and ess > TARGET_ESS:
            return Outcome(idata, f"Sampling converged, with {targets}: {figures}.")

        so_far = Fit(idata, None).shape[1]
        cycles = round(float(groups(idata)["sample_stats"]["cycles"].mean()))
        thinning = Thinning(thin or min(cycles, Thinning.of(None).while_tuning), cycles)
        affordable = (stages.affordable_cycles(chains, 0.9) - tune * thinning.while_tuning) / cycles
        if affordable < max(_LEAST_DRAWS, so_far / 10):
            message = f"Sampling stopped at the time limit, short of {targets}: {figures}."
            return Outcome(idata, f"{message} Pass a larger max_time.", True)
        if r_hat > _HOPELESS_R_HAT and rounds > 1:
            message = f"Sampling stopped, as the chains are in different modes: {figures}."
            return Outcome(idata, message, True)

        growth = np.clip(np.nan_to_num(1.3 * TARGET_ESS / ess) - 1, 0.6, 2)
        draws = int(min(growth * so_far, affordable, _MOST_KEPT))
        stages.announce(f"{figures}: drawing {draws} more")
        try:
            starts = stages.continuations(idata, list(range(chains)), chains)
            more, rounds = stages.run(starts, draws, tune, thinning), rounds + 1
        except KeyboardInterrupt:
            stages.interrupted = True
            break
        if Fit(more, None).shape[0] == chains:
            idata = _joined(idata, more, 2 if so_far + draws > _MOST_KEPT else 1)
            stages.order_states(idata)  # two rounds may have ranked close states differently
    reason = "by Ctrl-C" if stages.interrupted else "by a full array of switches"
    return Outcome(idata, f"Sampling was stopped {reason}.")
