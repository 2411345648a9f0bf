import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats
from support import BETA, QUIET, SIGMA, basic_model, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.results.trace import Fit

TIME = np.cumsum(np.random.default_rng(0).exponential(1, 1500))
RATES = [0.05, 0.05]


def at_true_values(tracks, n_states=2, stream=None, path_options=None, **options):
    with pm.Model():
        path = None
        if n_states > 1:
            path = msc.StatePath("path", RATES, tracks=tracks, **(path_options or {}))
        if stream is not None:
            msc.StateDependent("depth", path, pm.Normal.dist([0, 100], 1), observed=stream)
        scale = pm.LogNormal("scale", 0, 1e-9 if n_states > 1 else 1)
        sigma = scale * np.array(SIGMA[-n_states:])
        msc.CTCRW("fixes", path, BETA[-n_states:], sigma, observed=tracks, **options)
        return pm.sample(4, tune=60, chains=2, step=msc.MovementStep(), **QUIET)


def is_white_noise(table):
    """At the 0.1% level, for each of normality and the correlations in size and sign."""
    values = table[["x", "y"]].dropna().to_numpy()
    pairs = [(series[1:].ravel(), series[:-1].ravel()) for series in (values, np.abs(values))]
    tests = [stats.kstest(values[:, 0], "norm"), *(stats.pearsonr(*pair) for pair in pairs)]
    return [bool(test.pvalue > 0.001) for test in tests]


@pytest.mark.parametrize(
    "options",
    [
        {"error_sd": 0.1},
        pytest.param(
            {"drift": [[0, 0], [3, 1]], "attraction": [0.1, 0], "centre": np.zeros((2, 2))},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["paper", "forced"],
)
def test_residuals_are_white_under_the_right_model_only(options):
    tracks = msc.simulate(TIME, BETA, SIGMA, RATES, random_seed=1, **options)
    assert all(is_white_noise(msc.residuals(at_true_values(tracks, **options), draws=2)))
    normal, _, steady = is_white_noise(msc.residuals(at_true_values(tracks, 1), draws=2))
    assert not normal and not steady


def test_densities_add_up_and_skip_rows_that_have_none():
    frame = small_tracks(8).to_frame().iloc[[0, 1, 2, 2, 3, 4, 5, 6, 7]]
    xy = frame[["x", "y"]].to_numpy(copy=True)
    xy[5] = np.nan
    tracks = msc.Tracks.from_arrays(frame.time, xy, animal=list("aaaaaaabb"))
    idata = msc.add_log_likelihood(at_true_values(tracks, 1))
    densities = idata.log_likelihood["fixes"]
    assert densities["fixes__row"].values.tolist() == [1, 2, 4, 6, 8]
    assert msc.residuals(idata).dropna().index.tolist() == [1, 2, 4, 6, 8]
    sigma = idata.posterior["fixes__sigma"].values[1, 2]
    total = msc.marginal_log_likelihood(tracks, BETA[-1:], sigma, None)
    assert densities.values[1, 2].sum() == pytest.approx(total)


def test_a_telling_stream_conditions_as_known_states_do():
    tracks = msc.simulate(TIME[:200], BETA, SIGMA, RATES, random_seed=1)
    truth = tracks.to_frame().true_state.to_numpy()
    scores = [
        msc.add_log_likelihood(at_true_values(tracks, **given), particles=1000)
        .log_likelihood["fixes"]
        .values.sum(axis=-1)
        .mean()
        for given in ({"stream": 100 * truth}, {"path_options": {"known_states": truth}}, {})
    ]
    assert scores[0] == pytest.approx(scores[1], abs=0.01)
    assert scores[0] > scores[2] + 5


def test_other_terms_on_the_path_are_refused():
    with basic_model(small_tracks()) as model:
        pm.Potential("few", -0.5 * msc.n_switches(model["path"]))
        idata = pm.sample(3, tune=3, chains=1, **QUIET)
    for check in (msc.residuals, msc.add_log_likelihood):
        with pytest.raises(ValueError, match="other terms on path"):
            check(idata)


def test_a_fixed_path_is_refused(sampled):
    model = pm.do(sampled[1], {"path": np.array([0.5, 1.0])})
    with pytest.raises(ValueError, match="path was fixed"):
        msc.residuals(pm.sample(3, tune=3, chains=1, model=model, **QUIET))


def test_priors_are_recorded_in_words():
    with pm.Model():
        beta = pm.LogNormal("beta", pm.Data("median", 0.0), 2)
        msc.CTCRW("fixes", None, beta, pm.Gamma("sigma", 2, 4), observed=small_tracks())
        idata = pm.sample(2, tune=2, chains=1, step=msc.MovementStep(), **QUIET)
    expected = {"beta": "LogNormal(mu=median, sigma=2)", "sigma": "Gamma(alpha=2, scale=0.25)"}
    assert Fit(idata, None).about["priors"] == expected


def test_arviz_takes_the_scores_also_thinned_and_saved(sampled, tmp_path):
    msc.save(sampled[2], tmp_path / "fit.nc")
    idata = msc.add_log_likelihood(msc.load(tmp_path / "fit.nc"), draws=200)
    assert idata.log_likelihood["fixes"].shape == (2, 100, 29)
    msc.save(idata, tmp_path / "fit.nc")
    whole = msc.add_log_likelihood(msc.load(tmp_path / "fit.nc"))
    scores = az.compare({"thinned": idata, "whole": whole}).filter(regex="^elpd(_loo)?$")
    assert np.ptp(scores.to_numpy()) < 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("true_states", [1, 2, 3])
def test_the_smallest_model_near_the_best_is_the_true_one(true_states):
    truth = np.array([[2, 0.3, 1], [0.3, 3, 1.5], [0.05] * 3])[:, :true_states]
    tracks = msc.simulate(TIME[:600], *truth, random_seed=1)
    options = {"error_sd": 0, "draws": 200, "tune": 200, "chains": 2, "pilots": 3, **QUIET}
    table = az.compare(
        {n: msc.add_log_likelihood(msc.fit(tracks, n, **options)) for n in (1, 2, 3)}
    )
    assert table.index[table.elpd_diff.abs() <= 2 * table.dse].min() == true_states
