"""What a user must be told about a trace, in plain words."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from .._compat import Trace, groups
from ..kernels.paths import tally
from ..model.record import full_array_message, full_stat
from .derived import oscillation
from .reading import Fit, descriptions
from .relabelling import switched_share

R_HAT_LIMIT = 1.05
LEAST_ESS = 100

# With tau under this share of a typical gap, the fixes keep no trace of the velocity.
_FORGOTTEN = 0.1
_RARE = 0.01  # share of the time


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


def divergences(fit: Fit) -> list[str]:
    count = int(np.sum(fit.groups.get("sample_stats", xr.Dataset()).get("diverging", 0)))
    return [
        f"NUTS diverged in {count} draw(s), so it may have missed part of the posterior. "
        "Raise target_accept, or reparameterise the model."
    ] * (count > 0)


def _unidentified_speeds(fit: Fit) -> list[str]:
    if fit.parameter("beta").ndim > 4:
        return []
    interval = fit.tracks._layout.median_interval()
    tau = np.median(1 / fit.parameter("beta"), axis=(0, 1)).reshape(-1, len(fit.states)).min(axis=0)
    return [
        f"In state {state}, tau ({value:.2g}) is far shorter than the median time between fixes "
        f"({interval:.2g}), so nu, beta and sigma are not identified there. Report its diffusion."
        for state, value in zip(fit.states, tau, strict=True)
        if value < _FORGOTTEN * interval
    ]


def _rare_states(fit: Fit) -> list[str]:
    layout, paths, shape = fit.tracks._layout, fit.paths(), np.array([0, len(fit.states)])
    tallies = [tally(paths[i], layout.time, layout.segments, shape) for i in fit.thinned(200)]
    spent = np.median(np.sum(tallies, axis=1)[..., 0], axis=0)
    return [
        f"State {state} is almost never used: it has {time / spent.sum():.1%} of the time. Its "
        "estimates rest on the priors or on a few fixes. Look there for wild fixes, or fit fewer "
        "states."
        for state, time in zip(fit.states, spent, strict=True)
        if time < _RARE * spent.sum()
    ]


def switched_labels(fit: Fit) -> list[str]:
    if fit.path_name is None or not (share := switched_share(fit)):
        return []
    return [
        f"The states' labels have switched: in {share:.1%} of the draws the same states have other "
        "names, so estimates and state probabilities mix them. Do not report these. Tell the "
        "states apart by their priors or an ordered transform, or start all chains alike."
    ]


def _oscillating_states(fit: Fit) -> list[str]:
    if not fit.has("attraction") or fit.parameter("beta").ndim > 4:
        return []
    shares = (oscillation(fit) > 1).mean(axis=(0, 1)).reshape(-1, len(fit.states)).max(axis=0)
    return [
        f"In state {state}, {share:.1%} of the draws oscillate (beta^2 < 4 attraction), so "
        "tau_position and tau_velocity are not real, and are left out. To rule that out, put the "
        "priors on those two."
        for state, share in zip(fit.states, shares, strict=True)
        if share > 0
    ]


def cautions(fit: Fit) -> list[str]:
    """All that a reader of the estimates must know, apart from convergence."""
    messages = _unidentified_speeds(fit) + _oscillating_states(fit)
    if fit.path_name is not None:
        messages = switched_labels(fit) + _rare_states(fit) + messages
    if fit.has("rate_factor"):
        messages.append(
            "dwell and budget refer to the base rates, that is, to where rate_factor is 1. "
            "For the time that the animals did spend in each state, use bouts."
        )
    return messages
