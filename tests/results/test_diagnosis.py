import warnings

import numpy as np
import pymc as pm
import pytest
from matplotlib.figure import Figure
from support import QUIET, small_tracks
from traces import STATES, awkward, variant

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups, make_trace

TRACKS = msc.simulate(np.arange(150.0), [1, 0.3], [0.3, 3], [0.1, 0.1], random_seed=0)


def warnings_of(idata):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = msc.summary(idata)
    return table, " ".join(str(warning.message) for warning in caught)


def sample(beta, sigma, rates=(0.1, 0.1), tracks=TRACKS, path_options=None, **options):
    with pm.Model():
        path = msc.StatePath("path", rates, tracks=tracks, **(path_options or {}))
        values = [value() if callable(value) else value for value in (beta, sigma)]
        msc.CTCRW("fixes", path, *values, observed=tracks, **options)
        return pm.sample(60, tune=150, chains=2, **QUIET)


def test_switched_labels_are_told_from_steady_ones():
    idata = sample([0.5, 0.5], lambda: pm.LogNormal("sigma", 0, 2, shape=2))
    assert "labels" not in warnings_of(idata)[1]
    values = idata.posterior["fixes__sigma"].values
    values[1, :30] = values[1, :30, ::-1].copy()
    assert "labels have switched: in 25.0% of the draws" in warnings_of(idata)[1]


def test_states_that_overlap_are_not_called_switched():
    idata = sample([0.5, 0.5], lambda: pm.LogNormal("sigma", 0, 2, shape=2), tracks=small_tracks(3))
    assert "labels" not in warnings_of(idata)[1]


def test_an_unused_state_is_named():
    _, said = warnings_of(sample([1, 0.3, 1], [0.3, 3, 300], rates=[0.1, 0.1, 1]))
    assert "State 2 is almost never used" in said
    assert "State 0" not in said and "State 1" not in said


def test_dwell_is_said_to_be_of_the_base_rates():
    idata = sample([1, 0.3], [0.3, 3], path_options={"rate_factor": np.full((150, 2), 2)})
    table, said = warnings_of(idata)
    assert "dwell and budget refer to the base rates" in said
    assert table["mean"]["dwell[0]"] == 10


def test_only_quantities_with_a_meaning_are_given():
    forces = {"centre": np.zeros((2, 2)), "drift": [[0, 0], [1, 0]]}
    table, _ = warnings_of(sample([1 / 2 + 1 / 50, 0.3], [1, 3], attraction=[0.01, 0], **forces))
    expected = {"tau[1]", "nu[0]", "diffusion[1]", "tau_position[0]", "tau_velocity[0]"}
    assert set(table.filter(regex="^(tau|nu|diffusion)", axis=0).index) == expected
    assert table["mean"][["tau_position[0]", "tau_velocity[0]"]].tolist() == pytest.approx([50, 2])

    table, said = warnings_of(sample([0.1, 0.3], [1, 3], attraction=[0.01, 0], **forces))
    assert "In state 0, 100.0% of the draws oscillate" in said
    assert "tau_position[0]" not in table.index


def test_what_is_not_identified_is_never_a_plain_estimate(tmp_path):
    def beta():
        return pm.LogNormal("beta", np.log([100, 0.3]), 0.3)

    idata = sample(beta, lambda: pm.LogNormal("sigma", np.log([30, 3]), 0.5))
    table, said = warnings_of(idata)
    blank = table[table[["mean", "sd", "lower", "upper"]].isna().all(axis=1)]
    assert set(blank.index) == {"beta[0]", "sigma[0]", "tau[0]", "nu[0]"}
    assert blank.r_hat.notna().all() and "Report its diffusion" in said

    nu, diffusion = msc.plot_derived(idata, ax=Figure(), quantities=["nu", "diffusion"])
    assert [text.get_text() for text in nu.texts] == ["not identified"] and not diffusion.texts
    assert [np.isnan(line.get_xdata()).all() for line in nu.lines] == [True, False]
    assert len(msc.plot_parameters(idata, ax=Figure()).texts) == 1
    msc.report(idata, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count(">not identified<") == 6  # four estimates, the state's distance and the total


def test_a_tau_longer_than_the_track_has_no_estimate():
    table, said = warnings_of(sample(lambda: pm.LogNormal("beta", [0, -12], 0.3), [0.3, 3]))
    assert set(table.index[table["mean"].isna()]) == {"beta[1]", "tau[1]", "nu[1]", "diffusion[1]"}
    assert "In state 1, tau is longer than the track" in said


def test_states_that_follow_the_stated_error_are_warned_of():
    sizes = np.where(TRACKS.to_frame().true_state, 2e-4, 1e-4)[:, None, None]
    xy = TRACKS.to_frame()[["x", "y"]]
    for error, is_warned in ((sizes, True), (np.roll(sizes, 75), False)):
        tracks = msc.Tracks.from_arrays(np.arange(150), xy, error_cov=error * np.eye(2))
        said = warnings_of(sample([1, 0.3], [0.3, 3], tracks=tracks))[1]
        assert ("quality of their fixes" in said) == is_warned


def test_switched_labels_in_fit_have_a_cure_that_needs_no_model():
    idata = sample([0.5, 0.5], lambda: pm.LogNormal("sigma", 0, 2, shape=2))
    values = idata.posterior["fixes__sigma"].values
    values[1] = values[1, :, ::-1].copy()
    said = warnings_of(variant(idata, random_seed=1))[1]
    assert "Fit fewer states" in said and "priors" not in said


def test_a_trace_without_its_errors_still_has_a_summary_and_a_track():
    idata = sample([1, 0.3], [0.3, 3], error_sd=0.01)
    datasets = groups(idata)
    datasets["constant_data"] = datasets["constant_data"].drop_vars("fixes__error_sd")
    assert warnings_of(make_trace(datasets))[0].equals(warnings_of(idata)[0])
    assert msc.plot_track(make_trace(datasets), ax=Figure()).collections


@pytest.mark.parametrize("partial", [False, True])
def test_a_tau_that_the_argos_prior_holds_is_left_blank(partial):
    idata = awkward()[1]
    wide = np.random.default_rng(0).lognormal(0, [1, 0.01, 0.01], (2, 20, 3))
    beta = (("chain", "draw", "state"), wide)
    change = {"beta_population": beta} if partial else {"beta": beta, "fixes__beta": beta}
    table, said = warnings_of(variant(idata, lambda p: p.assign(change), rate_of_beta=2.0))
    assert said.count("rest on the prior") == 1 and f"In state {STATES[0]}, Argos" in said
    tau = table["mean"].filter(like="tau[")
    assert tau.isna().tolist() == [True, False, False] * (3 if partial else 1)
