"""Quantities that follow from the parameters."""

import numpy as np

from ..kernels.jit import Floats
from .reading import Fit


def stationary_distribution(rates: Floats, jump_probs: Floats) -> Floats:
    """(..., states), or NaN where the chain has no unique one.

    By the Markov chain tree theorem, a state's weight is a minor of the generator.
    """
    n_states = rates.shape[-1]
    leaving = np.zeros((*jump_probs.shape[:-1], n_states))
    leaving[..., ~np.eye(n_states, dtype=bool)] = jump_probs.reshape(*jump_probs.shape[:-2], -1)
    with np.errstate(all="ignore"):
        scaled = rates / rates.max(axis=-1, keepdims=True)
        generator = scaled[..., None] * (np.eye(n_states) - leaving)
        minors = [np.delete(np.delete(generator, i, -1), i, -2) for i in range(n_states)]
        weights = np.abs(np.stack([np.linalg.det(minor) for minor in minors], axis=-1))
        return weights / weights.sum(axis=-1, keepdims=True)


def _aligned(first: Floats, second: Floats, extra: int = 0) -> tuple[Floats, Floats]:
    """Both with an animal axis if either has one. `second` has `extra` more trailing axes."""
    if first.ndim == second.ndim - extra:
        return first, second
    return (first[:, :, None], second) if first.ndim == 3 else (first, second[:, :, None])


def derived_quantities(fit: Fit) -> dict[str, Floats]:
    """Each is (chain, draw), (chain, draw, state) or (chain, draw, animal, state)."""
    beta, sigma = _aligned(fit.parameter("beta"), fit.parameter("sigma"))
    quantities = {
        "tau": 1 / fit.parameter("beta"),
        "nu": np.sqrt(np.pi / beta) * sigma / 2,
        "diffusion": (sigma / beta) ** 2 / 2,
    }
    if fit.path_name is None:
        return quantities
    rates, jump_probs = fit.parameter("rates"), fit.parameter("jump_probs")
    with np.errstate(divide="ignore"):
        quantities["dwell"] = 1 / rates
    quantities["budget"] = stationary_distribution(*_aligned(rates, jump_probs, extra=1))
    stays = np.count_nonzero(~np.isnan(fit.paths()), axis=-1)
    quantities["n_switches"] = stays - len(fit.tracks._layout.segments)
    return quantities
