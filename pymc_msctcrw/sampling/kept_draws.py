"""The errors' weights and any true positions in a few draws, for a trace that leaves them out.

They have a value for each row, so in every draw they would be most of the trace. They cannot be
recomputed exactly, but results need only some hundreds of draws of them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from .._compat import Trace, groups, make_trace
from ..kernels.jit import Floats, Ints
from ..model.graph import is_drawn_by
from ..model.habitat_rv import HabitatRV
from ..model.record import kept_name, place_stat
from ..model.weights_rv import WeightsRV

_MOST_IN_CHAIN = 200


def with_kept(idata: Trace, variable: str, kept: Floats, places: Ints) -> Trace:
    """The trace, with those of the `kept` values that the (chain, draw) `places` refer to."""
    datasets, name = groups(idata), kept_name(variable)
    used, renumbered = places >= 0, np.full(places.shape, -1)
    renumbered[used] = np.arange(used.sum())
    dims = [f"{name}_{axis}" for axis in ("draw", "row", "axis")[: kept.ndim]]
    constants = datasets["constant_data"].drop_vars(name, errors="ignore")
    datasets["constant_data"] = constants.assign({name: (dims, kept[places[used]])})
    datasets["sample_stats"] = datasets["sample_stats"].assign(
        {place_stat(variable): (("chain", "draw"), renumbered)}
    )
    return make_trace(datasets, idata.attrs)


def with_kept_joined(joined: Trace, runs: Sequence[Trace], variable: str, stride: int) -> Trace:
    """For a trace that has every `stride`th draw of one run and then another."""
    kept: list[Floats] = []
    each = []
    for run in map(groups, runs):
        own = run["sample_stats"][place_stat(variable)].to_numpy()
        each.append(np.where(own >= 0, own + sum(len(rows) for rows in kept), -1))
        kept.append(run["constant_data"][kept_name(variable)].to_numpy())
    places = np.hstack(each)[:, stride - 1 :: stride]
    for chain in places:
        used = np.flatnonzero(chain >= 0)
        chain[used[np.arange(len(used)) % -(-len(used) // _MOST_IN_CHAIN) > 0]] = -1
    return with_kept(joined, variable, np.concatenate(kept), places)


def checksum(values: Floats) -> int:
    return int(values.view(np.int64).sum())


class Keeper:
    """A callback for `pm.sample`, which passes each draw on to the user's own.

    After Ctrl-C, PyMC numbers the chains afresh. So a draw finds its values by their checksum,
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
                values = draw.point[name]  # a rounded position could fall on the land
                kept[checksum(values)] = values.astype(np.float32 if values.ndim == 1 else float)
        if self._callback is not None:
            self._callback(trace=trace, draw=draw)

    def added_to(self, idata: Trace) -> Trace:
        for name, kept in self._kept.items():
            found = groups(idata)["sample_stats"][place_stat(name)].to_numpy()
            places = pd.Index(list(kept)).get_indexer(found.ravel()).reshape(found.shape)
            places[:, np.arange(places.shape[1]) % self._stride > 0] = -1
            idata = with_kept(idata, name, np.array(list(kept.values())), places)
        return idata


def variables_by_row(model: pm.Model) -> list[str]:
    return [rv.name for rv in model.free_RVs if is_drawn_by(rv, WeightsRV | HabitatRV)]


def left_out_of(model: pm.Model, var_names: Sequence[str] | None) -> list[str]:
    return [] if var_names is None else [n for n in variables_by_row(model) if n not in var_names]
