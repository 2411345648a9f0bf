"""The errors' weights in a few draws, for a trace that leaves them out of the rest.

There is one for each fix, so in every draw they would be most of the trace. They cannot be
recomputed exactly, but positions need only some hundreds of draws.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from .._compat import Trace, groups, make_trace
from ..kernels.jit import Floats, Ints
from ..model.graph import is_drawn_by
from ..model.record import KEPT_WEIGHTS, SEPARATOR, WEIGHTS_PLACE, part_name
from ..model.weights_rv import WeightsRV

_MOST_IN_CHAIN = 200


def with_kept_weights(idata: Trace, owner: str, kept: Floats, places: Ints) -> Trace:
    """The trace, with the rows of `kept` that the (chain, draw) `places` refer to."""
    datasets, name = groups(idata), part_name(owner, KEPT_WEIGHTS)
    used, renumbered = places >= 0, np.full(places.shape, -1)
    renumbered[used] = np.arange(used.sum())
    rows = xr.DataArray(kept[places[used]], dims=(f"{name}_draw", f"{name}_row"))
    constants = datasets["constant_data"].drop_vars(name, errors="ignore")
    datasets["constant_data"] = constants.assign({name: rows})
    datasets["sample_stats"] = datasets["sample_stats"].assign(
        {part_name(owner, WEIGHTS_PLACE): (("chain", "draw"), renumbered)}
    )
    return make_trace(datasets, idata.attrs)


def with_joined_weights(joined: Trace, runs: Sequence[Trace], owner: str, stride: int) -> Trace:
    """For a trace that has every `stride`th draw of one run and then another."""
    kept: list[Floats] = []
    each = []
    for run in map(groups, runs):
        own = run["sample_stats"][part_name(owner, WEIGHTS_PLACE)].to_numpy()
        each.append(np.where(own >= 0, own + sum(len(rows) for rows in kept), -1))
        kept.append(run["constant_data"][part_name(owner, KEPT_WEIGHTS)].to_numpy())
    places = np.hstack(each)[:, stride - 1 :: stride]
    for chain in places:
        used = np.flatnonzero(chain >= 0)
        chain[used[np.arange(len(used)) % -(-len(used) // _MOST_IN_CHAIN) > 0]] = -1
    return with_kept_weights(joined, owner, np.concatenate(kept), places)


def place_stat(weights: str) -> str:
    return part_name(weights.rpartition(SEPARATOR)[0], WEIGHTS_PLACE)


def checksum(weights: Floats) -> int:
    return int(weights.view(np.int64).sum())


class WeightKeeper:
    """A callback for `pm.sample`, which passes each draw on to the user's own.

    After Ctrl-C, PyMC numbers the chains afresh. So a draw finds its weights by their checksum,
    which travels with it as a sampler statistic.
    """

    def __init__(
        self, names: list[str], draws: int, tune: int, callback: Callable[..., None] | None
    ) -> None:
        self._tune, self._callback = tune, callback
        self._stride = -(-draws // _MOST_IN_CHAIN) | 1  # odd, so thinning by 2 leaves half of them
        self._kept: dict[str, dict[int, Floats]] = {name: {} for name in names}

    def __call__(self, trace: Any, draw: Any) -> None:
        index = draw.draw_idx - self._tune
        if index >= 0 and index % self._stride == 0:
            for name, kept in self._kept.items():
                kept[checksum(draw.point[name])] = draw.point[name].astype(np.float32)
        if self._callback is not None:
            self._callback(trace=trace, draw=draw)

    def added_to(self, idata: Trace) -> Trace:
        for name, kept in self._kept.items():
            found = groups(idata)["sample_stats"][place_stat(name)].to_numpy()
            places = pd.Index(list(kept)).get_indexer(found.ravel()).reshape(found.shape)
            places[:, np.arange(places.shape[1]) % self._stride > 0] = -1
            owner = name.rpartition(SEPARATOR)[0]
            idata = with_kept_weights(idata, owner, np.array(list(kept.values())), places)
        return idata


def weights_left_out(model: pm.Model, var_names: Sequence[str] | None) -> list[str]:
    weights = [rv.name for rv in model.free_RVs if is_drawn_by(rv, WeightsRV)]
    return [] if var_names is None else [name for name in weights if name not in var_names]
