import numpy as np
import pandas as pd
import pytest
from traces import variant

from pymc_msctcrw._compat import groups, make_trace
from pymc_msctcrw.reporting.verdict import judge
from pymc_msctcrw.results.diagnosis import diagnose
from pymc_msctcrw.results.estimates import statistics
from pymc_msctcrw.results.trace import Fit


def verdict(idata, r_hat=1.01, ess=400):
    table = pd.DataFrame({"r_hat": [np.nan, r_hat], "ess_bulk": [np.nan, ess]}, ["fixed", "beta"])
    fit = Fit(idata, None)
    fit.worked_out[statistics.__wrapped__] = table
    return judge(fit, diagnose(fit))


@pytest.mark.parametrize(
    ("r_hat", "ess", "passed", "reason"),
    [
        (1.01, 400, True, "largest R-hat is 1.010"),
        (1.2, 400, False, "R-hat is 1.20 for beta"),
        (1.01, 40, False, "40 effective draws of beta"),
        (np.nan, np.nan, False, "cannot be judged"),
    ],
)
def test_only_good_diagnostics_pass(sampled, r_hat, ess, passed, reason):
    found = verdict(sampled[2], r_hat, ess)
    assert found.passed == passed == ("passed" in found.headline)
    assert reason in found.reasons[0]


@pytest.mark.parametrize(("stat", "cure"), [("path_full", "max_switches"), ("diverging", "accept")])
def test_trouble_in_the_sampler_fails_whatever_the_diagnostics(sampled, stat, cure):
    datasets = groups(sampled[2])
    stats = datasets["sample_stats"]
    datasets["sample_stats"] = stats.assign({stat: stats["path_full"] + 1})
    found = verdict(make_trace(datasets))
    assert not found.passed and cure in found.reasons[0]


def test_switched_labels_fail_whatever_the_diagnostics(sampled, monkeypatch):
    monkeypatch.setattr("pymc_msctcrw.results.sampling_checks.switched_share", lambda fit: 0.5)
    found = verdict(sampled[2])
    assert not found.passed and "labels" in found.reasons[0]


def test_one_chain_and_an_interruption_are_mentioned(sampled):
    idata = variant(sampled[2], lambda posterior: posterior.isel(chain=[0]), interrupted=True)
    said = " ".join(verdict(idata).cautions)
    assert "one chain" in said and "interrupted" in said
