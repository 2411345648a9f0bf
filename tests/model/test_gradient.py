import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import clone_replace
from support import (
    BETA,
    QUIET,
    SIGMA,
    case_tracks,
    cases,
    kernel_parameters,
    small_tracks,
    two_animals,
)

import pymc_msctcrw as msc
from pymc_msctcrw.model.ops import KalmanGradient, KalmanLikelihood

CASES = cases("likelihood.json", "core")


def central_differences(function, point, h=1e-3):
    """With five points, so that the error is of order h^4."""
    weights = {-2: 1, -1: -8, 1: 8, 2: -1}
    slopes = [
        sum(weight * function(point + k * h * unit) for k, weight in weights.items()) / (12 * h)
        for unit in np.eye(len(point))
    ]
    return np.array(slopes)


def assert_gradient(density, logs, point, mode="FAST_COMPILE"):
    value = pytensor.function([logs], density, mode=mode)
    both = pytensor.function([logs], [density, pt.grad(density, logs)], mode=mode)
    expected = central_differences(value, point)
    np.testing.assert_allclose(both(point)[1], expected, rtol=1e-6, atol=1e-7)
    assert np.abs(expected).max() > 0.01


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_gradient_agrees_with_finite_differences(case):
    """In the logs of beta, sigma, the error's scale, an extra SD and the first velocity's SD."""
    layout, n = case_tracks(case)._layout, len(case["beta"])
    ends = (np.array(case["switch_times"]) - case["time"][0]) / layout.time[-1]
    path = np.array(case["states"]) + np.append(ends, 0)
    logs = pt.vector(shape=(2 * n + 3,))
    beta, sigma, (scale, extra, first) = logs[:n].exp(), logs[n:-3].exp(), logs[-3:].exp()
    error = scale * layout.error
    if layout.error.any():
        error += extra * (np.eye(2) if error.ndim == 3 else 1)
    parameters = kernel_parameters(layout.time, layout.segments, error)._replace(
        beta=(case["beta"] * beta)[None], sigma=(case["sigma"] * sigma)[None]
    )
    if case.get("initial_velocity_sd") is not None:
        parameters = parameters._replace(initial_velocity_sd=first[None])
    inputs = layout.xy, path, parameters
    assert_gradient(KalmanLikelihood()(*inputs).sum(), logs, np.zeros(2 * n + 3))
    values = pt.stack([KalmanLikelihood()(*inputs), KalmanGradient()(*inputs)[0]])
    alone, with_gradient = values.eval({logs: np.zeros(2 * n + 3)}, mode="FAST_COMPILE")
    assert with_gradient == pytest.approx(alone, rel=1e-12, abs=1e-9)


@pytest.mark.parametrize(
    "shape", [1.0, np.array([[1.5, -0.6], [-0.6, 0.4]])], ids=["circle", "ellipse"]
)
def test_each_of_several_simultaneous_fixes_has_its_own_gradient(shape):
    """Some are at the start, one is exact, and rows with no position lie between."""
    time, rng = np.array([0, 0, 0, 1, 1, 1, 1, 2, 3, 3, 4.0]), np.random.default_rng(0)
    xy, sizes, logs = rng.normal(size=(11, 2)), np.full(11, 0.3), pt.vector(shape=(11,))
    xy[[4, 7, 10]], sizes[8] = np.nan, 0
    error = pt.tensordot(sizes * logs.exp(), shape, 0) if np.ndim(shape) else sizes * logs.exp()
    movement = {"beta": [BETA], "sigma": [SIGMA]}
    parameters = kernel_parameters(time, np.array([[0, 11, 0]]), error, **movement)
    density = KalmanLikelihood()(xy, np.array([0.25, 1.6, 0.9, 1]), parameters).sum()
    assert_gradient(density, logs, rng.normal(0, 0.5, 11))


@pytest.mark.parametrize(
    "mode", ["FAST_COMPILE", pytest.param("NUMBA", marks=pytest.mark.exhaustive)]
)
def test_gradient_of_a_whole_model_with_animals_and_covariates(mode):
    tracks, logs = two_animals(8), pt.vector(shape=(28,))
    values, rng = logs.exp(), np.random.default_rng(0)
    odds = values[12:18].reshape((3, 2))
    options = {
        "rate_factor": pt.exp(logs[18] * rng.normal(size=(16, 3, 3))),
        "initial": values[19:22] / values[19:22].sum(),
    }
    arguments = values[:6].reshape((2, 3)), odds / odds.sum(axis=1, keepdims=True)
    path = msc.StatePath.dist(*arguments, tracks=tracks, **options)
    bouts = pt.as_tensor([0.2, 2.25, 1.7, 0, 1.5, 2])
    error = pt.exp(logs[25 + np.arange(16) % 3] - 2)
    beta, sigma = values[6:12].reshape((2, 3)), pt.exp(logs[22:25])
    fixes = msc.CTCRW.dist(path, beta, sigma, error_sd=error)
    given_path = clone_replace(pm.logp(fixes, tracks._layout.xy, warn_rvs=False), {path: bouts})
    assert_gradient(pm.logp(path, bouts) + given_path, logs, rng.normal(0, 0.3, 28), mode)


def one_state_model(tracks, **options):
    with pm.Model() as model:
        beta, sigma = pm.LogNormal("beta", 0, 2), pm.LogNormal("sigma", 0, 2)
        msc.CTCRW("fixes", None, beta, sigma, observed=tracks, **options)
    return model


def test_one_state_is_plain_nuts_and_has_a_mode():
    tracks = msc.simulate(np.arange(300.0), BETA[1], SIGMA[1], None, random_seed=0)
    model = one_state_model(tracks)
    nodes = model.logp_dlogp_function(ravel_inputs=True)._pytensor_function.maker.fgraph.apply_nodes
    assert [str(node.op) for node in nodes if "Kalman" in str(node.op)] == ["KalmanGradient"]
    mode = pm.find_MAP(model=model, progressbar=False)
    idata = pm.sample(200, tune=200, chains=1, model=model, **QUIET)
    assert "tree_depth" in idata.sample_stats
    for name, truth in {"beta": BETA[1], "sigma": SIGMA[1]}.items():
        draws = idata.posterior[name].values
        assert abs(mode[name] - draws.mean()) < draws.std()
        assert abs(truth - draws.mean()) < 4 * draws.std()


def test_nuts_is_refused_where_there_is_no_gradient():
    with one_state_model(small_tracks(), drift=[1, 0]), pytest.raises(Exception, match="drift"):
        pm.NUTS()


def test_a_covariate_of_the_error_may_be_missing_only_with_the_position():
    xy = np.array([[0, 0], [1, 1], [np.nan, np.nan], [2, 0]])
    tracks = msc.Tracks.from_arrays(np.arange(4.0), xy)

    def model_with(hdop):
        with pm.Model() as model:
            error = pm.math.exp(pm.Normal("slope") * np.array(hdop))
            msc.CTCRW("fixes", None, 1, 1, observed=tracks, error_sd=error)
        return model

    slopes = [
        model_with([1, 2, unused, 3]).compile_dlogp(mode="FAST_COMPILE")({"slope": 0.1})
        for unused in (np.nan, 0)
    ]
    assert slopes[0] == slopes[1]
    with pytest.raises(ValueError, match=r"error_sd holds NaN or infinity, first at \[1\]"):
        model_with([1, np.nan, 2, 3])
