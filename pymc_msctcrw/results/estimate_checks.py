"""Why some estimates are blank, or do not mean what they seem to."""

from itertools import compress

from .derived import oscillation
from .identifiability import (
    RARE,
    coarsest_interval,
    held_by_prior,
    rare,
    time_in_states,
    too_long_tau,
    too_short_tau,
)
from .trace import Fit


def unidentified_speeds(fit: Fit) -> list[str]:
    interval, (tau, mask) = coarsest_interval(fit), too_short_tau(fit)
    return [
        f"In state {state}, tau ({value:.2g}) is far shorter than the median time between fixes "
        f"({interval:.2g}), so tau, nu, beta and sigma are not identified there, and are left "
        "blank. Report its diffusion."
        for state, value, is_short in zip(fit.states, tau.min(0), mask.any(0), strict=True)
        if is_short
    ]


def unidentified_persistence(fit: Fit) -> list[str]:
    return [
        f"In state {state}, Argos fixes cannot tell a short tau from their own errors, so tau, "
        "beta and sigma rest on the prior, and are left blank. Report its diffusion, and nu as "
        "approximate."
        for state in compress(fit.states, held_by_prior(fit)[0])
    ] + [
        f"In state {state}, tau is longer than the track, so tau, nu, diffusion and beta are not "
        "identified there, and are left blank. For its speed, use distance."
        for state in compress(fit.states, too_long_tau(fit).any(axis=0))
    ]


def rare_states(fit: Fit) -> list[str]:
    if fit.is_decoded:
        return [
            f"State {state} was almost never used in the fitted tracks, so its estimates rest on "
            "the priors, and are left blank. Decode with a fit of fewer states."
            for state in compress(fit.states, rare(fit)[0])
        ]
    spent = time_in_states(fit)
    return [
        f"State {state} is almost never used: it has {time / spent.sum():.1%} of the time. Its "
        "estimates rest on the priors or on a few fixes. Look there for wild fixes, or fit fewer "
        "states."
        for state, time in zip(fit.states, spent, strict=True)
        if time < RARE * spent.sum()
    ]


def oscillating_states(fit: Fit) -> list[str]:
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


def base_rates(fit: Fit) -> list[str]:
    """`fit` centres its formulas' terms, which makes the base values typical ones."""
    if fit.settings:
        return []
    on_movement = fit.has("beta_factor") or fit.has("sigma_factor")
    where = ["rate_factor is 1"] * fit.has("rate_factor")
    where += ["every layer is 0"] * fit.has("rate_effect")
    return [
        f"dwell and budget refer to the base rates, that is, to where {' and '.join(where)}. "
        "For the time that the animals did spend in each state, use activity_budget."
    ] * bool(where) + [
        "tau, nu and diffusion refer to where beta_factor and sigma_factor are 1. For the speeds "
        "that the animals did have, use distance."
    ] * on_movement
