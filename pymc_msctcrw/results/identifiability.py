"""Which quantities the fixes do not identify, so that none is shown as an estimate."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..kernels.jit import Floats
from ..kernels.paths import sufficient_statistics
from ..model.factors import factor_values
from .trace import Fit, once

NOT_IDENTIFIED = "not identified"

# With tau under this share of a typical gap, the fixes keep no trace of the velocity.
_SHORT_TAU = 0.1
RARE = 0.01  # share of the time
_FEW_GAPS = 5

_SWAYED = 0.25  # how far the prior may move beta, as a share of its value

_OF_STATE = ("beta", "sigma", "tau", "nu", "diffusion", "rates", "dwell")

Mask: TypeAlias = Any  # a boolean array


class ShortTau(NamedTuple):
    tau: Floats  # (animals, states), medians
    mask: Mask


@once
def coarsest_interval(fit: Fit) -> float:
    """The median time between fixes. If decoded, that of the fitted ones may be longer."""
    return max(fit.layout.median_interval(), fit.learnt_on["interval"])


def is_too_short(fit: Fit, tau: Floats) -> Mask:
    return tau < _SHORT_TAU * coarsest_interval(fit)


@once
def too_short_tau(fit: Fit) -> ShortTau:
    """Where only sigma / beta can be known."""
    beta, n_states = fit.argument("beta"), len(fit.states)
    if beta.ndim > 4:
        return ShortTau(np.full((1, n_states), np.nan), np.zeros((1, n_states), bool))
    tau = np.median(1 / beta, axis=(0, 1)).reshape(-1, n_states)
    return ShortTau(tau, is_too_short(fit, tau))


def tau_by_row(fit: Fit) -> Floats:
    """(rows, states): the median tau, with any factor on beta. It is NaN for matrices."""
    layout = fit.layout
    tau = too_short_tau(fit).tau.take(
        layout.segments[layout.segment_of_row, 2], axis=0, mode="clip"
    )
    if not fit.has("beta_factor"):
        return tau
    typical = fit.ctcrw_arguments(lambda draws: np.median(draws, axis=(0, 1)))
    return tau / factor_values(typical.movement["beta_factor"])


def too_long_tau(fit: Fit) -> Mask:
    """(animals, states): where tau is longer than any segment, so that only sigma can be known."""
    return too_short_tau(fit).tau > fit.learnt_on["longest"]


def held_by_prior(fit: Fit) -> Mask:
    """(1, states): where tau rests on `fit`'s exponential prior of beta for Argos tracks.

    To first order, that prior moves the mean of beta by its rate times the posterior variance.
    With partial pooling, it is the population's beta that has the prior.
    """
    if (rate := fit.settings.get("rate_of_beta")) is None:
        return np.zeros((1, len(fit.states)), bool)
    beta = fit.draws("beta_population") if fit.argument("beta").ndim > 3 else fit.argument("beta")
    return (rate * beta.var(axis=(0, 1)) > _SWAYED * beta.mean(axis=(0, 1)))[None]


@once
def time_in_states(fit: Fit) -> Floats:
    """(states,), in the median draw."""
    layout, paths, shape = fit.layout, fit.paths(), np.array([0, len(fit.states)])
    statistics = [
        sufficient_statistics(paths[i], layout.time, layout.segments, shape)
        for i in fit.thinned(200)
    ]
    return np.median(np.sum(statistics, axis=1)[..., 0], axis=0)


def rare(fit: Fit) -> Mask:
    """(1, states): those seen so little that their parameters rest on the priors."""
    if fit.is_decoded:
        return np.array([fit.learnt_on["rare"]])
    spent = time_in_states(fit)
    return (spent < min(RARE * spent.sum(), _FEW_GAPS * fit.layout.median_interval()))[None]


@once
def unidentified(fit: Fit) -> dict[str, Mask]:
    """For each quantity by state, an (animals, states) mask. One row may stand for all animals."""
    masks, is_short = dict.fromkeys(_OF_STATE, rare(fit)), too_short_tau(fit).mask | fit.is_by_speed
    for mask, names in (
        (is_short, ("beta", "sigma", "tau", "nu")),
        (too_long_tau(fit), ("beta", "tau", "nu", "diffusion")),
        (held_by_prior(fit), ("beta", "sigma", "tau")),
    ):
        masks |= {name: masks[name] | mask for name in names}
    return masks


def mask_for(draws: Floats, mask: Mask) -> Mask:
    """Shaped like one of the (chain, draw, ...) draws. A constant is given, and so never masked."""
    mask = mask.all(axis=0) if draws.ndim == 3 else mask
    return mask & (np.ptp(draws, axis=(0, 1)) > 0)
