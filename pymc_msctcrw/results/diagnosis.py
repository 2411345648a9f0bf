"""What a user must be told about a trace, in plain words."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from .._compat import Trace, groups
from ..model.record import full_array_message, full_stat
from .reading import Fit, descriptions

R_HAT_LIMIT = 1.05
LEAST_ESS = 100

# With tau under this share of a typical gap, the fixes keep no trace of the velocity.
_FORGOTTEN = 0.1


def full_paths(idata: Trace) -> list[str]:
    """The paths whose array ran out of room during the kept draws."""
    datasets = groups(idata)
    stats, constants = (datasets.get(g, xr.Dataset()) for g in ("sample_stats", "constant_data"))
    return [
        name
        for name in descriptions(constants)
        if full_stat(name) in stats and stats[full_stat(name)].any()
    ]


def warn_if_full(idata: Trace) -> None:
    for name in full_paths(idata):
        warnings.warn(full_array_message(name), stacklevel=3)


def convergence_problems(table: pd.DataFrame) -> list[str]:
    """From a table with `r_hat` and `ess_bulk` for each row that varies."""
    if (table["r_hat"] > R_HAT_LIMIT).any():
        worst = table["r_hat"].idxmax()
        return [
            f"The chains disagree: R-hat is {table['r_hat'][worst]:.2f} for {worst}, and should be "
            f"under {R_HAT_LIMIT}. Do not report these estimates. Use more draws and tuning; if "
            "that does not help, the chains are in different modes: remove wild fixes with "
            "filter_speed, or try fewer states or stronger priors."
        ]
    if (table["ess_bulk"] < LEAST_ESS).any():
        worst = table["ess_bulk"].idxmin()
        return [
            f"There are only {table['ess_bulk'][worst]:.0f} effective draws of {worst}, so its "
            f"estimate is rough. Use more draws, until there are at least {LEAST_ESS}."
        ]
    return []


def unidentified_speeds(fit: Fit) -> list[str]:
    interval = fit.tracks._layout.median_interval()
    tau = np.median(1 / fit.parameter("beta"), axis=(0, 1)).reshape(-1, len(fit.states)).min(axis=0)
    return [
        f"In state {state}, tau ({value:.2g}) is far shorter than the median time between fixes "
        f"({interval:.2g}), so nu, beta and sigma are not identified there. Report its diffusion."
        for state, value in zip(fit.states, tau, strict=True)
        if value < _FORGOTTEN * interval
    ]
