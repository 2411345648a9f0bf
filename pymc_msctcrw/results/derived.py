"""Quantities that follow from the parameters."""

import numpy as np

from ..kernels.jit import Array, Floats
from ..kernels.transition import rms_displacement
from .trace import Fit, once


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


def _with_animals(*arrays: Floats) -> list[Floats]:
    """(chain, draw, state) arrays, all with an animal axis if any has one."""
    ndim = max(array.ndim for array in arrays)
    return [array[:, :, None] if array.ndim < ndim else array for array in arrays]


def _where_always(condition: Array, values: Floats) -> Floats:
    """NaN in each element for which the condition fails in any draw."""
    condition, values = _with_animals(condition, values)
    return np.where(condition.all(axis=(0, 1)), values, np.nan)


def oscillation(fit: Fit) -> Floats:
    """4 attraction / beta^2. Above 1 the motion oscillates, and has no real time scales."""
    beta, attraction = _with_animals(fit.argument("beta"), fit.argument("attraction"))
    return 4 * attraction / beta**2


def mean_speed(beta: Floats, sigma: Floats) -> Floats:
    return np.sqrt(np.pi / beta) * sigma / 2


def mean_step_speed(fit: Fit, beta: Floats, sigma: Floats) -> Floats:
    """The mean length of a step over the median gap, divided by that gap."""
    interval = fit.learnt_on["interval"]
    return np.sqrt(np.pi) / 2 * rms_displacement(beta, sigma, interval) / interval


def _movement_quantities(fit: Fit) -> dict[str, Floats]:
    beta, sigma = fit.argument("beta"), fit.argument("sigma")
    if beta.ndim > 4:  # matrices have no one time scale or speed
        return {}
    if fit.is_by_speed:  # tau was fixed, so only the mean step over the median gap has a meaning
        return {"speed": mean_step_speed(fit, beta, sigma)}
    quantities = {"tau": 1 / beta}
    if sigma.ndim <= 4:
        friction, noise = _with_animals(beta, sigma)
        quantities["nu"] = mean_speed(friction, noise)
        quantities["diffusion"] = (noise / friction) ** 2 / 2
        if fit.has("drift"):
            still = (fit.argument("drift") == 0).all(axis=-1)
            quantities["nu"] = _where_always(still, quantities["nu"])
    if fit.has("attraction"):
        for name in {"tau", "diffusion"} & set(quantities):
            quantities[name] = _where_always(fit.argument("attraction") == 0, quantities[name])
        ratio = oscillation(fit)
        friction, attraction = _with_animals(beta, fit.argument("attraction"))
        with np.errstate(all="ignore"):
            fast = friction * (1 + np.sqrt(1 - ratio)) / 2
            real = (ratio > 0) & (ratio <= 1)
            quantities["tau_position"] = _where_always(real, fast / attraction)
            quantities["tau_velocity"] = _where_always(real, 1 / fast)
    return quantities


@once
def derived_quantities(fit: Fit) -> dict[str, Floats]:
    """Each is (chain, draw), (chain, draw, state) or (chain, draw, animal, state).

    A quantity is NaN for the states where it has no meaning, and left out if that is all of them.
    """
    quantities = _movement_quantities(fit)
    if fit.path_name is not None:
        rates, jump_probs = fit.argument("rates"), fit.argument("jump_probs")
        with np.errstate(divide="ignore"):
            quantities["dwell"] = 1 / rates
        if rates.ndim == jump_probs.ndim:
            jump_probs = jump_probs[:, :, None]
        elif rates.ndim == jump_probs.ndim - 2:
            rates = rates[:, :, None]
        quantities["budget"] = stationary_distribution(rates, jump_probs)
        bouts = np.count_nonzero(~np.isnan(fit.paths()), axis=-1)
        quantities["n_switches"] = bouts - len(fit.layout.segments)
    return {name: values for name, values in quantities.items() if not np.isnan(values).all()}
