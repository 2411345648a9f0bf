"""Reference cases, small models and statistical assertions that the tests share."""

import json
import os
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.parameters import DECLARED, Parameters

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
REAL_DATA = Path(os.environ.get("MSCTCRW_REAL_TRACKS", ROOT.parent / "shared" / "data"))

QUIET = {"progressbar": False, "compute_convergence_checks": False, "cores": 1, "random_seed": 1}
BETA, SIGMA, RATES = [1.0, 0.3], [1.0, 3.0], [0.3, 0.2]


def real_file(name):
    if not (REAL_DATA / name).exists():
        pytest.skip(f"{name} belongs to others and is not shipped; see MSCTCRW_REAL_TRACKS")
    return REAL_DATA / name


def cases(file, *groups):
    loaded = json.loads((REFERENCE / file).read_text())
    return {case["name"]: case for case in loaded if case["group"] in groups}


def case_tracks(case):
    xy = np.array(case["xy"], dtype=float)
    return msc.Tracks.from_arrays(case["time"], xy, error_cov=case.get("error_cov"))


def reference_track(name):
    table = pd.read_csv(REFERENCE / name)
    return msc.Tracks.from_arrays(table.time, table[["x", "y"]]), table.true_state.to_numpy()


def small_tracks(rows=30, seed=0, **options):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.exponential(1, rows))
    return msc.simulate(time, BETA, SIGMA, RATES, random_seed=rng, **options)


def two_animals(rows=20):
    time = np.tile(np.arange(rows, dtype=float), 2)
    blank = msc.Tracks.from_arrays(
        time, np.zeros((2 * rows, 2)), animal=np.repeat(["a", "b"], rows)
    )
    return msc.simulate(blank, BETA, SIGMA, RATES, random_seed=3)


def basic_model(tracks, max_switches=None, **options):
    with pm.Model(coords={"state": ["slow", "fast"]}) as model:
        beta = pm.LogNormal("beta", np.log(BETA), 0.5, dims="state")
        sigma = pm.LogNormal("sigma", np.log(SIGMA), 0.5, dims="state")
        rates = pm.Gamma("rates", 2, 5, dims="state")
        path = msc.StatePath("path", rates, tracks=tracks, max_switches=max_switches)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, **options)
    return model


def monte_carlo_error(draws):
    """Of the mean of each element of a (chain, draw, ...) array."""
    columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1).astype(float), -1, 0)
    errors = [c.std() / np.sqrt(az.ess(c, method="mean")) if np.ptp(c) else 0.0 for c in columns]
    return np.reshape(errors, draws.shape[2:])


def assert_mean(draws, expected, expected_error=0.0, label=""):
    """Within 4.5 of the two Monte Carlo errors combined."""
    draws = np.asarray(draws, dtype=float)
    error = np.hypot(monte_carlo_error(draws), expected_error)
    difference = np.abs(draws.mean(axis=(0, 1)) - expected)
    assert (difference <= 4.5 * error).all(), f"{label}: off by {difference / error} errors"


def kernel_parameters(time, segments, error, **movement):
    arrays = {name: np.array(movement.get(name, []), float) for name in DECLARED}
    return Parameters(**arrays, error=error, time=time, segments=segments)


def central_differences(function, point, h=1e-3):
    """With five points, so that the error is of order h^4."""
    weights = {-2: 1, -1: -8, 1: 8, 2: -1}
    slopes = [
        sum(weight * function(point + k * h * unit) for k, weight in weights.items()) / (12 * h)
        for unit in np.eye(len(point))
    ]
    return np.array(slopes)
