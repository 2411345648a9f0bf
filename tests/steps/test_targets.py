"""MovementStep's density on a tape, against the one that PyTensor computes."""

import pickle

import numpy as np
import pymc as pm
import pytest
from pymc.distributions import transforms
from support import BETA, SIGMA, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.steps.inside import coordinates_of, target_of
from pymc_msctcrw.steps.targets import GraphTarget, TapeTarget
from pymc_msctcrw.steps.tracing import constant_values


def lognormal():
    beta, sigma = pm.LogNormal("beta", 0, 2, shape=2), pm.LogNormal("sigma", [0, 1], 1)
    return beta, sigma, {"error_sd": pm.HalfNormal("error", 1), "error_df": 4}


def bounded():
    beta, sigma = pm.Uniform("beta", [1, 0.02], [3, 0.5]), pm.Gamma("sigma", 3, 2, shape=2)
    sd = pm.Exponential("error", 10) * np.linspace(0.5, 2, 30)
    return beta, sigma, {"error_sd": sd, "initial_velocity_sd": pm.InverseGamma("first", 3, 2)}


def derived():
    ordered = {"transform": transforms.ordered, "initval": [0, 1]}
    tau = pm.math.exp(pm.Normal("log_tau", 0.5, 1, shape=2, **ordered))
    nu = pm.math.stack([pm.HalfCauchy("slow", 1), pm.Beta("fast", 2, 2) * 4])
    pm.Potential("penalty", -pm.math.abs(nu[1] - nu[0]))
    return 1 / tau, 2 * nu / pm.math.sqrt(np.pi * tau), {}


def step_for(declare):
    tracks = small_tracks()
    with pm.Model() as model:
        beta, sigma, options = declare()
        path = msc.StatePath("path", [0.3, 0.2], tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks, **options)
        return model, msc.MovementStep(compile_kwargs={"mode": "FAST_COMPILE"})


@pytest.mark.parametrize("declare", [lognormal, bounded, derived])
def test_the_tape_gives_the_same_density_and_gradient(declare):
    model, step = step_for(declare)
    on_tape, coordinates = pickle.loads(pickle.dumps(target_of(step))), coordinates_of(step)
    assert isinstance(on_tape, TapeTarget)
    graph = GraphTarget(model, step.vars, coordinates, {"mode": "FAST_COMPILE"})
    point, rng = model.initial_point(), np.random.default_rng(0)
    if "fixes__weights" in point:
        point["fixes__weights"] = rng.gamma(2, size=30) * rng.choice([-1, 1, 1], 30)
    for position in rng.normal(0, 1.5, (10, sum(coordinates.sizes))):
        ours, expected = on_tape(position, point), graph(position, point)
        assert ours.density == pytest.approx(expected.density, rel=1e-9)
        np.testing.assert_allclose(ours.gradient, expected.gradient, rtol=1e-7, atol=1e-9)


def test_the_gradient_is_that_of_the_straightened_coordinates():
    model, step = step_for(lognormal)
    target, point, position = target_of(step), model.initial_point(), np.array([3.0, -1, 0, 1, -1])
    assert coordinates_of(step).ridges.places.tolist() == [[0, 2], [1, 3]]
    rises = [
        target(position + h, point).density - target(position - h, point).density
        for h in 1e-5 * np.eye(5)
    ]
    np.testing.assert_allclose(target(position, point).gradient, np.array(rises) / 2e-5, rtol=1e-5)


def test_along_a_straightened_ridge_the_likelihood_is_level():
    model, step = step_for(
        lambda: (*(pm.LogNormal(n, 0, 1e4, shape=2, initval=[1, 1]) for n in "bs"), {})
    )
    point = model.initial_point()
    near, far = (target_of(step)(np.array([b, b, 0.0, 1]), point).density for b in (12, 16))
    assert near == pytest.approx(far, abs=0.1)


@pytest.mark.parametrize(
    "beta",
    [
        lambda: pm.LogNormal("beta", pm.Data("median", 0.0), 1, shape=2),
        lambda: pm.Gamma("beta", pm.LogNormal("shape"), 1, shape=2),
        lambda: 1 + pm.math.floor(pm.LogNormal("beta", shape=2)),
    ],
    ids=["data that may change", "a gamma function", "rounding"],
)
def test_what_a_tape_cannot_do_is_left_to_pytensor(beta):
    _, step = step_for(lambda: (beta(), SIGMA, {}))
    assert isinstance(target_of(step), GraphTarget)


def test_whole_numbers_are_not_divided_as_integers():
    with pm.Model() as model:
        for rate in (4, 10):  # the second finds its Op already prepared
            node = pm.Gamma.dist(BETA, rate).owner
            assert constant_values(model, *node.op.dist_params(node))[1] == pytest.approx(1 / rate)
