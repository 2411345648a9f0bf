"""What a user must be told about a trace, in plain words."""

from itertools import compress

import numpy as np
import pandas as pd
import xarray as xr

from .derived import oscillation
from .error_checks import (
    contradicted_errors,
    gaussian_discrepancy,
    lone_jumps,
    many_wild_fixes,
    mostly_error,
)
from .identifiability import (
    RARE,
    forgotten_velocities,
    held_by_prior,
    time_in_states,
    unforgotten_velocities,
)
from .prediction import can_locate
from .relabelling import switched_share
from .state_checks import doubtful_states
from .trace import Fit

R_HAT_LIMIT = 1.05
LEAST_ESS = 100


def convergence_problems(fit: Fit, table: pd.DataFrame) -> list[str]:
    """From a table with `r_hat` and `ess_bulk` for each row that varies."""
    if (table["r_hat"] > R_HAT_LIMIT).any():
        worst, other = table["r_hat"].idxmax(), "stronger priors"
        if fit.settings:
            other = "one animal at a time" if fit.has("error_df") else 'errors="robust"'
        return [
            f"The chains disagree: R-hat is {table['r_hat'][worst]:.2f} for {worst}, and should be "
            f"under {R_HAT_LIMIT}. Do not report these estimates. Use more draws and tuning; if "
            "that does not help, the chains are in different modes: try another number of "
            f"states, or {other}."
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
    cure = "Raise target_accept, or reparameterise the model."
    if fit.settings:
        cure = 'Use pooling="complete", or fit each animal alone.'
    return [
        f"NUTS diverged in {count} draw(s), so it may have missed part of the posterior. " + cure
    ] * (count > 0)


def _unidentified_speeds(fit: Fit) -> list[str]:
    interval, (tau, mask) = fit.layout.median_interval(), forgotten_velocities(fit)
    return [
        f"In state {state}, tau ({value:.2g}) is far shorter than the median time between fixes "
        f"({interval:.2g}), so tau, nu, beta and sigma are not identified there, and are left "
        "blank. Report its diffusion."
        for state, value, is_forgotten in zip(fit.states, tau.min(0), mask.any(0), strict=True)
        if is_forgotten
    ]


def _unidentified_persistence(fit: Fit) -> list[str]:
    return [
        f"In state {state}, Argos fixes cannot tell a short tau from their own errors, so tau, "
        "beta and sigma rest on the prior, and are left blank. Report its diffusion, and nu as "
        "approximate."
        for state in compress(fit.states, held_by_prior(fit)[0])
    ] + [
        f"In state {state}, tau is longer than the track, so tau, nu, diffusion and beta are not "
        "identified there, and are left blank. For its speed, use predict."
        for state in compress(fit.states, unforgotten_velocities(fit).any(axis=0))
    ]


def _rare_states(fit: Fit) -> list[str]:
    spent = time_in_states(fit)
    return [
        f"State {state} is almost never used: it has {time / spent.sum():.1%} of the time. Its "
        "estimates rest on the priors or on a few fixes. Look there for wild fixes, or fit fewer "
        "states."
        for state, time in zip(fit.states, spent, strict=True)
        if time < RARE * spent.sum()
    ]


def switched_labels(fit: Fit) -> list[str]:
    if fit.path_name is None or not (share := switched_share(fit)):
        return []
    cure = (
        "Tell the states apart by their priors or an ordered transform, or start all chains alike."
    )
    if fit.settings:
        cure = 'Fit fewer states, or use states_by="speed"; with several animals, fit each alone.'
    return [
        f"The states' labels have switched: in {share:.1%} of the draws the same states have other "
        f"names, so estimates and state probabilities mix them. Do not report these. {cure}"
    ]


def _oscillating_states(fit: Fit) -> list[str]:
    if not fit.has("attraction") or fit.argument("beta").ndim > 4:
        return []
    shares = (oscillation(fit) > 1).mean(axis=(0, 1)).reshape(-1, len(fit.states)).max(axis=0)
    return [
        f"In state {state}, {share:.1%} of the draws oscillate (beta^2 < 4 attraction), so "
        "tau_position and tau_velocity are not real, and are left out. To rule that out, put the "
        "priors on those two."
        for state, share in zip(fit.states, shares, strict=True)
        if share > 0
    ]


def misfits(fit: Fit) -> list[str]:
    """The signs that the model is not true of the animal, however well it was sampled."""
    if not can_locate(fit):
        return []
    discrepancy = gaussian_discrepancy(fit)
    errors = contradicted_errors(fit, discrepancy) + many_wild_fixes(fit)
    errors += mostly_error(fit) + lone_jumps(fit)
    return errors + doubtful_states(fit, discrepancy)


def cautions(fit: Fit) -> list[str]:
    """All that a reader of the estimates must know, apart from convergence."""
    messages = misfits(fit) + _unidentified_speeds(fit) + _unidentified_persistence(fit)
    messages += _oscillating_states(fit)
    if fit.path_name is not None:
        messages = switched_labels(fit) + _rare_states(fit) + messages
    if fit.has("rate_factor"):
        messages.append(
            "dwell and budget refer to the base rates, that is, to where rate_factor is 1. "
            "For the time that the animals did spend in each state, use bouts."
        )
    return messages
