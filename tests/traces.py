"""A small trace with all that is awkward to show, and a way to make variants of any trace."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
from samples import fixes
from support import QUIET

import pymc_msctcrw as msc
from benchmarks.simulated import STUDY, FineTrack
from pymc_msctcrw._compat import groups, make_trace
from pymc_msctcrw.results.trace import FIT_ATTRIBUTE

ANIMALS = ["$x_{$", "<script>", "=1+1"]
STATES = ["_a", "$y^{$", "<b>"]


@cache
def awkward():
    """Tracks and a trace, which tests must not change.

    The animals' and states' names look like markup, and each animal has its own beta. Each crosses
    the date line, in longitudes past 180, and has two segments and rows with no position.
    """
    tables = [fixes(14, lon=179.975, lat=50 + i, id=name) for i, name in enumerate(ANIMALS)]
    table = pd.concat([table.drop(index=[7, 8, 9]) for table in tables])
    tracks = msc.read_tracks(table, animal="id").split("3h").with_times("90min")
    with pm.Model(coords={"state": STATES, "animal": tracks.animals}):
        beta = pm.LogNormal("beta", np.log([2, 1, 0.3]), 0.3, dims=("animal", "state"))
        path = msc.StatePath("path", [0.2, 0.3, 0.4], tracks=tracks)
        msc.CTCRW("fixes", path, beta, [0.5, 1, 1.5], observed=tracks, error_sd=0.05)
        return tracks, pm.sample(20, tune=20, chains=2, **QUIET)


def variant(idata, change=lambda posterior: posterior, **settings):
    """With a changed posterior, and with `settings` as `fit` would have recorded them."""
    datasets = groups(idata)
    datasets["posterior"] = change(datasets["posterior"])
    return make_trace(datasets, {FIT_ATTRIBUTE: json.dumps(settings)})


@cache
def known(seed=0):
    """A track whose whole course is known, and its trace under the true parameters."""
    track = FineTrack.simulated(seed, hours=200)
    with pm.Model(coords={"state": ["slow", "fast"]}):
        path = msc.StatePath("path", STUDY["rates"], tracks=track.tracks)
        msc.CTCRW("fixes", path, STUDY["beta"], STUDY["sigma"], observed=track.tracks, error_sd=0.1)
        return track, msc.sample(200, 100, 2, thin=2, **QUIET)
