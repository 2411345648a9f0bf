import numpy as np
import pytest
from scipy import stats

from pymc_msctcrw.kernels.conjugate import update_rates


@pytest.mark.parametrize("shape", [0.5, 4.0, 300.0])
def test_over_relaxed_rates_keep_their_gamma(shape):
    """At a shape of 4, the Gaussian that is reflected has too much in the lowest 0.05%."""
    count, gamma, rng = 500_000, stats.gamma(shape, scale=0.5), np.random.default_rng(0)
    logs, ones = np.log(gamma.rvs((count, 1), random_state=rng)), np.ones((count, 1))
    for seed in rng.integers(2**62, size=6):
        before = logs.copy()
        update_rates(seed, logs, np.ones((count, 1, 1)), shape * ones, ones, 0.8)
    for chance in (0.0005, 0.05, 0.5, 0.95):
        error = np.sqrt(chance * (1 - chance) / count)
        assert np.mean(np.exp(logs) < gamma.ppf(chance)) == pytest.approx(chance, abs=4.5 * error)
    correlation = np.corrcoef(before.ravel(), logs.ravel())[0, 1]
    assert correlation == pytest.approx(0 if shape < 4 else -0.75, abs=0.05)
