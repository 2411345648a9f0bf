"""Numbering the states by how far they go in a typical gap, smallest first."""

from typing import Any

import numpy as np
import xarray as xr

from ..kernels.jit import Floats, Ints
from ..kernels.paths import relabel
from ..kernels.transition import rms_displacement
from ..model.record import SEPARATOR
from ..results.relabelling import LEAST_MATCHED, match_states

_DISTINCT = 3.0  # SDs between two states


def _reorder_pairs(values: Floats, order: Ints) -> Floats:
    """They end in a number for each pair of states, laid out as `jump_probs` is."""
    others = ~np.eye(len(order), dtype=bool)
    place = np.zeros(others.shape, np.int64)
    place[others] = np.arange(others.sum())
    return values.reshape(-1, others.sum())[:, place[np.ix_(order, order)][others]].reshape(
        values.shape
    )


def _orders(features: Floats) -> Ints:
    """From (draws, states, 2): the log of how far each state goes over one gap and over ten.

    Two states may go about as far in one gap, and differ plainly over ten. Sorting each draw would
    then mix them. So such states are told apart first, and sorted by their means.
    """
    orders = np.argsort(features[..., 0], axis=-1, kind="stable")
    if len(features) < LEAST_MATCHED or not np.isfinite(features).all():
        return orders
    matched, centres, distance = match_states(np.take_along_axis(features, orders[..., None], 1))
    slowest_first = np.argsort(centres[:, 0], kind="stable")
    matched, distance = matched[:, slowest_first], distance[np.ix_(slowest_first, slowest_first)]
    misplaced = (distance[np.arange(len(centres)), matched] > _DISTINCT).any(axis=1)
    return np.where(np.expand_dims(misplaced, 1), np.take_along_axis(orders, matched, 1), orders)


def order_states(posterior: xr.Dataset, interval: float, labelled: Any = ()) -> None:
    """Relabel each draw in place, by the geometric mean if the animals have their own values.

    The `labelled` states, which known states have named, keep their places.
    """
    free = np.setdiff1d(np.arange(posterior["beta"].shape[-1]), labelled)
    if len(free) < 2:
        return
    beta, sigma = posterior["beta"].to_numpy(), posterior["sigma"].to_numpy()
    displacement = np.log(
        np.stack([rms_displacement(beta, sigma, n * interval) for n in (1, 10)], -1)
    )
    displacement = displacement.mean(axis=2) if displacement.ndim == 5 else displacement
    orders = np.tile(np.arange(displacement.shape[2]), (*displacement.shape[:2], 1))
    among_free = _orders(displacement[:, :, free].reshape(-1, len(free), 2))
    orders[..., free] = free[among_free].reshape(*orders.shape[:2], -1)
    unordered = np.argwhere((np.diff(orders, axis=-1) < 0).any(axis=-1))
    for name, data in posterior.items():
        values, parameter = data.to_numpy(), str(name).rpartition(SEPARATOR)[2]
        is_by_pair = data.dims[-1] in ("other_state", "switch") or parameter == "jump_probs"
        is_by_pair |= parameter == "rate_factor_effects" and values.ndim == 5
        for draw in map(tuple, unordered):
            if is_by_pair:
                values[draw] = _reorder_pairs(values[draw], orders[draw])
            elif data.dims[-1] == "state" or parameter.startswith(("beta", "sigma", "rate")):
                values[draw] = values[draw][..., orders[draw]]
            elif parameter == "path":
                values[draw] = relabel(values[draw], np.argsort(orders[draw]))
