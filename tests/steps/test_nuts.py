"""NUTS beside the filter, for variables that do not enter it."""

import cloudpickle
import numpy as np
import pymc as pm
import pytest
from support import BETA, QUIET, SIGMA, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.model.ops import KalmanLikelihood
from pymc_msctcrw.sampling.sample import build_steps
from pymc_msctcrw.steps.nuts import NUTS

TRACKS = small_tracks()
NO_COMPILER = {"mode": "FAST_COMPILE"}


def model_with_a_covariate():
    with pm.Model() as model:
        night = pm.Data("night", np.arange(len(TRACKS))[:, None] % 2 * np.ones(2))
        factor = pm.math.exp(pm.Normal("effect", shape=2) * night)
        path = msc.StatePath("path", [0.3, 0.2], tracks=TRACKS, rate_factor=factor)
        beta = pm.LogNormal("beta", np.log(BETA), 0.5)
        msc.CTCRW("fixes", path, beta, pm.Data("sigma", SIGMA), observed=TRACKS)
    return model


def nuts_of(model, compile_kwargs):
    steps = build_steps(model, {"compile_kwargs": compile_kwargs})
    [nuts] = [step for step in steps if isinstance(step, pm.NUTS)]
    return nuts


@pytest.mark.parametrize("sample", [pm.sample, msc.sample])
def test_the_filter_runs_once_for_a_trajectory(sample, monkeypatch):
    runs, trajectories = [], []
    perform, step = KalmanLikelihood.perform, NUTS.step

    def counted_step(self, point):
        runs.clear()
        point, [stats] = step(self, point)
        trajectories.append((len(runs), stats["tree_size"]))
        return point, [stats]

    monkeypatch.setattr(KalmanLikelihood, "perform", lambda *given: runs.append(perform(*given)))
    monkeypatch.setattr(NUTS, "step", counted_step)
    sample(3, tune=3, chains=1, model=model_with_a_covariate(), compile_kwargs=NO_COMPILER, **QUIET)
    filter_runs, leapfrog_steps = np.transpose(trajectories)
    assert set(filter_runs) == {1}
    assert leapfrog_steps.max() > 1


@pytest.mark.parametrize(
    "mode", ["FAST_COMPILE", pytest.param("NUMBA", marks=pytest.mark.exhaustive)]
)
def test_draws_and_statistics_are_those_of_pymc_s_nuts(mode):
    """While the path, a parameter and the data change between trajectories."""
    model, rng = model_with_a_covariate(), np.random.default_rng(0)
    options = {"model": model, "compile_kwargs": {"mode": mode}}
    ours, stock = (kind([model["effect"]], rng=1, **options) for kind in (NUTS, pm.NUTS))
    point = model.initial_point()
    for _ in range(5):
        (point, [stats]), (expected, [expected_stats]) = ours.step(point), stock.step(point)
        assert point.keys() == expected.keys()
        np.testing.assert_allclose(point["effect"], expected["effect"], rtol=1e-9)
        for name in ("model_logp", "energy", "tree_size"):
            assert stats[name] == pytest.approx(expected_stats[name], rel=1e-9)
        point["beta_log__"] = rng.normal(size=2)
        point["path"] = np.full_like(point["path"], np.nan)
        point["path"][:2] = rng.integers(1, 8) / 8, 1
        pm.set_data({"sigma": rng.uniform(1, 3, 2)}, model=model)


def test_a_copy_sent_to_a_worker_reports_the_whole_density():
    """Here NUTS reads no variable but its own."""
    with model_with_a_covariate() as model:
        other = pm.Normal("other")
    step = cloudpickle.loads(
        cloudpickle.dumps(NUTS([other], model=model, compile_kwargs=NO_COMPILER, rng=1))
    )
    point, [stats] = step.step(model.initial_point() | {"beta_log__": np.ones(2)})
    assert stats["model_logp"] == pytest.approx(model.compile_logp(**NO_COMPILER)(point), rel=1e-12)


def test_rates_that_are_not_conjugate_get_it_too():
    with pm.Model() as model:
        path = msc.StatePath("path", pm.LogNormal("rates", shape=2), tracks=TRACKS)
        msc.CTCRW("fixes", path, BETA, SIGMA, observed=TRACKS)
    function = nuts_of(model, NO_COMPILER)._logp_dlogp_func._pytensor_function
    assert not [node for node in function.maker.fgraph.apply_nodes if "Kalman" in str(node.op)]


def test_other_models_keep_pymc_s_own():
    with pm.Model() as model:
        pm.Normal("x")
    assert type(nuts_of(model, NO_COMPILER)) is pm.NUTS
