"""The posterior of a model with a Habitat, against importance sampling."""

import json

import numpy as np
import pymc as pm
import pytest
from support import (
    QUIET,
    REFERENCE,
    assert_mean,
    basic_model,
    case_tracks,
    cases,
    monte_carlo_error,
    small_tracks,
)

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.kalman import stored_log_likelihood
from pymc_msctcrw.kernels.paths import sufficient_statistics
from pymc_msctcrw.kernels.positions import carry
from pymc_msctcrw.model.ctcrw_arguments import ctcrw_arguments
from pymc_msctcrw.results.prediction import Imputer
from pymc_msctcrw.steps.carried import CarriedMove
from pymc_msctcrw.steps.evaluator import Evaluator, all_terms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = {case["name"]: case for case in json.loads((REFERENCE / "habitat.json").read_text())}
DRAWS = 12_000
EVERYWHERE = msc.Raster.from_arrays(np.ones((2, 2)), [-500, 500], [-500, 500])


def assert_matches(case, habitat):
    tracks = case_tracks(case)
    with pm.Model():
        beta = pm.LogNormal("beta", np.log([1, 0.3]), 0.5)
        sigma = pm.LogNormal("sigma", np.log([1, 3]), 0.5)
        path = msc.StatePath("path", pm.Gamma("rates", 2, 5, shape=2), tracks=tracks)
        fixes = msc.CTCRW(
            "fixes", path, beta, sigma, observed=tracks, error_sd=case.get("error_sd")
        )
        msc.Habitat("habitat", fixes, **habitat())
        pm.Deterministic("state", msc.state_at_fixes(path))
        pm.Deterministic("n_switches", msc.n_switches(path))
        idata = pm.sample(DRAWS, tune=1000, chains=1, **QUIET)
    draws = {name: values.values for name, values in idata.posterior.data_vars.items()}
    draws["state_probability"] = draws["state"][..., None] == np.arange(2)
    draws["position"] = draws["habitat"]
    for name, expected in case["expected"].items():
        assert (monte_carlo_error(draws[name]) <= 0.03 * np.array(expected["sd"])).all(), name
        assert_mean(draws[name], expected["mean"], expected["mcse"], name)
    imputed = msc.impute(idata, 100)[["x", "y"]].to_numpy().reshape(100, -1, 2)
    np.testing.assert_allclose(imputed, draws["habitat"][0, 60::120], atol=1e-9)
    if "position" in case["expected"]:
        sds = msc.predict(idata, draws=4000)[["x_sd", "y_sd"]]
        np.testing.assert_allclose(sds, case["expected"]["position"]["sd"], rtol=0.1)


@pytest.mark.slow
def test_layers_match():
    layer = msc.Raster.from_arrays(**CASES["habitat"]["raster"])
    assert_matches(
        CASES["habitat"],
        lambda: {"layers": [layer], "rate_effect": pm.Normal("effect", [0.7, -0.7], 0.5)[None]},
    )


@pytest.mark.slow
def test_a_barrier_matches():
    mask = msc.Raster.from_arrays(**CASES["barrier"]["raster"])
    assert_matches(CASES["barrier"], lambda: {"allowed": mask})


@pytest.mark.exhaustive
def test_no_effect_and_no_land_give_the_model_without_a_habitat():
    layer = msc.Raster.from_arrays(**CASES["habitat"]["raster"])
    assert_matches(
        cases("posterior.json", "core")["gamma_rates"],
        lambda: {"layers": [layer], "rate_effect": [[0, 0]], "allowed": EVERYWHERE},
    )


# Two animals, simultaneous fixes, an exact fix, rows with no position, and wild fixes.
NAN = np.nan
TIME = [0, 0, 0.8, 1.5, 2.5, 2.5, 3.2, 4, 0, 1, 1.6, 2.4, 3]
XY = np.transpose(
    [
        [0, 0.4, NAN, 1.2, 2.2, 2.5, NAN, NAN, -1, -0.2, 1.0, NAN, 0.9],
        [0, 0.3, NAN, 0.4, 1.4, 1.1, NAN, NAN, 1, 0.8, -0.2, NAN, 0.2],
    ]
)
SIZES = np.array([1, 1, 0, 1, 1, 0, 0, 0, 1, 1, 1, 0, 1.0])
AXIS = np.arange(-6.5, 7)
LAYER, MASK = np.sin(3 * AXIS + 5 * AXIS[:, None]), np.ones((14, 14))
MASK[[6, 8, 9], [7, 7, 10]] = 0  # beside the fixes
FACTOR = np.exp(np.outer(np.sin(np.arange(13)), [0.5, -0.5]))


def awkward_model(kind):
    """Also the CTCRW's arguments, from the values of the model's variables."""
    shape = np.array([[1.5, -0.6], [-0.6, 0.6]]) if kind == "ellipses" else np.eye(2)
    errors = 0.25 * SIZES[:, None, None] * shape
    tracks = msc.Tracks.from_arrays(TIME, XY, animal=[0] * 8 + [1] * 5, error_cov=errors)

    def arguments(values):
        forces = {"attraction": [0.5, 0], "centre": [[1, 1], [0, 0]]} if kind == "forces" else {}
        given = {"beta": [2, 0.5], "sigma": values["sigma"], "error_scale": values["scale"]}
        return given | {"error_df": 3, "wild_share": 0.1, "wild_scale": 2.0} | forces

    with pm.Model() as model:
        pm.LogNormal("sigma", np.log([1.3, 1.6]), 0.3), pm.LogNormal("scale", 0, 0.4)
        effect = pm.TruncatedNormal("effect", [0.6, -0.6], 0.4, lower=-1.2, upper=1.2)
        rates = pm.Gamma("rates", 6, 12, shape=2)
        path = msc.StatePath("path", rates, tracks=tracks, rate_factor=FACTOR)
        pm.Deterministic("state", msc.state_at_fixes(path))
        fixes = msc.CTCRW("fixes", path, observed=tracks, **arguments(model))
    return model, tracks, arguments, (fixes, effect[None])


def importance_sample(model, tracks, arguments, count):
    """From the prior without the habitat, with positions from the simulation smoother."""
    names = ["sigma", "scale", "effect", "rates", "path", "state", "fixes__weights"]
    prior = pm.sample_prior_predictive(count, model=model, var_names=names, random_seed=0).prior
    draws, layout, rng = (
        {n: prior[n].values[0] for n in names},
        tracks._layout,
        np.random.default_rng(0),
    )
    imputer, logs = Imputer(layout, layout.time, layout.bounds), np.empty(count)
    draws["habitat"] = np.empty((count, *layout.xy.shape))
    for i in range(count):
        own = {name: values[i] for name, values in draws.items()}
        given = ctcrw_arguments(tracks, 2, arguments(own)).for_kernels(
            layout, own["fixes__weights"]
        )
        own["habitat"][:] = imputer.draw(rng, own["path"], layout.xy, given)[:, :2]
        column, row = np.abs(own["habitat"][..., None] - AXIS).argmin(axis=-1).T
        totals = sufficient_statistics(own["path"], layout.time, layout.segments, np.array([1, 2]))
        change = np.outer(LAYER[row, column], own["effect"])
        ratio = totals[..., 1] * change - totals[..., 0] * own["rates"] * FACTOR * np.expm1(change)
        logs[i] = stored_log_likelihood(layout.xy, own["path"], given)[0] + ratio.sum()
        logs[i] = logs[i] if MASK[row, column].all() else -np.inf
    weights = np.exp(logs - logs.max())
    return draws, weights / weights.sum()


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", ["circles", "ellipses", "forces"])
def test_layers_and_land_with_heavy_tails_and_two_animals(kind):
    model, tracks, arguments, (fixes, effects) = awkward_model(kind)
    prior, weights = importance_sample(model, tracks, arguments, 120_000)
    assert 1 / (weights @ weights) > 500
    with model:
        layer, mask = (msc.Raster.from_arrays(values, AXIS, AXIS) for values in (LAYER, MASK))
        msc.Habitat("habitat", fixes, layers=[layer], rate_effect=effects, allowed=mask)
        posterior = pm.sample(DRAWS, tune=1000, chains=1, **QUIET).posterior
    for name in ("sigma", "scale", "effect", "rates", "state", "habitat", "fixes__weights"):
        expected, found = prior[name], posterior[name].values
        if name == "fixes__weights":
            expected, found = expected[:, 10] < 0, found[..., 10] < 0
        mean = np.tensordot(weights, expected, 1)
        error = np.sqrt(np.tensordot(weights**2, (expected - mean) ** 2, 1))
        assert_mean(found, mean, error + 1e-9, name)


def with_layers_and_land():
    with basic_model(small_tracks(error_sd=0.3), error_sd=0.3) as model:
        axis = np.arange(-60, 60, 0.1)
        layer = msc.Raster.from_arrays(np.sin(3 * axis + 5 * axis[:, None]), axis, axis)
        effect = pm.Normal("effect", 0.5, 1, shape=(1, 2))
        msc.Habitat(
            "habitat", model["fixes"], layers=[layer], rate_effect=effect, allowed=EVERYWHERE
        )
    return model


@pytest.mark.slow
def test_the_steps_terms_add_up_to_the_density_of_the_model():
    model = with_layers_and_land()
    point = model.initial_point()
    [total] = Evaluator(model, [sum(all_terms(model).values())], None)(point)
    assert np.isfinite(total)
    assert total == pytest.approx(model.compile_logp()(point), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("held", [[], [0, 7, 8, 29]])
def test_carrying_the_positions_has_the_ratio_of_the_model_and_its_jacobian(held):
    model = with_layers_and_land()
    point, values = (
        model.initial_point(0),
        [model.rvs_to_values[model[n]] for n in ("beta", "sigma")],
    )
    move, is_held = (
        CarriedMove(model, model["habitat"], values, point, None),
        np.isin(range(30), held),
    )
    move._is_held.set_value(is_held)
    position, nothing = move._coordinates.position_of(point), np.empty((0, 2))

    def carried(start):
        return move._visit(
            position + 0.9, start, carry(start["habitat"], nothing, *move._read(start))
        )

    (here, _), (there, moved) = move._visit(position, point, nothing), carried(point)
    shifts = np.eye(60).reshape(60, 30, 2)[~is_held.repeat(2)]
    changes = [carried(point | {"habitat": point["habitat"] + s})[1]["habitat"] for s in shifts]
    jacobian = (changes - moved["habitat"])[:, ~is_held].reshape(len(shifts), -1)
    logp = model.compile_logp()
    assert move._of_habitat(moved)[0].item() != move._of_habitat(point)[0].item()
    np.testing.assert_array_equal(moved["habitat"][is_held], point["habitat"][is_held])
    assert there.density - here.density == pytest.approx(
        logp(moved) - logp(point) + np.linalg.slogdet(jacobian)[1], abs=1e-6
    )


@pytest.mark.slow
def test_chains_start_on_both_sides_of_an_island():
    tracks, axis = msc.Tracks.from_arrays([0, 10], [[-9, 0], [9, 0]]).with_times(0.25), 2 * AXIS
    with pm.Model() as model:
        fixes = msc.CTCRW("fixes", None, 1, 1, observed=tracks, error_sd=0.1)
        water = msc.Raster.from_arrays(np.hypot(axis, axis[:, None]) > 6, axis, axis)
        msc.Habitat("habitat", fixes, allowed=water)
    sides = {np.sign(model.initial_point(seed)["habitat"][20, 1]) for seed in range(16)}
    assert sides == {-1, 1}


@pytest.mark.slow
def test_what_would_ignore_the_habitat_is_refused():
    with with_layers_and_land() as model:
        idata = pm.sample(5, tune=5, chains=1, **QUIET)
        with pytest.raises(ValueError, match="pm.do has replaced the Habitat"):
            fixed = pm.do(model, {"habitat": idata.posterior["habitat"].values[0, 0]})
            pm.sample(5, tune=5, chains=1, model=fixed, **QUIET)
        pm.Potential("pull", -model["habitat"].sum())
        with pytest.raises(
            ValueError, match=r"may enter only Deterministics, but enter \['pull'\]"
        ):
            pm.sample(5, tune=5, chains=1, **QUIET)
        for simulate in (pm.sample_prior_predictive, lambda: pm.sample_posterior_predictive(idata)):
            with pytest.raises(ValueError, match="cannot be simulated"):
                simulate()
