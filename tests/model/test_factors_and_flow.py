"""beta_factor, sigma_factor and flow, against one dense Gaussian built with matrix exponentials."""

import numpy as np
import pymc as pm
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.stats import multivariate_normal
from support import BETA, SIGMA, assert_mean, central_differences, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.gradient import stored_gradient
from pymc_msctcrw.kernels.parameters import Gradient
from pymc_msctcrw.model.ctcrw_arguments import ctcrw_arguments
from pymc_msctcrw.results.prediction import Imputer

TIME = np.array([0, 0, 0.4, 1, 1, 1.7, 2.5, 3.2, 4])
SWITCHES, STATES = np.array([0.25, 1, 2, 3.5]), np.array([1, 0, 1, 0, 1])
PATH = STATES + np.append(SWITCHES / 4, 0)
ASKED, ERROR = np.array([0, 0.3, 1, 1.9, 3.2, 3.7]), 0.2


def problem(kind):
    """With simultaneous fixes, rows without one, and a switch at a row."""
    rng = np.random.default_rng(0)
    xy = rng.normal(size=(9, 2))
    xy[[2, 5, 8]] = np.nan
    given = {"beta": np.array(BETA), "sigma": np.array(SIGMA), "error_sd": ERROR}
    given |= {name: rng.lognormal(0, 0.6, (9, 2)) for name in ("beta_factor", "sigma_factor")}
    if kind != "factors":
        given |= {name: rng.normal(size=(2, 2)) for name in ("drift", "centre")}
        given |= {"flow": rng.normal(size=(9, 2)), "attraction": np.array([0.8, 0])}
    if kind == "matrices":
        given["beta"] = np.array([[[1, 2], [-1.5, 0.4]], [[0.7, 0.1], [0.3, 1]]])
    return msc.Tracks.from_arrays(TIME, xy), given


def equation(given, time, row=None):
    """d(z, v) = (F (z, v) + b) dt + noise of power Q; and the flow."""
    row = np.searchsorted(TIME, time, "right") - 1 if row is None else row
    state, one = STATES[np.searchsorted(SWITCHES, time, "right")], np.eye(2)
    beta = np.dot(given["beta"][state], one) * given["beta_factor"][row, state]
    power = (given["sigma"][state] * given["sigma_factor"][row, state]) ** 2 * one
    drift, centre = (given.get(name, np.zeros((2, 2)))[state] for name in ("drift", "centre"))
    pull, flow = given.get("attraction", [0, 0])[state], given.get("flow", np.zeros((9, 2)))[row]
    matrix = np.block([[0 * one, one], [-pull * one, -beta]])
    push = np.append(flow, beta @ drift + pull * centre)
    return matrix, push, np.kron([[0, 0], [0, 1]], power), flow


def dense(tracks, given):
    """The log-likelihood, and the mean and SD of position and ground velocity at `ASKED`."""
    xy, times = tracks._layout.xy, np.unique([*TIME, *SWITCHES, *ASKED])
    matrix, _, power, _ = equation(given, 0, row=0)
    mean, cov = np.zeros((len(times), 4)), np.zeros((len(times), 4, len(times), 4))
    mean[0] = [*xy[0], *given.get("drift", np.zeros((2, 2)))[STATES[0]]]
    cov[0, :2, 0, :2] = ERROR**2 * np.eye(2)
    cov[0, 2:, 0, 2:] = solve_continuous_lyapunov(-matrix[2:, 2:], power[2:, 2:])
    for i, dt in enumerate(np.diff(times)):
        matrix, push, power, _ = equation(given, times[i])
        both = expm(dt * np.block([[-matrix, power], [0 * power, matrix.T]]))
        move = expm(dt * np.block([[matrix, push[:, None]], [np.zeros((1, 5))]]))[:4]
        mean[i + 1], move = move @ np.append(mean[i], 1), move[:, :4]
        cov[i + 1] = np.tensordot(move, cov[i], 1)
        cov[:, :, i + 1] = cov[i + 1].transpose(1, 2, 0)
        cov[i + 1, :, i + 1] = move @ cov[i, :, i] @ move.T + move @ both[:4, 4:]
    rows = np.flatnonzero(~np.isnan(xy[:, 0]))[1:]
    seen = (4 * np.searchsorted(times, TIME[rows])[:, None] + [0, 1]).ravel()
    asked = (4 * np.searchsorted(times, ASKED)[:, None] + np.arange(4)).ravel()
    mean, cov = mean.ravel(), cov.reshape(4 * len(times), -1)
    total, shared = cov[np.ix_(seen, seen)] + ERROR**2 * np.eye(len(seen)), cov[np.ix_(asked, seen)]
    gain = shared @ np.linalg.inv(total)
    smoothed = (mean[asked] + gain @ (xy[rows].ravel() - mean[seen])).reshape(-1, 4)
    smoothed[:, 2:] += [equation(given, time)[3] for time in ASKED]
    sd = np.sqrt(np.diag(cov[np.ix_(asked, asked)] - gain @ shared.T)).reshape(-1, 4)
    return multivariate_normal(mean[seen], total).logpdf(xy[rows].ravel()), smoothed, sd


KINDS = [
    "factors",
    pytest.param("flow", marks=pytest.mark.slow),
    pytest.param("matrices", marks=pytest.mark.exhaustive),
]


@pytest.mark.parametrize("kind", KINDS)
def test_the_likelihood_and_the_smoother_match(kind):
    tracks, given = problem(kind)
    value, mean, sd = dense(tracks, given)
    assert msc.log_likelihood(tracks, SWITCHES, STATES, **given) == pytest.approx(value, abs=1e-9)
    table = msc.smooth(tracks, SWITCHES, STATES, times=ASKED, **given)
    np.testing.assert_allclose(table[["x", "y", "vx", "vy"]], mean, atol=1e-8)
    np.testing.assert_allclose(table.filter(like="_sd"), sd, atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_imputed_tracks_match(kind):
    tracks, given = problem(kind)
    (_, mean, sd), rng = dense(tracks, given), np.random.default_rng(0)
    imputer = Imputer(tracks._layout, ASKED, np.array([0, len(ASKED)]))
    parameters = ctcrw_arguments(tracks, 2, given).for_kernels(tracks._layout)
    draws = np.array(
        [[imputer.draw(rng, PATH, tracks._layout.xy, parameters) for _ in range(3000)]]
    )
    assert_mean(draws, mean)
    assert_mean((draws - mean) ** 2, sd**2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_gradient_agrees_with_finite_differences(kind):
    tracks, given = problem(kind)
    xy = tracks._layout.xy
    parameters = ctcrw_arguments(tracks, 2, given).for_kernels(tracks._layout)
    gradient = Gradient(*stored_gradient(xy, PATH, parameters)[1:])
    for name in set(given) - {"error_sd"}:
        values = getattr(parameters, name)

        def density(logs, name=name, values=values):
            changed = parameters._replace(**{name: values * np.exp(logs.reshape(values.shape))})
            return stored_gradient(xy, PATH, changed)[0][0]

        expected = central_differences(density, np.zeros(values.size))
        found = (getattr(gradient, name) * values).ravel()
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["factors", pytest.param("flow", marks=pytest.mark.exhaustive)])
def test_the_particle_filter_matches_in_one_state(kind):
    tracks, given = problem(kind)
    one = {
        name: value[:, :1] if "factor" in name else value[:1]
        for name, value in given.items()
        if name not in ("error_sd", "flow")
    }
    expected = msc.log_likelihood(tracks, [], [0], **given | one)
    assert msc.marginal_log_likelihood(tracks, rates=None, **given | one) == pytest.approx(expected)


@pytest.mark.parametrize(
    "neutral",
    [
        {"beta_factor": np.ones((9, 2)), "sigma_factor": msc.log_linear(TIME[:, None], [[0, 0]])},
        pytest.param({"flow": np.zeros((9, 2))}, marks=pytest.mark.slow),
    ],
)
def test_a_factor_of_1_and_a_flow_of_0_change_nothing(neutral):
    given = problem("factors")[0], SWITCHES, STATES, BETA, SIGMA
    plain = msc.log_likelihood(*given, error_sd=ERROR)
    assert msc.log_likelihood(*given, error_sd=ERROR, **neutral) == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta_factor": np.ones(30)}, r"beta_factor has shape \(30,\). Give \(30, 2\)"),
        ({"sigma_factor": np.eye(30, 2)}, "sigma_factor holds 0 in row 0"),
        ({"flow": np.full((30, 2), np.nan)}, r"flow holds NaN or infinity, first at \[0, 0\]"),
        ({"flow": np.ones(2)}, r"flow has shape \(2,\)"),
        ({"beta_factor": msc.log_linear(np.ones(30), [1, 1])}, r"Give \(30, terms\)"),
        ({"beta_factor": msc.log_linear(np.ones((30, 1)), [1, 1])}, r"Give \(1, 2\) for each term"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    tracks = small_tracks()
    with pm.Model(), pytest.raises(ValueError, match=message):
        path = msc.StatePath("path", [0.3, 0.2], tracks=tracks)
        msc.CTCRW("fixes", path, BETA, SIGMA, observed=tracks, **options)
