"""Paths as tables."""

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats
from ..kernels.paths import bouts_of
from ..tracks.inside import layout_of
from ..tracks.queries import time_at
from ..tracks.tracks import Tracks
from .trace import open_fit


def bout_table(tracks: Tracks, paths: Floats) -> pd.DataFrame:
    """`animal`, `state`, `start` and `end` of each bout, in one path or in several end to end."""
    segment, state, start, end = bouts_of(paths)
    segment %= len(layout_of(tracks).segments)
    animal = pd.Index(tracks.animals)[layout_of(tracks).segments[segment, 2]]
    times = {"start": time_at(tracks, segment, start), "end": time_at(tracks, segment, end)}
    return pd.DataFrame({"animal": animal, "state": state, **times})


def bouts(idata: Trace, *, name: str | None = None) -> pd.DataFrame:
    """Every bout, an unbroken interval in one state, in every posterior draw.

    A segment's first and last bouts are cut short by its ends, so they understate the dwell time.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        `chain`, `draw`, `animal`, `state`, `start` and `end`. `state` is its name if it has one,
        and else its number.
    """
    fit = open_fit(idata, name)
    paths = fit.paths()
    table, counts = bout_table(fit.tracks, paths), np.count_nonzero(~np.isnan(paths), axis=-1)
    indices = np.meshgrid(fit.posterior["chain"], fit.posterior["draw"], indexing="ij")
    for place, (column, index) in enumerate(zip(("chain", "draw"), indices, strict=True)):
        table.insert(place, column, np.repeat(index.ravel(), counts.ravel()))
    return table.assign(state=fit.label(table["state"].to_numpy()))
