"""A stream has the density that pm.logp gives its distribution, wherever that is computed."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from support import BETA, RATES, SIGMA

import pymc_msctcrw as msc
from pymc_msctcrw.steps.evaluator import Evaluator
from pymc_msctcrw.steps.routes import Sweep, choose_route

TRACKS = msc.Tracks.from_arrays([0, 1, 2, 3.0], [[0, 0], [1, 1], [1, 2], [2, 0]])
VALUES, STATES = np.array([1, np.nan, 4, 0]), [0, 0, 1, 1]
SIZES = np.array([0.7, 2.5])
POINT = {"path": np.array([0.5, 1.0]), "size_log__": np.log(SIZES)}
NO_COMPILER = {"mode": "FAST_COMPILE"}


def shifted(shift, size):
    return pm.Exponential.dist(1, size=size) * 2 - shift


FAMILIES = {
    "censored": lambda a: pm.Censored.dist(pm.Normal.dist(a, 2), 0, 4),
    "truncated": lambda a: pm.Truncated.dist(pm.Laplace.dist(a, 2), -1, 5),
    "mixture": lambda a: pm.NormalMixture.dist([0.3, 0.7], pt.stack([a, -a], axis=-1), 1),
    "zero-inflated": lambda a: pm.ZeroInflatedPoisson.dist(0.6, a),
    "custom graph": lambda a: pm.CustomDist.dist(a, dist=shifted),
    "custom density": lambda a: pm.CustomDist.dist(a, logp=lambda x, a: -pt.abs(x - a) - np.log(2)),
}
MORE_FAMILIES = {
    "censored counts": lambda a: pm.Censored.dist(pm.Poisson.dist(a), None, 4),
    "random bound": lambda a: pm.Censored.dist(pm.Normal.dist(0, 2), -a, 4),
    "truncated normal": lambda a: pm.TruncatedNormal.dist(a, 2, lower=-1),
    "truncated counts": lambda a: pm.Truncated.dist(pm.Poisson.dist(a), upper=6),
    "mixed families": lambda a: pm.Mixture.dist(
        [0.4, 0.6], [pm.Normal.dist(a), pm.Exponential.dist(a)]
    ),
    "hurdle": lambda a: pm.HurdleGamma.dist(0.6, a, 1),
    "hurdle counts": lambda a: pm.HurdlePoisson.dist(0.6, a),
    "negative binomial": lambda a: pm.NegativeBinomial.dist(a, 2),
    "beta-binomial": lambda a: pm.BetaBinomial.dist(a, 2, 5),
    "ordered": lambda a: pm.OrderedLogistic.dist(a, [0, 1, 2, 3.0]),
    "student": lambda a: pm.StudentT.dist(3, mu=a),
    "half student": lambda a: pm.HalfStudentT.dist(3, a),
    "weibull": lambda a: pm.Weibull.dist(1, a),
    "circular": lambda a: pm.VonMises.dist(0, a),
}


def stream_model(make_dist):
    with pm.Model() as model:
        path = msc.StatePath("path", RATES, tracks=TRACKS)
        msc.CTCRW("fixes", path, BETA, SIGMA, observed=TRACKS)
        size = pm.LogNormal("size", shape=2)
        msc.StateDependent("stream", path, make_dist(size), observed=VALUES)
    return model


def cases(families, *marks):
    return [pytest.param(family, id=name, marks=marks) for name, family in families.items()]


def assert_density(make_dist, family):
    values = np.nan_to_num(VALUES)[:, None] * np.ones(2)
    expected = pm.logp(family(pt.constant(SIZES)), values).eval(**NO_COMPILER)
    expected[np.isnan(VALUES)] = 0
    model = stream_model(make_dist)
    [by_row] = model.compile_logp([model["stream"]], sum=False, **NO_COMPILER)(POINT)
    [recorded] = Evaluator(model, [model["stream__table"]], NO_COMPILER)(POINT)
    route = choose_route(model, model["path"], NO_COMPILER)
    assert isinstance(route, Sweep)
    np.testing.assert_allclose(by_row, expected[range(4), STATES])
    np.testing.assert_allclose(recorded, expected)
    _, _, switching, _ = route._read(POINT)
    np.testing.assert_allclose(switching.evidence, expected)


@pytest.mark.parametrize("family", cases(FAMILIES) + cases(MORE_FAMILIES, pytest.mark.slow))
def test_the_model_the_sweep_and_the_record_agree_with_pm_logp(family):
    assert_density(family, family)


@pytest.mark.parametrize("family", [FAMILIES["censored"], FAMILIES["custom graph"]])
def test_so_do_they_for_a_list(family):
    assert_density(lambda size: [family(size[0]), family(size[1])], family)


def test_a_value_that_only_the_other_state_can_give_leaves_the_gradient_finite():
    model = stream_model(lambda a: [pm.LogNormal.dist(a[0]), pm.Normal.dist(a[1])])
    gradient = model.compile_dlogp([model["size"]], **NO_COMPILER)(POINT)
    from_data = np.array([np.log(1) - SIZES[0], 4 + 0 - 2 * SIZES[1]]) * SIZES
    np.testing.assert_allclose(gradient, from_data - np.log(SIZES))


def test_an_unnamed_random_parameter_is_refused():
    with pytest.raises(ValueError, match="Give each such parameter a name"):
        stream_model(lambda a: pm.Normal.dist(pm.Normal.dist(a)))


def test_a_distribution_with_no_density_is_refused():
    with pytest.raises(ValueError, match="cannot find the density"):
        stream_model(lambda a: pm.CustomDist.dist(a, random=lambda a, rng, size: a))
