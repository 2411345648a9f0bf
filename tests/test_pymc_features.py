"""One test or more for each row of the table in docs/pymc.md. The models have heavy tails."""

import copy
import warnings

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pymc.dims as pmd
import pytensor
import pytest
from pymc.model.transform.optimization import freeze_dims_and_data
from support import BETA, QUIET, RATES, SIGMA, basic_model, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups, make_trace
from pymc_msctcrw.sampling.sample import build_steps

pytestmark = pytest.mark.filterwarnings("ignore:The chains disagree", "ignore:.*effective")

TRACKS, HEAVY = small_tracks(12), {"error_sd": 0.1, "error_df": 4}
SAME_TIMES = msc.simulate(TRACKS, BETA, SIGMA, RATES, random_seed=5)
NO_COMPILER = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
BRIEF = {"draws": 6, "tune": 4, "chains": 1, **QUIET, **NO_COMPILER}


def no_compiler():
    """A copy, for the functions that add to it."""
    return copy.deepcopy(NO_COMPILER)


def heavy_model(tracks=TRACKS):
    with basic_model(tracks, **HEAVY) as model:
        pm.Deterministic("switches", msc.n_switches(model["path"]))
    return model


def one_state_model(tracks=TRACKS, **options):
    with pm.Model() as model:
        msc.CTCRW("fixes", None, pm.LogNormal("beta"), 1.0, observed=tracks, **options)
    return model


def predictive(trace, model, *names):
    options = {"var_names": list(names), "progressbar": False, "random_seed": 1, **no_compiler()}
    return pm.sample_posterior_predictive(trace, model, **options).posterior_predictive


def only(idata, *names):
    return az.extract(idata, var_names=list(names), combined=False, keep_dataset=True)


@pytest.fixture(scope="module")
def fitted():
    return pm.sample(model=heavy_model(), **BRIEF)


def test_a_frozen_model_keeps_its_steps_and_results(fitted):
    frozen = pm.sample(model=freeze_dims_and_data(heavy_model()), **BRIEF)
    for name in ("beta", "rates"):
        assert frozen.posterior[name].std("draw").all()
    assert set(frozen.sample_stats.data_vars) == set(fitted.sample_stats.data_vars)  # no NUTS
    assert set(msc.summary(frozen).index) == set(msc.summary(fitted).index)


@pytest.mark.parametrize("sample", [pm.sample, msc.sample])
def test_results_survive_an_intervention_with_pruning(sample):
    model = pm.do(heavy_model(), {"rates": np.array([0.5, 0.25])}, prune_vars=True)
    idata = sample(model=model, **BRIEF)
    assert msc.summary(idata).loc["dwell[fast]", "mean"] == pytest.approx(4)
    np.testing.assert_array_equal(idata.posterior["fixes__beta"], idata.posterior["beta"])
    assert len(msc.fix_errors(idata)) == len(TRACKS)


def test_an_intervention_on_a_recorded_copy_is_refused():
    model = pm.do(heavy_model(), {"fixes__beta": np.ones(2)})
    with pytest.raises(ValueError, match="fixes__beta was replaced.*only a copy"):
        pm.sample(model=model, **BRIEF)


def test_observed_fixes_replace_the_declared_ones(fitted):
    xy = SAME_TIMES.to_frame()[["x", "y"]].to_numpy()
    observed, declared = pm.observe(heavy_model(), {"fixes": xy}), heavy_model(SAME_TIMES)
    point, mode = declared.initial_point(), NO_COMPILER["compile_kwargs"]
    for name in (variable.name for variable in declared.basic_RVs):
        ours, theirs = (m.compile_logp(m[name], **mode)(point) for m in (observed, declared))
        assert ours == theirs
    positions = msc.predict(pm.sample(model=observed, **BRIEF))[["x", "y"]].to_numpy()
    assert np.abs(positions - xy).mean() < 0.3  # three times the error's scale
    with pytest.raises(ValueError, match="fitted to other tracks"):
        predictive(fitted, observed, "fixes")


def test_set_data_reaches_the_density_and_the_results():
    with pm.Model() as model:
        path = msc.StatePath("path", pm.Data("rates", RATES), tracks=TRACKS)
        msc.CTCRW("fixes", path, BETA, SIGMA, observed=TRACKS, **HEAVY)
        before = model.compile_logp(mode="FAST_COMPILE")(point := model.initial_point())
        pm.set_data({"rates": [0.5, 0.25]})
        assert model.compile_logp(mode="FAST_COMPILE")(point) != before
        assert msc.summary(msc.sample(**BRIEF)).loc["dwell[1]", "mean"] == pytest.approx(4)
        with pytest.raises(TypeError, match="SharedVariable"):
            pm.set_data({"fixes__tracks": np.zeros((12, 10))})


@pytest.mark.parametrize(
    "convert", [lambda x: x, pytest.param(lambda x: x.values, marks=pytest.mark.slow)]
)
def test_dims_variables_are_parameters_and_name_the_states(convert):
    with pm.Model(coords={"mode": ["slow", "fast"]}):
        beta, rates = pmd.LogNormal("beta", dims="mode"), pmd.Gamma("rates", 2, 5, dims="mode")
        path = msc.StatePath("path", convert(rates), tracks=TRACKS)
        errors = {"error_sd": pmd.HalfNormal("sd", 0.1), "error_df": pmd.Gamma("df", 8, 2)}
        errors = {name: convert(value) for name, value in errors.items()}
        msc.CTCRW("fixes", path, convert(beta), SIGMA, observed=TRACKS, **errors)
        depth = pm.Normal.dist(pmd.Normal("mean", dims="mode").values)
        msc.StateDependent("depth", path, depth, observed=np.zeros(12))
        idata = msc.sample(**BRIEF, thin=1, nuts={"max_treedepth": 2})
    assert "tau[fast]" in msc.summary(idata).index
    np.testing.assert_array_equal(idata.posterior["fixes__beta"], idata.posterior["beta"])


METHODS = {
    "find_MAP": lambda: pm.find_MAP(progressbar=False),
    "A variational fit": lambda: pm.fit(10, progressbar=False),
    "SMC": lambda: pm.sample_smc(20, chains=1, cores=1, progressbar=False, **no_compiler()),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("latent", ["StatePath", "error_df"])
def test_methods_without_steps_are_refused(method, latent):
    model = basic_model(TRACKS) if latent == "StatePath" else one_state_model(**HEAVY)
    with model, pytest.raises(ValueError, match=f"{method} cannot .*{latent}.*Use msc.sample"):
        METHODS[method]()


@pytest.mark.slow
def test_methods_without_steps_work_on_one_state_with_gaussian_errors():
    grid = np.linspace(-4, 3, 701)  # of log(beta)
    fits = np.array([msc.log_likelihood(TRACKS, [], [0], [b], [1.0]) for b in np.exp(grid)])
    density = np.exp(fits - grid**2 / 2)
    mean = np.average(grid, weights=density)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=density))
    with one_state_model():
        peak = np.log(pm.find_MAP(progressbar=False)["beta"])
        approximation = pm.fit(
            2000,
            obj_optimizer=pm.adagrad_window(learning_rate=0.02),
            progressbar=False,
            random_seed=1,
        )
        particles = pm.sample_smc(500, chains=1, cores=1, progressbar=False, random_seed=1)
    assert peak == pytest.approx(grid[np.argmax(density / np.exp(grid))], abs=0.01)
    assert approximation.mean.eval()[0] == pytest.approx(mean, abs=sd / 2)
    assert np.log(particles.posterior["beta"].values).mean() == pytest.approx(mean, abs=sd / 2)


def test_single_precision_does_not_round_the_data():
    rows, far = TRACKS.to_frame(), 6_500_000.3
    moved = msc.Tracks.from_arrays(rows.time, rows[["x", "y"]] + far)
    with pytensor.config.change_flags(floatX="float32"), heavy_model(moved) as model:
        msc.StateDependent("z", model["path"], pm.Normal.dist([far, far]), observed=rows.x + far)
        idata = msc.sample(**BRIEF)
    np.testing.assert_array_equal(idata.observed_data["fixes"], rows[["x", "y"]] + far)
    np.testing.assert_array_equal(idata.observed_data["z"], rows.x + far)
    assert idata.posterior["path"].dtype == idata.posterior["fixes__weights"].dtype == np.float64
    assert np.isfinite(msc.summary(idata).loc["tau[fast]", "mean"])


def test_target_accept_reaches_a_gamma_that_is_not_conjugate():
    with heavy_model() as model:
        pm.Potential("penalty", -model["rates"].sum())
    steps = build_steps(model, {"target_accept": 0.99, **NO_COMPILER})
    assert [step.target_accept for step in steps if isinstance(step, pm.NUTS)] == [0.99]
    idata = pm.sample(model=model, nuts={"max_treedepth": 1}, **BRIEF)
    assert idata.sample_stats["tree_depth"].max() == 1


@pytest.mark.parametrize("sample", [pm.sample, msc.sample])
def test_target_accept_without_nuts_is_refused(sample):
    with pytest.raises(ValueError, match="target_accept .* no effect"):
        sample(model=heavy_model(), target_accept=0.9, **BRIEF)


def test_predictive_draws_on_the_same_tracks_use_the_fitted_path(fitted):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*which tracks")
        draws = predictive(fitted, heavy_model(), "fixes", "switches")
    np.testing.assert_array_equal(draws["switches"], fitted.posterior["switches"])


@pytest.mark.parametrize("tracks", [small_tracks(20, seed=2), SAME_TIMES], ids=["longer", "same"])
@pytest.mark.parametrize("latent", ["path", "fixes__weights"])
def test_a_fitted_path_or_weights_are_refused_on_other_tracks(fitted, tracks, latent):
    datasets = groups(fitted)
    datasets["posterior"] = datasets["posterior"][["beta", "sigma", "rates", latent]]
    for name in ["fixes", "switches"] if latent == "path" else ["fixes"]:
        with pytest.raises(ValueError, match=f"{latent} was fitted to other tracks"):
            predictive(make_trace(datasets), heavy_model(tracks), name)


@pytest.mark.parametrize("mode", [None, "NUMBA"])
def test_the_refusal_holds_under_each_compiler(fitted, mode):
    with pytest.raises(ValueError, match="path was fitted to other tracks"):
        pm.sample_posterior_predictive(
            fitted, basic_model(SAME_TIMES), var_names=["fixes"], compile_kwargs={"mode": mode}
        )


def test_the_parameters_alone_predict_other_tracks(fitted):
    model = heavy_model(small_tracks(20, seed=2))
    draws = predictive(only(fitted, "beta", "sigma", "rates"), model, "fixes")["fixes"]
    assert draws.shape == (1, 6, 20, 2) and np.isfinite(draws).all()


def test_draws_that_do_not_name_their_tracks_bring_a_warning(fitted):
    with pytest.warns(UserWarning, match="path is taken from draws that do not say"):
        predictive(only(fitted, "rates", "path"), heavy_model(), "fixes")


def test_the_log_likelihood_of_other_tracks_is_refused(fitted):
    with pytest.raises(ValueError, match="fitted to other tracks"):
        pm.compute_log_likelihood(fitted, model=heavy_model(SAME_TIMES), **no_compiler())


def test_chains_and_draws_may_be_selected():
    model = heavy_model()
    names = [v.name for v in model.unobserved_RVs if v.name != "fixes__weights"]
    idata = msc.sample(model=model, var_names=names, **BRIEF | {"chains": 2})
    for result in (msc.state_probabilities, msc.predict):
        for one, listed in [({"chain": 1}, {"chain": [1]}), ({"draw": 3}, {"draw": [3]})]:
            pd.testing.assert_frame_equal(result(idata.sel(**one)), result(idata.sel(**listed)))
    twice, once = (msc.predict(idata.isel(draw=draws)).x for draws in ([2, 2], [2]))
    np.testing.assert_allclose(twice, once)
    averaged = groups(idata) | {"posterior": groups(idata)["posterior"].mean("chain")}
    for wrong in (make_trace(averaged), idata.isel(draw=slice(0))):
        with pytest.raises(ValueError, match="no chain axis, or no draws"):
            msc.summary(wrong)
