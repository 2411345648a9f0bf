"""Varied starting values for the pilot chains."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..kernels.jit import Ints
from ..kernels.starting_path import path_through
from ..kernels.transition import rms_displacement
from ..model.first_guesses import split_by_speed
from ..model.path_arguments import UNKNOWN, PathArguments
from ..tracks.layout import Layout
from .model import Choices
from .priors import Exponential, Fixed, LogNormal, Priors

_WINDOWS = (5, 1, 15, 3, 31, 9)


def _agreeing_with(known: Ints, labels: Ints, n_states: int) -> Ints:
    """The split by speed, with its parts numbered as the known states are."""
    is_known, both = known != UNKNOWN, np.zeros((n_states, n_states))
    np.add.at(both, (labels[is_known], known[is_known]), 1)
    return np.where(is_known, known, linear_sum_assignment(both, maximize=True)[1][labels])


def varied_start(
    rng: np.random.Generator,
    index: int,
    layout: Layout,
    priors: Priors,
    choices: Choices,
    size: int,
) -> dict[str, np.ndarray]:
    """A random split by speed, a random persistence for each state, and sigma to match both."""
    n_states, known = len(choices.states), choices.covariates.known_states
    shares = np.ones(n_states) if index == 0 else rng.dirichlet(np.full(n_states, 2.0)) + 0.05
    labels = split_by_speed(layout, shares, _WINDOWS[index % len(_WINDOWS)])
    labels = labels if known is None else _agreeing_with(known, labels, n_states)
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
    any_switch = PathArguments(np.ones(n_states), np.ones((n_states, n_states - 1)), None, known)
    of_streams = [stream.start(labels, n_states) for stream in choices.covariates.streams]
    return {
        **{name: value for start in of_streams for name, value in start.items()},
        "beta": beta,
        "sigma": sigma,
        "error_sd": priors.step / 20 * np.exp(rng.uniform(-2, 1, ())),
        "path": path_through(labels, np.array([size]), any_switch.for_kernels(layout)),
    }
