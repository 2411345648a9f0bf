import pytest

from benchmarks import calibration
from pymc_msctcrw.steps.langevin import Langevin


def is_calibrated(name, replicates):
    ranks = calibration.ranks(calibration.MODELS[name], replicates, seed=1)
    return calibration.is_calibrated(calibration.p_values(ranks))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "replicates"),
    [("two_states", 40), ("three_states_with_ellipses", 15), ("covariate", 15)],
)
def test_ranks_are_uniform(name, replicates):
    assert is_calibrated(name, replicates)


@pytest.mark.exhaustive
def test_ranks_are_not_uniform_without_a_hastings_term(monkeypatch):
    monkeypatch.setattr(Langevin, "log_hastings", lambda *_: 0.0)
    assert not is_calibrated("two_states", 300)
