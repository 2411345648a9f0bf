"""How the animals spent their time."""

from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.paths import sufficient_statistics
from ..results.intervals import mean_and_interval
from ..results.trace import open_fit
from ..tracks.grouping import group_time
from .tables import affordable_draws, by_group_and_state

_DRAWS = 2000


def activity_budget(idata: Trace, *, by: Any = None, name: str | None = None) -> pd.DataFrame:
    """The share of the tracked time that was spent in each state.

    It counts time, not fixes, and so includes the gaps within a segment. `summary`'s `budget` is
    instead the share that the rates would give in the long run.

    Parameters
    ----------
    idata : trace
        From `fit`, `decode`, `sample`, `pm.sample` or `load`.
    by : str or list of str, optional
        "animal", "day", "hour" (of the day), or a column of the tracks. Days and hours are in UTC;
        for local time, use "solar_hour". A column's value holds until the
        next row, and a column with over 24 different numbers is cut into intervals.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        The columns in `by`, `state`, `mean`, `lower` and `upper` (the central 95%), and the time
        `tracked` in the group.
    """
    fit = open_fit(idata, name)
    groups, paths, by_stretch = (
        group_time(fit.tracks, by),
        fit.paths(),
        np.array([1, len(fit.states)]),
    )
    chosen = fit.thinned(affordable_draws(fit, groups, _DRAWS))
    shares = np.empty((len(chosen), len(groups.table), len(fit.states)))
    for share, index in zip(shares, chosen, strict=True):
        spent = sufficient_statistics(paths[index], groups.time, groups.segments, by_stretch)[
            ..., 0
        ]
        share[:] = np.transpose([groups.totals(own) for own in spent.T])
        share /= share.sum(axis=1, keepdims=True)
    return by_group_and_state(fit, groups, mean_and_interval(shares))
