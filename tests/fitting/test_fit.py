import json

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from support import QUIET, monte_carlo_error, real_file, reference_track, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups
from pymc_msctcrw.fitting import rounds, stages
from pymc_msctcrw.fitting.ordering import order_states
from pymc_msctcrw.fitting.time_limit import TimeLimit
from pymc_msctcrw.kernels.transition import rms_displacement
from pymc_msctcrw.sampling.cycle import Thinning

BRIEF = {"draws": 100, "tune": 100, "chains": 2, "pilots": 2, **QUIET}


@pytest.mark.filterwarnings("error::UserWarning:pymc_msctcrw", "error:The (pilot )?chains")
def test_paper_study_is_recovered():
    tracks, truth = reference_track("paper_study.csv")
    idata = msc.fit(tracks, random_seed=1, progressbar=False)
    table = msc.summary(idata)
    for name, values in {"beta": [1, 0.3], "sigma": [1, 3], "rates": [0.03, 0.03]}.items():
        for state, value in enumerate(values):
            assert table.lower[f"{name}[{state}]"] < value < table.upper[f"{name}[{state}]"]
    assert np.mean((msc.state_probabilities(idata).p_1 > 0.5) != truth) <= 0.02


@pytest.mark.exhaustive
def test_units_do_not_matter():
    frame = small_tracks(60, error_sd=0.1).to_frame()
    logs = []
    for length, time in [(1, 1), (1000, 3600)]:
        tracks = msc.Tracks.from_arrays(frame.time * time, frame[["x", "y"]] * length)
        posterior = msc.fit(tracks, **{**BRIEF, "draws": 2000, "thin": 4}).posterior
        units = {
            "beta": 1 / time,
            "sigma": length / time**1.5,
            "rates": 1 / time,
            "error_sd": length,
        }
        logs.append({name: np.log(posterior[name].values / unit) for name, unit in units.items()})
    for name, first in logs[0].items():
        second = logs[1][name]
        error = np.hypot(monte_carlo_error(first), monte_carlo_error(second))
        assert (np.abs((first - second).mean(axis=(0, 1))) < 4.5 * error).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The pilot chains")
def test_ordering_three_states_leaves_each_draws_density_unchanged():
    tracks = small_tracks(15)
    with pm.Model() as model:
        beta, sigma = pm.LogNormal("beta", shape=3), pm.LogNormal("sigma", shape=3)
        jump_probs = pm.Dirichlet("jump_probs", np.ones((3, 2)))
        path = msc.StatePath("path", pm.Gamma("rates", 2, 2, shape=3), jump_probs, tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
        idata = pm.sample(200, tune=200, chains=1, **QUIET)

    def densities():
        options = {"model": model, "extend_inferencedata": False, "progressbar": False}
        prior = pm.stats.compute_log_prior(idata, var_names=["path"], **options)
        return prior["path"] + pm.compute_log_likelihood(idata, **options)["fixes"]

    before, unordered = densities(), idata.posterior["beta"].values.copy()
    order_states(groups(idata)["posterior"], 1.0)
    np.testing.assert_allclose(densities(), before)
    beta, sigma = idata.posterior["beta"].values, idata.posterior["sigma"].values
    assert (beta != unordered).any()
    assert (np.diff(sigma**2 / beta**3 * (beta - 1 + np.exp(-beta))) > 0).all()
    np.testing.assert_array_equal(beta, idata.posterior["fixes__beta"])
    assert msc.fit(tracks, 3, **BRIEF).posterior["jump_probs"].shape == (2, 100, 3, 2)


def test_states_that_go_as_far_in_one_gap_are_not_mixed():
    rng = np.random.default_rng(0)
    beta = np.array([2, 0.05]) * rng.lognormal(0, 0.1, (2, 100, 2))
    reach = np.array([1, 1.03]) * rng.lognormal(0, 0.05, (2, 100, 2))
    values = {"beta": beta, "sigma": reach / rms_displacement(beta, 1, 1.0)}
    posterior = xr.Dataset({k: (("chain", "draw", "state"), v.copy()) for k, v in values.items()})
    for data in posterior.values():
        data.values[1] = data.values[1, :, ::-1].copy()
    order_states(posterior, 1.0)
    assert (reach[..., 0] > reach[..., 1]).mean() > 0.2
    np.testing.assert_array_equal(posterior["beta"], beta)


@pytest.mark.filterwarnings("error:The array")
def test_a_full_array_is_enlarged():
    idata = msc.fit(small_tracks(100), max_switches=2, **BRIEF)
    assert idata.sample_stats["path_full"].sum() == 0
    assert idata.posterior["path"].shape[-1] > 10


def test_only_fixes_that_state_no_error_get_the_estimated_one():
    frame = small_tracks().to_frame()
    error = np.where(np.arange(30) % 2, 0.01, 0)[:, None, None] * np.eye(2)
    idata = msc.fit(
        msc.Tracks.from_arrays(frame.time, frame[["x", "y"]], error_cov=error), 1, **BRIEF
    )
    by_row = idata.posterior["fixes__error_sd"].values[
        ..., idata.constant_data["fixes__error_sd_group"]
    ]
    assert (by_row[..., 1::2] == 0).all()
    assert (by_row[..., ::2] == idata.posterior["error_sd"].values[..., None]).all()


def stopped(idata):
    return json.loads(idata.attrs["pymc_msctcrw_fit"])["stopped"]


@pytest.mark.slow
def test_draws_are_added_until_the_chains_have_converged(monkeypatch):
    monkeypatch.setattr(rounds, "_FIRST_DRAWS", 100)
    monkeypatch.setattr(rounds, "_MOST_KEPT", 600)
    tracks = msc.simulate(np.arange(200.0), [1, 0.3], [0.3, 3], [0.05] * 2, random_seed=0)
    idata = msc.fit(tracks, error_sd=0, **{**BRIEF, "draws": None, "thin": 1})
    table, draws = msc.summary(idata), idata.posterior["draw"].values
    assert table.r_hat.max() < 1.01 and table[["ess_bulk", "ess_tail"]].min(axis=None) > 400
    assert stopped(idata).startswith("Sampling converged")
    assert draws.tolist() == list(range(len(draws))) and 100 < len(draws) <= 600
    assert idata.sample_stats["cycles"].min() > 1


def test_no_two_runs_of_a_fit_share_their_random_numbers():
    """If they did, a later round would come to repeat the draws of an earlier one."""
    with pm.Model() as model:
        beta, sigma = (pm.LogNormal(name, shape=1) for name in ("beta", "sigma"))
        msc.CTCRW("fixes", None, beta, sigma, observed=small_tracks())
    options = {"progressbar": False, "cores": 1}
    runs = stages.Stages(model, 1.0, np.random.default_rng(0), TimeLimit(None), options, {})
    first, second = (runs.run([{}], 20, 20, Thinning(1, 1)).posterior["beta"] for _ in range(2))
    assert not np.intersect1d(first, second).size


@pytest.mark.slow
def test_the_time_limit_stops_it_unless_draws_are_given():
    with pytest.warns(UserWarning, match="stopped at the time limit.*max_time"):
        idata = msc.fit(small_tracks(), **{**BRIEF, "draws": None, "max_time": "1ms"})
    assert json.loads(idata.attrs["pymc_msctcrw_fit"])["out_of_time"]
    assert idata.posterior.sizes["draw"] == 100
    idata = msc.fit(small_tracks(), **{**BRIEF, "draws": 150, "max_time": 1e-3})
    assert idata.posterior.sizes["draw"] == 150
    assert "150 draws asked for" in stopped(idata)


@pytest.mark.exhaustive
def test_partial_pooling_recovers_twenty_animals():
    rng, rows = np.random.default_rng(0), 150
    population = {"beta": np.array([1, 0.3]), "sigma": np.array([0.5, 3])}
    own = {name: mean * rng.lognormal(0, 0.3, (20, 2)) for name, mean in population.items()}
    time, names = np.tile(np.arange(rows) * 0.7, 20), np.repeat(np.arange(20), rows)
    blank = msc.Tracks.from_arrays(time, np.zeros((len(time), 2)), animal=names)
    tracks = msc.simulate(blank, **own, rates=[0.05, 0.05], random_seed=rng)
    idata = msc.fit(tracks, pooling="partial", error_sd=0, **{**BRIEF, "draws": 300, "thin": 1})
    for name, truth in own.items():
        draws = idata.posterior[name].values
        # The animals' errors share those of the population, so their sum of squares has no
        # simple limit. benchmarks/calibration.py tests the width of such posteriors.
        missed, spread = np.log(draws).mean(axis=(0, 1)) - np.log(truth), np.log(draws).std((0, 1))
        assert (np.abs(missed) < 4.5 * spread).all()
        assert np.mean(missed**2) < np.mean(np.log(truth / population[name]) ** 2)
        for variable, value in {
            f"{name}_population": population[name],
            f"{name}_spread": 0.3,
        }.items():
            draws = idata.posterior[variable].values
            assert (np.abs(draws.mean(axis=(0, 1)) - value) < 3 * draws.std(axis=(0, 1))).all()
    assert "tree_depth" in idata.sample_stats
    assert "nu[19, 1]" in msc.summary(idata).index


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore:The pilot chains")
def test_the_seal_with_exact_fixes_ends_in_the_resting_mode():
    tracks = msc.read_tracks(real_file("greyseal_paper_movebank.csv"), crs="EPSG:32630")
    posterior = msc.fit(tracks, error_sd=0, **{**BRIEF, "pilots": 8}).posterior
    assert posterior["beta"][..., 0].min() > 100
    assert float(posterior["sigma"][..., 1].mean()) == pytest.approx(1.92, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_states": 0}, "n_states is 0"),
        ({"n_states": 500}, "at most"),
        ({"error_sd": -1}, "error_sd is -1"),
        ({"errors": "gaussian"}, 'errors is .gaussian.. Give "robust" or "stated"'),
        ({"states_by": None}, 'states_by is None. Give "movement" or "speed"'),
        ({"state_names": ["a"]}, "state_names is .* Give a list of 2"),
        ({"state_names": "ab"}, "state_names is 'ab'"),
        ({"state_names": ["a", "a"]}, "state_names repeats 'a'"),
        ({"pooling": "some"}, "pooling is 'some'"),
        ({"pooling": "partial"}, "two animals or more"),
        ({"max_time": "soon"}, "max_time is 'soon'"),
        ({"max_time": 0}, "max_time is 0"),
        ({"draws": 0}, "draws is 0"),
        ({"nuts_sampler": "nutpie"}, "nuts_sampler"),
        ({"initvals": {}}, "does not take initvals"),
        ({"tracks": "seal.csv"}, "read_tracks"),
        ({"tracks": msc.Tracks.from_arrays([0, 1], np.zeros((2, 2)))}, "never move"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        msc.fit(**{"tracks": small_tracks(), **options})
