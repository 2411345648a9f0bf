import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.transforms import ordered
from pymc.exceptions import SamplingError
from support import BETA, QUIET, RATES, SIGMA, basic_model, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.sampling.sample import build_steps

TRACKS = small_tracks()
NO_COMPILER = {"compile_kwargs": {"mode": "FAST_COMPILE"}}


def assigned(model):
    steps = build_steps(model, dict(NO_COMPILER))
    return {model.values_to_rvs[v].name: type(step).__name__ for step in steps for v in step.vars}


def test_each_variable_gets_its_step():
    with pm.Model() as model:
        scale = pm.HalfNormal("scale")
        rates = pm.Gamma("rates", 2, scale, shape=3)
        jumps = pm.Dirichlet("jumps", np.ones((3, 2)))
        path = msc.StatePath("path", pm.Deterministic("same", rates), jumps, tracks=TRACKS)
        beta = pm.math.exp(pm.Normal("log_beta", shape=3))
        sigma = [pm.HalfNormal("sigma"), 1, 2]
        msc.CTCRW("fixes", path, beta, sigma, observed=TRACKS, error_sd=pm.HalfNormal("error"))
        pm.Deterministic("dwell", 1 / rates)
    assert assigned(model) == {
        **dict.fromkeys(["log_beta", "sigma", "error"], "MovementStep"),
        **{"scale": "NUTS", "rates": "RateStep", "jumps": "JumpStep", "path": "PathStep"},
    }
    assert issubclass(msc.MovementStep, pm.Metropolis)


@pytest.mark.parametrize(
    "spoiler", ["potential", "child", "scaled", "beta", "jumps", "second path", "ordered", "bare"]
)
def test_rate_step_claims_nothing_that_is_not_conjugate(spoiler):
    options = {"ordered": {"transform": ordered}, "bare": {"default_transform": None}}
    with pm.Model() as model:
        rates = pm.Gamma("rates", [2, 3, 4], 5, **options.get(spoiler, {}))
        jumps = pm.math.softmax(rates[:, None] * [0, 1], axis=1) if spoiler == "jumps" else None
        path = msc.StatePath(
            "path", rates * 2 if spoiler == "scaled" else rates, jumps, tracks=TRACKS
        )
        msc.CTCRW(
            "fixes", path, rates if spoiler == "beta" else [1, 2, 3], [1, 2, 3], observed=TRACKS
        )
        if spoiler == "potential":
            pm.Potential("penalty", -rates.sum())
        if spoiler == "child":
            pm.Normal("child", rates[0])
        if spoiler == "second path":
            msc.StatePath("other", rates, tracks=TRACKS)
        with pytest.raises(ValueError, match="RateStep cannot sample rates"):
            msc.RateStep([rates])
    assert assigned(model)["rates"] in ("NUTS", "MovementStep")


def test_jump_step_claims_nothing_that_is_not_conjugate():
    with pm.Model() as model:
        jumps = pm.Dirichlet("jumps", np.ones((3, 2)))
        msc.StatePath("path", [1, 1, 1], jumps, tracks=TRACKS)
        pm.Categorical("seen", jumps[0], observed=[0, 0, 1])
    assert assigned(model)["jumps"] == "NUTS"


@pytest.mark.parametrize(("size", "step"), [(2, "MovementStep"), (17, "NUTS")])
def test_one_state_with_a_force_goes_to_nuts_only_with_many_numbers(size, step):
    with pm.Model() as model:
        drift = pm.Normal("drift", shape=size)[:2]
        msc.CTCRW("fixes", None, 1.0, 1.0, observed=TRACKS, drift=drift)
    assert assigned(model) == {"drift": step}


def test_steps_survive_an_intervention():
    model = pm.do(basic_model(TRACKS), {"sigma": SIGMA})
    assert assigned(model) == {"beta": "MovementStep", "rates": "RateStep", "path": "PathStep"}


@pytest.mark.slow
def test_importing_changes_nothing_for_other_models():
    script = """
import pymc as pm
def draws():
    with pm.Model():
        pm.Poisson("n", pm.Gamma("g", 2, 1) * pm.Dirichlet("d", [1.0, 1.0])[0])
        idata = pm.sample(20, tune=20, chains=1, random_seed=1, progressbar=False,
                          compile_kwargs={"mode": "FAST_COMPILE"})
    return idata.posterior["g"].values.tolist(), sorted(idata.sample_stats.data_vars)
before = draws()
import pymc_msctcrw
assert draws() == before
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("sample", [pm.sample, msc.sample])
@pytest.mark.parametrize("sampler", ["nutpie", "numpyro"])
def test_external_samplers_are_refused(sample, sampler):
    with pytest.raises(ValueError, match=f"nuts_sampler='{sampler}'.*Leave nuts_sampler out"):
        sample(model=basic_model(TRACKS), nuts_sampler=sampler)


@pytest.mark.parametrize("mode", ["FAST_COMPILE", "NUMBA"])
@pytest.mark.parametrize("step", [pm.Metropolis, pm.Slice])
def test_a_stock_step_may_not_take_the_path(step, mode):
    with basic_model(TRACKS) as model, pytest.raises(ValueError, match="Only PathStep"):
        step([model["path"]], compile_kwargs={"mode": mode})


def test_steps_refuse_variables_that_are_not_theirs():
    with (
        basic_model(TRACKS) as model,
        pytest.raises(ValueError, match="PathStep cannot sample beta"),
    ):
        msc.PathStep([model["beta"]])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("fault", ["tied", "negative beta", "negative rates"])
def test_an_impossible_start_is_refused(fault):
    with pm.Model():
        beta = pm.LogNormal("beta", shape=2, transform=ordered) if fault == "tied" else BETA
        path = msc.StatePath("path", [-1, 1] if fault == "negative rates" else RATES, tracks=TRACKS)
        msc.CTCRW(
            "fixes", path, [-1, 1] if fault == "negative beta" else beta, SIGMA, observed=TRACKS
        )
        with pytest.raises(SamplingError, match="starting values.*initval"):
            pm.sample(**QUIET, **NO_COMPILER)


def test_unobserved_fixes_with_a_child_are_refused():
    with pm.Model():
        fixes = msc.CTCRW("fixes", None, 1.0, 1.0, tracks=TRACKS)
        pm.Normal("sighting", fixes[3, 0], observed=1.0)
        with pytest.raises(ValueError, match="sighting depends on it"):
            pm.sample(**QUIET)
