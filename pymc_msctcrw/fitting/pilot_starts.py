"""Varied starting values for the pilot chains."""

import numpy as np

from ..kernels.starting_path import path_through
from ..kernels.transition import rms_displacement
from ..model.first_guesses import split_by_speed
from ..model.path_arguments import PathArguments
from ..tracks.layout import Layout
from .priors import Exponential, Fixed, LogNormal, Priors

_WINDOWS = (5, 1, 15, 3, 31, 9)


def varied_start(
    rng: np.random.Generator, index: int, layout: Layout, priors: Priors, n_states: int, size: int
) -> dict[str, np.ndarray]:
    """A random split by speed, a random persistence for each state, and sigma to match both."""
    shares = np.ones(n_states) if index == 0 else rng.dirichlet(np.full(n_states, 2.0)) + 0.05
    labels = split_by_speed(layout, shares, _WINDOWS[index % len(_WINDOWS)])
    beta = np.sort(np.exp(rng.uniform(-3, 2, n_states)))[::-1] / priors.interval
    if isinstance(prior := priors.of["beta"], Fixed):
        beta = np.full(n_states, prior.value)
    elif isinstance(prior, Exponential):
        beta *= priors.interval / (2 * prior.rate)
    sigma, gaps = np.full(n_states, priors.typical_sigma), layout.gaps()
    for state in range(n_states):
        own = (labels[gaps.start] == state) & (gaps.interval > 0) & (gaps.distance > 0)
        if own.any():
            expected = rms_displacement(beta[state], np.ones(1), gaps.interval[own])
            sigma[state] = np.median(gaps.distance[own] / expected)
    if index % 2 and n_states > 1 and isinstance(prior, LogNormal):
        # A state can also stay put by forgetting an ordinary velocity at once, and the animal
        # then leaves it at full speed. Chains rarely find that mode from elsewhere.
        velocity_variance = sigma[-1] ** 2 / (2 * beta[-1])
        displacement = rms_displacement(beta[0], sigma[0], priors.interval)
        beta[0] = max(beta[0], 4 * velocity_variance * priors.interval / displacement**2)
        sigma[0] = np.sqrt(2 * beta[0] * velocity_variance)
    any_switch = PathArguments(np.ones(n_states), np.ones((n_states, n_states - 1)))
    return {
        "beta": beta,
        "sigma": sigma,
        "error_sd": priors.step / 20 * np.exp(rng.uniform(-2, 1, ())),
        "path": path_through(labels, np.array([size]), any_switch.for_kernels(layout)),
    }
