"""What the animal was doing when."""

from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.paths import states_at
from ..tracks.queries import resolve
from .diagnosis import warn_if_full
from .reading import Fit


def state_probabilities(
    idata: Trace,
    *,
    times: Any = None,
    every: Any = None,
    animal: str | None = None,
    name: str | None = None,
) -> pd.DataFrame:
    """The posterior probability of each state, at the rows of the tracks by default.

    Parameters
    ----------
    idata : trace
    times : array, or DataFrame of `animal` and `time`, optional
        Order and repeats are kept.
    every : duration or number, optional
        A regular grid over each segment, such as "30min".
    animal : str, optional
        Needed with an array of `times` if there are several animals.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        `animal`, `time`, and `p_<state>` for each state.
    """
    fit = Fit(idata, name)
    warn_if_full(idata)
    layout, query = fit.tracks._layout, resolve(fit.tracks, times, every, animal)
    counts, rows = np.zeros((len(query.at), len(fit.states))), np.arange(len(query.at))
    for chain in fit.paths():
        for path in chain:
            counts[rows, states_at(path, layout.time, layout.segments, query.at, query.bounds)] += 1
    shares = counts[query.place] / np.prod(fit.shape)
    return query.table.join(pd.DataFrame(shares, columns=[f"p_{state}" for state in fit.states]))
