"""A bare pm.sample against posteriors computed by importance sampling."""

import json

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.transforms import ordered
from support import QUIET, REFERENCE, assert_mean, case_tracks, cases, monte_carlo_error

import pymc_msctcrw as msc
from pymc_msctcrw.sampling import compiled
from pymc_msctcrw.steps import guide
from pymc_msctcrw.steps.mixture import Mixture

CASES = cases("posterior.json", "core", "composed")
DRAWS = 20_000
MORE_DRAWS = {
    "pairwise_rate_factor": 40_000,
    "hierarchical_rates": 40_000,
    "second_data_stream": 40_000,
}  # to reach 3% of an SD


def rates_prior(case):
    match case["name"]:
        case "fast_switching":
            return pm.Gamma("rates", 6, 2, shape=2)
        case "lognormal_rates":
            return pm.LogNormal("rates", np.log(0.3), 0.8, shape=2)
        case "hierarchical_rates":
            return pm.Gamma("rates", 2, pm.LogNormal("scale", np.log(5), 0.7), shape=2)
        case "ordered_gamma_rates":
            return pm.Gamma("rates", 2, 5, shape=2, transform=ordered, initval=[0.2, 0.4])
        case "covariate_on_rates":
            return pm.Gamma("base", 2, 5, shape=2)
    return pm.Gamma("rates", 2, 5, shape=len(case.get("beta_median", [1, 0.3])))


def build(case, general=False):
    tracks = case_tracks(case)
    with pm.Model() as model:
        beta = pm.LogNormal("beta", np.log(case["beta_median"]), 0.5)
        sigma = pm.LogNormal("sigma", np.log(case["sigma_median"]), 0.5)
        rates, jump_probs, error = rates_prior(case), None, None
        if "concentration" in case:
            jump_probs = pm.Dirichlet("jump_probs", np.array(case["concentration"], float))
        if case["name"] == "three_states":
            error = pm.LogNormal("error", np.log(0.2), 0.5)
        options = {key: case[key] for key in ("known_states", "rate_factor") if key in case}
        if "covariate" in case:
            effect = pm.Normal("effect", 0, 1, shape=2)
            options["rate_factor"] = pm.math.exp(effect * np.c_[case["covariate"]])
        known = np.array(options.pop("known_states", -1) if general else -1)
        path = msc.StatePath("path", rates, jump_probs, tracks=tracks, **options)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, error_sd=error)
        state = pm.Deterministic("state", msc.state_at_fixes(path))
        pm.Deterministic("n_switches", msc.n_switches(path))
        if "dwell" in case:
            pm.Exponential("dwell", rates[0], observed=case["dwell"])
        if "depth" in case:
            mean, depth = pm.Normal("depth_mean", [1, -1], 1), case["depth"]
            if general:
                pm.Normal("depth", mean[state], 1.5, observed=depth)
            else:
                msc.StateDependent("depth", path, pm.Normal.dist(mean, 1.5), observed=depth)
        if known.ndim:
            allowed = (known < 0) | pm.math.eq(state, known)
            pm.Potential("known", pm.math.switch(allowed, 0, -np.inf))
    return model


def exhaustive(name):
    return pytest.param(name, marks=pytest.mark.exhaustive)


def slow(name):
    return pytest.param(name, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "name",
    [
        "gamma_rates",
        slow("three_states"),
        exhaustive("fast_switching"),
        exhaustive("lognormal_rates"),
        exhaustive("hierarchical_rates"),
        exhaustive("gamma_rates_with_a_second_child"),
        exhaustive("ordered_gamma_rates"),
        slow("second_data_stream"),
        slow("known_state"),
        exhaustive("covariate_on_rates"),
        exhaustive("pairwise_rate_factor"),
        exhaustive("second_data_stream, general"),
        exhaustive("known_state, general"),
    ],
)
def test_posterior_matches(name):
    name, _, general = name.partition(", ")
    assert_posterior(CASES[name], general)


@pytest.mark.parametrize("name", [slow(n) if n == "three_states" else exhaustive(n) for n in CASES])
def test_the_learnt_moves_match_by_themselves(name, monkeypatch):
    """After tuning, only guided sweeps move the path, and only Langevin steps beta and sigma."""
    usual = Mixture.plan
    monkeypatch.setattr(guide, "_UNGUIDED_SHARE", 0.0)
    monkeypatch.setattr(
        Mixture,
        "plan",
        lambda self, rng, tune: usual(self, rng, tune) if tune else [self.langevin] * 2,
    )
    assert_posterior(CASES[name])


def sample_compiled(model, monkeypatch, thin=4):
    """With both joint moves in every cycle. Fails if the steps make any of the kept draws."""
    usual = Mixture.plan
    monkeypatch.setattr(compiled, "_GAPS_FOR_A_STRETCH", 1e6)
    monkeypatch.setattr(compiled, "_USEFUL_SHIFT", 1e-9)
    monkeypatch.setattr(
        Mixture, "plan", lambda self, rng, tune: usual(self, rng, tune) if tune else pytest.fail()
    )
    return msc.sample(DRAWS, tune=500, chains=1, thin=thin, model=model, **QUIET)


@pytest.mark.parametrize(
    "name",
    [
        "fast_switching",
        slow("three_states"),
        slow("known_state"),
        exhaustive("gamma_rates"),
        exhaustive("pairwise_rate_factor"),
    ],
)
def test_compiled_cycles_match(name, monkeypatch):
    assert_draws(sample_compiled(build(CASES[name]), monkeypatch), CASES[name])


HEAVY = json.loads((REFERENCE / "heavy_tails.json").read_text())
HEAVY_TAILS = [slow(HEAVY[0]), *map(exhaustive, HEAVY[1:])]


def build_with_heavy_tails(case):
    tracks, error, df = case_tracks(case), case["error_sd"], 3
    with pm.Model() as model:
        beta = pm.LogNormal("beta", np.log([1, 0.3]), 0.5)
        sigma = pm.LogNormal("sigma", np.log([1, 3]), 0.5)
        path = msc.StatePath("path", pm.Gamma("rates", 2, 5, shape=2), tracks=tracks)
        if case["name"] == "estimated_tails":
            error = pm.LogNormal("error", np.log(error), 0.5)
            df = pm.Deterministic("df", 1 + pm.Gamma("above_one", 2, 0.5))
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, error_sd=error, error_df=df)
        pm.Deterministic("state", msc.state_at_fixes(path))
        pm.Deterministic("n_switches", msc.n_switches(path))
    return model


@pytest.mark.parametrize("case", HEAVY_TAILS, ids=lambda case: case["name"])
def test_heavy_tails_match_with_their_positions(case):
    draws = 3 * DRAWS  # to reach 3% of an SD
    idata = pm.sample(draws, tune=1000, chains=1, model=build_with_heavy_tails(case), **QUIET)
    tracks = msc.impute(idata, DRAWS, random_seed=0)
    position = tracks[["x", "y"]].to_numpy().reshape(1, DRAWS, -1, 2)
    assert_draws(idata, case, position=position)
    predicted, expected = msc.predict(idata, draws=DRAWS), case["expected"]["position"]
    assert_mean(position, predicted[["x", "y"]].to_numpy())
    np.testing.assert_allclose(predicted[["x_sd", "y_sd"]], expected["sd"], rtol=0.1)


@pytest.mark.parametrize("case", HEAVY_TAILS[:2], ids=lambda case: case["name"])
def test_compiled_cycles_match_with_heavy_tails(case, monkeypatch):
    idata = sample_compiled(build_with_heavy_tails(case), monkeypatch, 16)  # for 3% of an SD
    assert_draws_and_positions(idata, case)


COVARIATES = {c["name"]: c for c in json.loads((REFERENCE / "covariates.json").read_text())}


def build_with_covariates(case, as_factor):
    """`as_factor` makes a factor from a design and its effects."""
    tracks, on_rates, options = case_tracks(case), {}, {"error_sd": case.get("error_sd")}
    with pm.Model() as model:
        beta = pm.LogNormal("beta", np.log(case.get("beta_median", [1, 0.3])), 0.5)
        sigma = pm.LogNormal("sigma", np.log(case.get("sigma_median", [1, 3])), 0.5)
        if "wind" in case:
            options["flow"] = pm.Normal("carry", 0.5, 0.5) * np.array(case["wind"])
        elif "effect" in case["expected"]:
            effects = pm.Normal("effect", 0, 1, shape=2)[None]
            on_rates["rate_factor"] = as_factor(np.c_[case["covariate"]], effects)
        else:
            for name in ("beta", "sigma"):
                effects = pm.Normal(f"on_{name}", 0, 0.7, shape=2)[None]
                options[f"{name}_factor"] = as_factor(np.c_[case["covariate"]], effects)
        path = msc.StatePath("path", rates_prior(case), tracks=tracks, **on_rates)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, **options)
        pm.Deterministic("state", msc.state_at_fixes(path))
        pm.Deterministic("n_switches", msc.n_switches(path))
    return model


def assert_draws_and_positions(idata, case):
    position = msc.impute(idata, DRAWS, random_seed=0)[["x", "y"]].to_numpy()
    assert_draws(idata, case, position=position.reshape(1, DRAWS, -1, 2))


@pytest.mark.parametrize("name", [slow("covariate_on_movement"), exhaustive("flow")])
def test_covariates_on_movement_match(name):
    model = build_with_covariates(COVARIATES[name], lambda x, effects: pm.math.exp(x * effects))
    idata = pm.sample(2 * DRAWS, tune=1000, chains=1, model=model, **QUIET)
    assert_draws_and_positions(idata, COVARIATES[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["covariate_on_movement", "covariate_on_rates"])
def test_compiled_cycles_match_with_log_linear_factors(name, monkeypatch):
    case = (CASES | COVARIATES)[name]
    idata = sample_compiled(build_with_covariates(case, msc.log_linear), monkeypatch)
    assert not [key for key in idata.posterior.data_vars if key.endswith("_factor")]
    assert_draws_and_positions(idata, case)


def assert_posterior(case, general=False):
    idata = pm.sample(
        MORE_DRAWS.get(case["name"], DRAWS),
        tune=1000,
        chains=1,
        model=build(case, general),
        **QUIET,
    )
    assert ("path_other_terms" in idata.sample_stats) == bool(general)
    assert_draws(idata, case)


def assert_draws(idata, case, **draws):
    draws |= {key: values.values for key, values in idata.posterior.data_vars.items()}
    draws["state_probability"] = draws["state"][..., None] == np.arange(draws["beta"].shape[-1])
    for key, expected in case["expected"].items():
        assert (monte_carlo_error(draws[key]) <= 0.03 * np.array(expected["sd"])).all(), key
        assert_mean(draws[key], expected["mean"], expected["mcse"], key)
    shares = msc.state_probabilities(idata).filter(like="p_")
    np.testing.assert_allclose(shares, draws["state_probability"].mean(axis=(0, 1)))
