import numpy as np
import pymc as pm
from matplotlib.figure import Figure
from scipy.stats import binom
from support import QUIET
from traces import known

import pymc_msctcrw as msc


def outside(idata):
    """For each panel, how many of the fixes' points lie outside the band, and of how many."""
    counts = []
    for panel in msc.plot_checks(idata, ax=Figure()):
        band = panel.collections[0].get_paths()[0].vertices
        limits = [(band[band[:, 0] == x, 1], y) for x, y in panel.lines[1].get_xydata()]
        counts.append([sum(not own.min() <= y <= own.max() for own, y in limits), len(limits)])
    return np.transpose(counts)


def test_the_true_model_passes_and_one_with_a_state_too_few_does_not():
    track, idata = known()
    with pm.Model():
        beta, sigma = pm.LogNormal("beta", 0, 2), pm.LogNormal("sigma", 0, 2)
        msc.CTCRW("fixes", None, beta, sigma, observed=track.tracks, error_sd=0.1)
        too_few = msc.sample(200, 200, 1, step=msc.MovementStep(), **QUIET)
    count, total = outside(idata).sum(axis=1)
    assert binom.sf(count - 1, total, 0.05) > 0.001
    count, total = outside(too_few)[:, [0, 2]]  # the speeds, and their autocorrelation
    assert (binom.sf(count - 1, total, 0.05) < 0.001).all()
