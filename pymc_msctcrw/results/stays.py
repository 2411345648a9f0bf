"""A path as a table."""

import pandas as pd

from ..kernels.jit import Floats
from ..kernels.paths import stays
from ..tracks.queries import time_at
from ..tracks.tracks import Tracks


def stay_table(tracks: Tracks, path: Floats) -> pd.DataFrame:
    """`animal`, `state`, `start` and `end` of each stay."""
    segment, state, start, end = stays(path)
    animal = pd.Index(tracks.animals)[tracks._layout.segments[segment, 2]]
    times = {"start": time_at(tracks, segment, start), "end": time_at(tracks, segment, end)}
    return pd.DataFrame({"animal": animal, "state": state, **times})
