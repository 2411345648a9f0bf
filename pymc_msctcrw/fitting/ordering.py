"""Numbering the states by how far they go in a typical gap, smallest first."""

import numpy as np
import xarray as xr

from ..kernels.jit import Floats, Ints
from ..kernels.paths import relabel
from ..kernels.transition import rms_displacement
from ..model.record import SEPARATOR


def _reorder_jumps(jump_probs: Floats, order: Ints) -> Floats:
    others = ~np.eye(len(order), dtype=bool)
    square = np.zeros(others.shape)
    square[others] = jump_probs.ravel()
    return square[np.ix_(order, order)][others].reshape(jump_probs.shape)


def order_states(posterior: xr.Dataset, interval: float) -> None:
    """Relabel each draw in place, by the geometric mean if the animals have their own values."""
    reach = rms_displacement(posterior["beta"].to_numpy(), posterior["sigma"].to_numpy(), interval)
    reach = np.log(reach).mean(axis=2) if reach.ndim == 4 else reach
    orders = np.argsort(reach, axis=-1, kind="stable")
    unordered = np.argwhere((np.diff(orders, axis=-1) < 0).any(axis=-1))
    for name, data in posterior.items():
        values, parameter = data.to_numpy(), str(name).rpartition(SEPARATOR)[2]
        for draw in map(tuple, unordered):
            if parameter.startswith(("beta", "sigma", "rates")):
                values[draw] = values[draw][..., orders[draw]]
            elif parameter == "jump_probs":
                values[draw] = _reorder_jumps(values[draw], orders[draw])
            elif parameter == "path":
                values[draw] = relabel(values[draw], np.argsort(orders[draw]))
