import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from support import BETA, QUIET, SIGMA, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.steps.escape import escape_for
from pymc_msctcrw.steps.evaluator import Evaluator
from pymc_msctcrw.steps.violation import violation

TRACKS = small_tracks(60)
NO_COMPILER = {"mode": "FAST_COMPILE"}

RULES = {
    "few switches": lambda m: msc.n_switches(m["path"]) <= 1,
    "exactly 25": lambda m: pt.eq(msc.n_switches(m["path"]), 25),
    "a pattern": lambda m: pt.eq(msc.state_at_fixes(m["path"])[::5], np.arange(12) % 2).all(),
    "parameters": lambda m: (m["beta"][1] > 5 * m["beta"][0]) & (m["rates"] < 0.01).all(),
    "both": lambda m: (m["beta"][0] > 3) & pt.eq(msc.state_at_fixes(m["path"]), 1)[:20].all(),
}


def constrained(rule, **options):
    with pm.Model() as model:
        rates, beta = pm.LogNormal("rates", -2, shape=2), pm.LogNormal("beta", np.log(BETA))
        path = msc.StatePath("path", rates, tracks=TRACKS)
        msc.CTCRW("fixes", path, beta, SIGMA, observed=TRACKS, **options)
        obeyed = pm.Deterministic("obeyed", RULES[rule](model))
        pm.Potential("rule", pt.switch(obeyed, 0, -np.inf))
    return model


@pytest.mark.parametrize("rule", RULES)
def test_the_search_finds_an_allowed_start(rule):
    model = constrained(rule)
    is_obeyed, start = Evaluator(model, [model["obeyed"]], NO_COMPILER), model.initial_point()
    assert not is_obeyed(start)[0]
    assert is_obeyed(escape_for(model)(np.random.default_rng(0), start))[0]


@pytest.mark.parametrize(
    ("cores", "by_hand"), [(1, False), pytest.param(2, True, marks=pytest.mark.slow)]
)
def test_nuts_never_sees_the_forbidden_start_although_it_goes_first(cores, by_hand):
    with constrained("both", error_sd=0.1, error_df=4) as model:
        nuts = {"compile_kwargs": NO_COMPILER, "max_treedepth": 2}
        steps = [pm.NUTS([model["rates"]], **nuts), *([msc.PathStep()] if by_hand else [])]
        options = QUIET | {"cores": cores, "compile_kwargs": NO_COMPILER}
        idata = pm.sample(2, tune=1, chains=2, step=steps, **options)
    assert idata.posterior["obeyed"].all()


def test_sample_escapes_when_nuts_has_every_variable():
    with pm.Model():
        beta = pm.LogNormal("beta")
        msc.CTCRW("fixes", None, beta, 1.0, observed=TRACKS)
        pm.Potential("rule", pt.log(beta > 20))
        idata = msc.sample(2, 0, 1, compile_kwargs=NO_COMPILER, **QUIET)
    assert (idata.posterior["beta"] > 20).all()


def test_the_shortfall_shrinks_as_a_condition_comes_closer():
    x = pt.dvector()
    term = pt.switch((x > 5).any() | ~(x[0] > -20), -np.inf, 0)
    found = [
        violation(term).eval({x: at}, **NO_COMPILER) for at in ([9, 9], [6, 9], [6, 0], [0, 0])
    ]
    assert found[0] > found[1] > found[2] > found[3] == 0
