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
    basic_model,
    case_tracks,
    cases,
    central_differences,
    kernel_parameters,
    small_tracks,
    two_animals,
)

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.gradient import stored_gradient
from pymc_msctcrw.kernels.parameters import Gradient
from pymc_msctcrw.model.ops import KalmanGradient, KalmanLikelihood

CASES = cases("likelihood.json", "core")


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


def forced_inputs(kind, pace=1.0, rows=2, **changes):
    """Two animals, the first with two segments, and simultaneous, exact and missing fixes.

    `pace` multiplies beta and the rate of the attraction. The parameters have `rows` animals.
    """
    time = np.array([0, 0, 0.02, 1, 1, 2.5, 3, 0, 0.4, 6, 0, 0.1, 0.1, 2, 3])
    segments, rng = np.array([[0, 7, 0], [7, 10, 0], [10, 15, 1]]), np.random.default_rng(0)
    xy, error = rng.normal(size=(15, 2)), rng.uniform(0.2, 0.6, 15)
    xy[5], error[8] = np.nan, 0
    beta, sigma = rng.uniform(0.5, 2, (2, rows, 2))
    if kind != "circles":
        error = np.multiply.outer(error, [[1.5, -0.6], [-0.6, 0.4]])
    if kind == "matrices":
        beta = beta[..., None, None] * [[[1, 2], [-1.5, 0.4]], [[0.7, 0.1], [0.3, 1]]]
        sigma = sigma[..., None, None] * [[1, -0.3], [0.8, 2]]
    if pace < 1 and "initial_velocity_sd" not in changes:
        sigma *= np.sqrt(pace)  # or the first variance is too large for finite differences
    movement = {
        "beta": pace * beta,
        "sigma": max(pace, 1) * sigma,
        "drift": rng.normal(size=(rows, 2, 2)),
        "attraction": pace * rng.uniform(0.5, 2, (rows, 2)) * [1, 0],
        "centre": rng.normal(size=(rows, 2, 2)),
    }
    path = np.array([0.25, 1.625, 0, 1, 1.5, 0])
    return xy, path, kernel_parameters(time, segments, error, **movement | changes)


def value_and_gradient(xy, path, parameters):
    value, *slopes = stored_gradient(xy, path, parameters)
    return value[0], Gradient(*slopes)


FORCED = [
    pytest.param("circles", marks=pytest.mark.slow),
    pytest.param("ellipses", marks=pytest.mark.exhaustive),
    pytest.param("matrices", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("kind", FORCED)
@pytest.mark.parametrize("pace", [1e-7, 0.05, 1, 30, 1e7])
@pytest.mark.parametrize(
    "options", [{}, {"rows": 1, "initial_velocity_sd": [0.7]}], ids=["own", "shared"]
)
def test_gradient_with_forces_agrees_with_finite_differences(kind, pace, options):
    """In the log of each number. An error's covariance is scaled as a whole."""
    xy, path, parameters = forced_inputs(kind, pace, **options)
    _, gradient = value_and_gradient(xy, path, parameters)
    for name, slopes in gradient._asdict().items():
        values = getattr(parameters, name)
        shape = values.shape[:1] + (1,) * (values.ndim - 1) if name == "error" else values.shape

        def density(logs, name=name, values=values, shape=shape):
            changed = parameters._replace(**{name: values * np.exp(logs.reshape(shape))})
            return value_and_gradient(xy, path, changed)[0]

        expected = central_differences(density, np.zeros(np.prod(shape)))
        in_logs = slopes * values
        found = [row.sum() for row in in_logs] if name == "error" else in_logs.ravel()
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("kind", FORCED)
def test_gradient_in_an_attraction_of_0_is_that_from_above(kind):
    xy, path, parameters = forced_inputs(kind, attraction=[[0, 0]])
    _, gradient = value_and_gradient(xy, path, parameters)
    weights, h = np.array([-25, 48, -36, 16, -3]) / 12, 1e-4
    for unit, slope in zip(np.eye(2), gradient.attraction[0], strict=True):
        pulled = [parameters._replace(attraction=k * h * unit[None]) for k in range(5)]
        values = [value_and_gradient(xy, path, each)[0] for each in pulled]
        assert slope == pytest.approx(weights @ values / h, rel=1e-6)


@pytest.mark.parametrize("pace", [1e-12, 1e-3, 0.3, 1, 30, 1e7])
def test_the_closed_form_and_the_series_have_the_same_gradient(pace):
    """This reaches the slopes that are too slight for finite differences."""
    closed, series = (
        value_and_gradient(
            *forced_inputs("circles", pace, attraction=[[pull, pull]], initial_velocity_sd=[0.7])
        )[1]
        for pull in (0, 1e-200)
    )
    for name in ("beta", "sigma", "drift", "attraction"):
        np.testing.assert_allclose(getattr(closed, name), getattr(series, name), rtol=1e-6)


@pytest.mark.parametrize(
    "mode", ["FAST_COMPILE", pytest.param("NUMBA", marks=pytest.mark.exhaustive)]
)
def test_gradient_of_a_whole_model_with_forces(mode):
    tracks, logs = two_animals(8), pt.vector(shape=(13,))
    (beta, sigma, pull), centre = logs[:3].exp(), logs[3:7].reshape((2, 1, 2))
    forces = {"attraction": pull, "centre": centre, "drift": logs[7:11].reshape((2, 1, 2))}
    errors = {"error_sd": logs[11].exp(), "initial_velocity_sd": logs[12].exp()}
    fixes = msc.CTCRW.dist(None, beta, sigma, tracks=tracks, **forces, **errors)
    point = np.random.default_rng(0).normal(0, 0.3, 13)
    assert_gradient(pm.logp(fixes, tracks._layout.xy), logs, point, mode)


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
    with basic_model(small_tracks()), pytest.raises(Exception, match="no gradient in the path"):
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
