"""The simulated track behind `msctcrw fit --example`."""

import numpy as np

from ..standalone.simulation import simulate
from ..tracks.tracks import Tracks

TRUTH = {"beta": [1.0, 0.3], "sigma": [1.0, 3.0], "rates": [0.03, 0.03], "error_sd": 0.05}


def example_tracks() -> Tracks:
    """The paper's simulation study, with a little measurement error: 1,000 irregular fixes."""
    rng = np.random.default_rng(2019)
    time = np.sort(rng.choice(10_000, 1000, replace=False)) / 10
    return simulate(time, random_seed=rng, **TRUTH)  # type: ignore[arg-type]
