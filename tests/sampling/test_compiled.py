"""Which models run in compiled cycles. `steps/test_posterior.py` checks what those draw."""

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from support import BETA, QUIET, SIGMA, assert_mean, basic_model, small_tracks, two_animals

import pymc_msctcrw as msc
from pymc_msctcrw.sampling.plain_model import plain_model
from pymc_msctcrw.sampling.sample import build_steps, compile_cycles

UNCOMPILED = {"compile_kwargs": {"mode": "FAST_COMPILE"}}


def with_rates(rates, errors=None, **options):
    tracks, beta = small_tracks(), pm.LogNormal("beta", np.log(BETA), 0.5)
    path = msc.StatePath("path", rates, tracks=tracks, **options)
    msc.CTCRW("fixes", path, beta, SIGMA, observed=tracks, **errors or {})
    return path


def rates_of_another_path():
    with_rates([0.3, 0.2])
    return msc.StatePath("other", pm.Gamma("rates", 2, 5, shape=2), tracks=small_tracks()).name


def rates_beside_weights():
    return with_rates(pm.Gamma("rates", 2, 5, shape=2), {"error_sd": 0.1, "error_df": 4}).name


def share_of_weights():
    share = pm.Beta("share", 1, 20)
    with_rates([0.3, 0.2], {"error_sd": 0.1, "error_df": 4, "wild_share": share, "wild_scale": 9})
    return "fixes__weights"


@pytest.mark.parametrize(
    "declare",
    [
        lambda: with_rates(pm.Gamma("rates", 2, pm.Data("b", 5.0), shape=2)),
        lambda: with_rates([0.3, 0.2], rate_factor=pm.LogNormal("factor") * np.ones((30, 2))),
        lambda: pm.Potential("few", -0.1 * msc.n_switches(with_rates([0.3, 0.2]))),
    ],
    ids=["data in a conjugate prior", "a random rate factor", "a term on the path"],
)
def test_other_models_are_left_to_the_steps(declare):
    with pm.Model() as model:
        declare()
    assert plain_model(model, build_steps(model, dict(UNCOMPILED))) is None


@pytest.mark.parametrize("declare", [rates_of_another_path, rates_beside_weights, share_of_weights])
def test_the_conjugate_parent_of_an_observed_variable_is_left_to_its_step(declare):
    with pm.Model() as model:
        name = declare()
    model = pm.observe(model, {name: model.initial_point()[name]})
    assert plain_model(model, build_steps(model, dict(UNCOMPILED))) is None


@pytest.mark.slow
def test_compiled_cycles_draw_the_same_after_pickling():
    model = basic_model(small_tracks())
    steps, point = build_steps(model, {}), model.initial_point()
    compiled = compile_cycles(model, steps, quiet=True)
    while not compiled.is_ready:
        for step in steps:
            point, _ = step.step(point)
    copy = cloudpickle.loads(cloudpickle.dumps(compiled))
    (ours, _), (theirs, _) = compiled(point, 20), copy(point, 20)
    for name in point:
        np.testing.assert_array_equal(ours[name], theirs[name])
        assert not np.array_equal(ours[name], point[name], equal_nan=True)


@pytest.mark.slow
def test_parameters_by_animal_and_wild_fixes_match_the_steps():
    tracks = two_animals()
    with pm.Model():
        beta = pm.LogNormal("beta", np.log(BETA), 0.5, shape=(2, 2))
        sigma = pm.LogNormal("sigma", np.log(SIGMA), 0.5, shape=(2, 2))
        path = msc.StatePath("path", pm.Gamma("rates", 6, [[6, 4], [12, 20]]), tracks=tracks)
        errors = {"error_df": 4, "wild_share": pm.Beta("share", 2, 10), "wild_scale": 2}
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, error_sd=0.3, **errors)
        compiled = msc.sample(10_000, chains=1, thin=8, **QUIET).posterior
        by_steps = pm.sample(10_000, chains=1, **QUIET).posterior
    for name in ("beta", "sigma", "rates", "share"):
        ours, expected = np.log(compiled[name].values), np.log(by_steps[name].values)
        assert_mean(ours - expected, 0, label=name)
        assert_mean(ours**2 - expected**2, 0, label=name)
