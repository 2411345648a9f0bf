import itertools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from support import QUIET, reference_track

import pymc_msctcrw as msc
from pymc_msctcrw.fitting import modes, rounds, stages
from pymc_msctcrw.results.sampling_checks import other_modes

BRIEF = {"draws": 100, "tune": 100, "chains": 2, "pilots": 2, **QUIET}


@pytest.mark.slow
def test_pilots_that_disagree_are_reported_and_ranked(monkeypatch):
    run_pilots = stages.Stages.run_pilots

    def with_a_stray_pilot(*arguments):
        idata = run_pilots(*arguments)
        for name in ("sigma", "fixes__sigma"):
            idata.posterior[name].values[0] *= 20
        return idata

    monkeypatch.setattr(stages.Stages, "run_pilots", with_a_stray_pilot)
    with pytest.warns(UserWarning, match="pilot chains disagree"):
        idata = msc.fit(reference_track("paper_study.csv")[0], error_sd=0, **BRIEF)
    best, stray = json.loads(idata.attrs["pymc_msctcrw_fit"])["modes"]
    assert best["score"] > stray["score"] + 100
    assert best["sigma"] == pytest.approx([1, 3], rel=0.2)


@pytest.mark.parametrize(
    ("factors", "gap", "error", "expected"),
    [
        ((1, 1), 50, 1, [[0, 1]]),
        ((1, 20), 1, 1, [[0], [1]]),
        ((100, 100), 1, 1, [[0, 1]]),
        ((100, 100), 10, 1, [[0], [1]]),
        ((100, 100), 10, 30, [[0, 1]]),
    ],
    ids=["alike", "goes further", "on one ridge", "lower on the ridge", "within the noise"],
)
def test_which_chains_share_a_mode(factors, gap, error, expected, monkeypatch):
    """The factors multiply the second chain's beta and sigma."""
    noise = np.random.default_rng(0).lognormal(0, 0.02, (2, 2, 50, 1))
    draws = {
        name: 100 * np.array([1, factor])[:, None, None] * own
        for name, factor, own in zip(("beta", "sigma"), factors, noise, strict=True)
    }
    monkeypatch.setattr(
        modes, "_scored", lambda _, __, ___, own, *____: modes.Mode(own, -gap * own[0], {}, error)
    )
    found = modes.find_modes(None, SimpleNamespace(argument=draws.get), SimpleNamespace(interval=1))
    assert [mode.pilots for mode in found] == expected


def test_the_warning_gives_the_error_of_a_gap():
    found = [modes.Mode([0], 0.0, {}, 30.0), modes.Mode([1], -60.0, {}, 40.0)]
    [message] = other_modes(SimpleNamespace(settings={"modes": [m.describe() for m in found]}))
    assert "60 (give or take 50) lower" in message and "score_error" not in message


@pytest.mark.slow
@pytest.mark.parametrize("is_lower", [True, False])
def test_a_first_round_in_two_modes_is_a_warm_up(is_lower, monkeypatch):
    """Only a clearly lower mode is left behind, and it is reported."""
    run, calls, starts = stages.Stages.run, itertools.count(), []

    def with_a_stray_chain(self, own_starts, *rest):
        fit = run(self, own_starts, *rest)
        starts.append(own_starts)
        for name in ("sigma", "fixes__sigma") if next(calls) == 1 else ():
            fit.posterior[name].values[0] *= 20
        return fit

    monkeypatch.setattr(stages.Stages, "run", with_a_stray_chain)
    monkeypatch.setattr(modes, "_CLEAR_GAP", modes._CLEAR_GAP if is_lower else np.inf)
    monkeypatch.setattr(rounds, "_FIRST_DRAWS", 200)
    monkeypatch.setattr(rounds, "_HOPELESS_R_HAT", 0)  # so that it ends after two rounds
    idata = msc.fit(reference_track("paper_study.csv")[0], error_sd=0, **{**BRIEF, "draws": None})

    assert idata.posterior.sizes["draw"] == 200 and len(starts) == 3
    assert [start["sigma"][1] > 30 for start in starts[2]] == [not is_lower, False]
    found = json.loads(idata.attrs["pymc_msctcrw_fit"])["modes"]
    assert [mode["sigma"][1] > 30 for mode in found] == [False] + [True] * is_lower
