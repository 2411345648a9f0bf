import numpy as np
import pymc as pm
import pytest
from scipy import stats
from support import BETA, QUIET, RATES, SIGMA, assert_mean, small_tracks

import pymc_msctcrw as msc

TRACKS = msc.Tracks.from_arrays([0, 1, 2, 3.0], [[0, 0], [1, 1], [np.nan, np.nan], [2, 0]])
PATH = np.array([0.5, 1.0])  # states 0, 0, 1, 1
VALUES = np.array([1, np.nan, 4, 0])


def stream_model(make_dist, observed=VALUES, **options):
    with pm.Model() as model:
        path = msc.StatePath("path", RATES, tracks=TRACKS, **options)
        msc.StateDependent("stream", path, make_dist(), observed=observed)
    return model


@pytest.mark.parametrize(
    ("make_dist", "expected"),
    [
        (lambda: pm.Normal.dist([0, 3], 2), stats.norm.logpdf([1, 4, 0], [0, 3, 3], 2)),
        (lambda: pm.Poisson.dist([1, 5]), stats.poisson.logpmf([1, 4, 0], [1, 5, 5])),
        (
            lambda: pm.Normal.dist(np.arange(8).reshape(4, 2)),
            stats.norm.logpdf([1, 4, 0], [0, 5, 7]),
        ),
        (
            lambda: [pm.Exponential.dist(2), pm.Laplace.dist(1, 1)],
            [stats.expon.logpdf(1, scale=0.5), *stats.laplace.logpdf([4, 0], 1)],
        ),
    ],
    ids=["normal", "discrete", "by row", "two families"],
)
def test_density_takes_each_row_s_component_and_skips_missing_values(make_dist, expected):
    model = stream_model(make_dist)
    density = model.compile_logp([model["stream"]], mode="FAST_COMPILE")
    assert density({"path": PATH}) == pytest.approx(np.sum(expected))


def test_components_may_have_constrained_parameters():
    model = stream_model(lambda: pm.Categorical.dist(pm.Dirichlet("p", np.ones((2, 5)))))
    density = model.compile_logp([model["stream"]], mode="FAST_COMPILE")
    point = {"path": PATH, "p_simplex__": np.zeros((2, 4))}
    assert density(point) == pytest.approx(3 * np.log(0.2))


def test_components_may_be_multivariate():
    means, values = np.array([[0, 0], [1, 2.0]]), np.c_[VALUES, [2, 2, 1, 1]]
    model = stream_model(lambda: pm.MvNormal.dist(means, np.eye(2)), values)
    expected = stats.norm.logpdf(values[[0, 2, 3]], means[[0, 1, 1]]).sum()
    density = model.compile_logp([model["stream"]], mode="FAST_COMPILE")
    assert density({"path": PATH}) == pytest.approx(expected)


def test_predictive_draws_follow_the_state():
    model = stream_model(lambda: pm.Normal.dist([0, 10], 1), known_states=[0, 1, 1, 0])
    prior = pm.sample_prior_predictive(500, model, random_seed=1).prior_predictive["stream"]
    assert_mean(prior, np.array([0, 10, 10, 0]))
    assert "path -> stream" in pm.model_to_graphviz(model).source


def test_values_that_one_state_cannot_give_are_honoured_from_the_start():
    tracks = small_tracks()
    dives = np.where(np.arange(30) % 4 == 0, 1, np.nan)
    with pm.Model() as model:
        path = msc.StatePath("path", RATES, tracks=tracks)
        msc.CTCRW("fixes", path, BETA, SIGMA, observed=tracks)
        msc.StateDependent("dive", path, pm.Bernoulli.dist([0.6, 0]), observed=dives)
        pm.Normal("other")
    idata = pm.sample(50, tune=50, chains=1, model=pm.do(model, {"other": 1.0}), **QUIET)
    resting = msc.state_probabilities(idata).p_0
    assert (resting[dives == 1] == 1).all()
    assert resting.min() < 0.9


@pytest.mark.parametrize(
    ("make_dist", "observed", "message"),
    [
        (lambda: pm.Normal.dist(0, 1), VALUES, r"dist has shape \(\)"),
        (lambda: pm.Normal.dist(np.zeros(4)), VALUES, r"dist has shape \(4,\)"),
        (lambda: [pm.Normal.dist()] * 3, VALUES, "dist lists 3"),
        (lambda: pm.Normal("named", [0, 1]), VALUES, "unnamed distribution"),
        (lambda: pm.Normal.dist([0, 1]), VALUES[:3], "observed has shape"),
        (lambda: pm.Normal.dist([0, 1]), VALUES * np.nan, "missing in every row"),
        (lambda: pm.Normal.dist([0, 1]), "depth", "observed names a column"),
        (lambda: pm.Normal.dist(np.c_[[0, 1, np.nan, 1], [1] * 4]), VALUES, "NaN, first in row 2"),
        (lambda: pm.Poisson.dist(np.c_[VALUES + 1, [1] * 4]), VALUES, "covariate needs a value"),
        (lambda: pm.Poisson.dist([1, 2]), VALUES / 2, "dist is discrete"),
    ],
)
def test_bad_arguments_are_named(make_dist, observed, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stream_model(make_dist, observed)
