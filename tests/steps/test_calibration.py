import pytest

from benchmarks import calibration
from pymc_msctcrw.steps.langevin import Langevin
from pymc_msctcrw.steps.proposals import IndependenceSampler


def is_calibrated(name, replicates):
    ranks = calibration.ranks(calibration.MODELS[name], replicates, seed=1)
    return calibration.is_calibrated(calibration.p_values(ranks))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("two_states", marks=pytest.mark.exhaustive),
        pytest.param("three_states_with_ellipses", marks=pytest.mark.exhaustive),
        pytest.param("compiled_brief_bouts", marks=pytest.mark.slow),
        pytest.param("compiled_wild_fixes", marks=pytest.mark.exhaustive),
        pytest.param("covariate", marks=pytest.mark.exhaustive),
    ],
)
def test_ranks_are_uniform(name):
    assert is_calibrated(name, 40)


@pytest.mark.exhaustive
def test_ranks_are_not_uniform_without_hastings_terms(monkeypatch):
    for proposal in (Langevin, IndependenceSampler):
        monkeypatch.setattr(proposal, "log_hastings", lambda *_: 0.0)
    assert not is_calibrated("two_states", 300)
