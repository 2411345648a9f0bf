"""What the animal was doing when."""

from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats, Ints
from ..kernels.paths import states_at
from ..tracks.queries import resolve
from .trace import Fit, once, open_fit


def probabilities_at(fit: Fit, at: Floats, bounds: Ints, draws: int | None) -> Floats:
    """(times, states). Segment g has the sorted times `at[bounds[g]:bounds[g + 1]]`."""
    layout, paths, chosen = fit.layout, fit.paths(), fit.thinned(draws)
    counts, rows = np.zeros((len(at), len(fit.states))), np.arange(len(at))
    for index in chosen:
        counts[rows, states_at(paths[index], layout.time, layout.segments, at, bounds)] += 1
    return counts / len(chosen)


@once
def probabilities_at_rows(fit: Fit) -> Floats:
    return probabilities_at(fit, fit.layout.time, fit.layout.bounds, None)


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
        From `fit`, `sample`, `pm.sample` or `load`.
    times : array or DataFrame, optional
        Any times within the segments, or a DataFrame of `animal` and `time`. Order and repeats
        are kept.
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
    fit = open_fit(idata, name)
    query = resolve(fit.tracks, times, every, animal)
    if times is None and every is None and animal is None:
        probabilities = probabilities_at_rows(fit)
    else:
        probabilities = probabilities_at(fit, query.at, query.bounds, None)[query.place]
    return query.table.join(
        pd.DataFrame(probabilities, columns=[f"p_{state}" for state in fit.states])
    )
