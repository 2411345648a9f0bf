"""The update of the effects on the rates, against quadrature of the path's own density."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from support import assert_mean, two_animals

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.rate_effects import Regression, update_effects
from pymc_msctcrw.model.path_arguments import path_arguments

PATH = np.array([0.1, 1.15, 2.3, 0.35, 2.5, 1.8, 0, 1.2, 0.25, 1.6, 2.7, 0])
RATES, JUMPS = [[0.3, 0.6, 0.2], [1.0, 0.1, 0.4]], [[0.3, 0.7], [0.5, 0.5], [0.9, 0.1]]


@pytest.mark.parametrize("shape", [(1, 3), (1, 3, 2)], ids=["by state", "by pair"])
def test_it_leaves_the_posterior_invariant(shape):
    tracks, design, effects = two_animals(), np.sin(np.c_[:40.0]) + 0.5, pt.tensor(shape=shape)
    path = msc.StatePath.dist(
        RATES, JUMPS, tracks=tracks, rate_factor=msc.log_linear(design, effects)
    )
    density = pytensor.function([effects], pm.logp(path, PATH), mode="FAST_COMPILE")
    grid, size = np.linspace(-6, 6, 61), np.prod(shape)
    logs = np.array([[density(x * unit.reshape(shape)) for x in grid] for unit in np.eye(size)])
    weights = np.exp(logs - logs.max(axis=1, keepdims=True) - (grid - 0.2) ** 2 / (2 * 1.5**2))
    weights /= weights.sum(axis=1, keepdims=True)

    factor = msc.log_linear(design, np.zeros(shape))
    switching = path_arguments(tracks, RATES, JUMPS, rate_factor=factor).for_kernels(tracks._layout)
    now, draws = np.zeros((1, 3, size // 3)), []
    regression = Regression(design, now + 0.2, now + 1.5)
    for seed in np.random.default_rng(0).integers(2**62, size=20_000):
        update_effects(seed, now, PATH, regression, switching)
        draws.append(now.ravel().copy())
    assert_mean(np.array([draws]), weights @ grid)
    assert_mean(np.square([draws]), weights @ grid**2)
    np.testing.assert_allclose(switching.factor, np.exp(design[..., None] * now))
