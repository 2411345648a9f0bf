import numpy as np
import pymc as pm
from support import QUIET, small_tracks

import pymc_msctcrw as msc


def test_a_sparse_prior_stays_sparse_in_a_state_with_no_exits():
    with pm.Model():
        jumps = pm.Dirichlet("jumps", np.full((3, 2), 0.001))
        msc.StatePath("path", [0, 0, 0], jumps, tracks=small_tracks(2))
        draws = pm.sample(300, tune=0, chains=1, **QUIET).posterior["jumps"].values
    # Under Beta(0.001, 0.001), 0.2% of the mass lies between 0.1 and 0.9.
    assert np.mean(np.abs(draws - 0.5) < 0.4) < 0.02
