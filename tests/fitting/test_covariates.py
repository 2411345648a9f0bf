"""Formulas, flow, streams and known states in `fit`, and what results make of them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support import BETA, SIGMA, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups
from pymc_msctcrw.fitting.each.job import Job
from pymc_msctcrw.fitting.each.settings import Settings
from pymc_msctcrw.fitting.ordering import order_states
from pymc_msctcrw.results.trace import Fit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHORT = {"draws": 150, "tune": 150, "chains": 2, "pilots": 2, "cores": 1, "progressbar": False}
SHORT |= {"errors": "stated", "error_sd": 0, "random_seed": 1}
RATE = 0.15

# For one unit of warmth, in each state.
ON_RATES, ON_NU, ON_TAU = np.array([0.12, -0.08]), np.array([0, 0.05]), np.array([-0.06, 0])


def blank_tracks(rows, animals=1):
    rng = np.random.default_rng(0)
    time, names = np.cumsum(rng.exponential(0.7, rows)), np.arange(rows) * animals // rows
    table = {
        "time": time,
        "warmth": 20 + 8 * np.sin(time / 9),
        "cover": rng.choice(["a", "b"], rows),
    }
    tracks = msc.Tracks.from_arrays(time, np.zeros((rows, 2)), animal=names)
    return tracks.with_covariates(pd.DataFrame(table).assign(animal=names))


@cache
def fitted():
    blank = blank_tracks(900)
    warmth = blank.to_frame().warmth.to_numpy()[:, None] - 20
    factors = {"rate_factor": ON_RATES, "beta_factor": -ON_TAU, "sigma_factor": ON_NU - ON_TAU / 2}
    factors = {name: np.exp(warmth * effects) for name, effects in factors.items()}
    tracks = msc.simulate(blank, BETA, SIGMA, [RATE] * 2, random_seed=0, **factors)
    formulas = {"switching": "~ warmth", "speed": "~ warmth + cover", "persistence": "~ warmth"}
    return msc.fit(tracks, state_names=["slow", "fast"], **formulas, **SHORT)


@pytest.mark.slow
def test_the_summary_has_each_effect_in_its_own_unit():
    table = msc.summary(fitted())
    truths = {"switching": ON_RATES, "speed": ON_NU, "persistence": ON_TAU}
    for formula, truth in truths.items():
        rows = table.loc[[f"{formula}_effect[warmth, {state}]" for state in ("slow", "fast")]]
        assert (np.abs(rows["mean"] - truth) < 4 * rows["sd"]).all()
        assert (rows["sd"] < 0.04).all()
    assert "speed_effect[cover[b], fast]" in table.index
    assert not table.index.str.contains("standardised").any()


@pytest.mark.slow
def test_a_saved_fit_gives_the_true_curves_and_holds_nothing_by_row_and_draw(tmp_path):
    msc.save(fitted(), tmp_path / "fit.nc")
    idata, values = msc.load(tmp_path / "fit.nc"), np.array([13.0, 27.0])
    table = msc.effects(idata, "warmth", values=values)
    pd.testing.assert_frame_equal(table, msc.effects(fitted(), "warmth", values=values))
    change = values - 20
    dwell = np.exp(-np.outer(ON_RATES, change)) / RATE
    nu = np.sqrt(np.pi / np.c_[BETA]) * np.c_[SIGMA] / 2 * np.exp(np.outer(ON_NU, change))
    truth = np.ravel(
        [dwell / dwell.sum(0), dwell, nu, np.exp(np.outer(ON_TAU, change)) / np.c_[BETA]]
    )
    assert table.quantity.unique().tolist() == ["budget", "dwell", "nu", "tau"]
    assert (np.abs(table["mean"] - truth) < table.upper - table.lower).all()
    assert msc.effects(idata, "cover").value.unique().tolist() == ["a", "b"]
    assert 900 not in groups(idata)["posterior"].sizes.values()
    with pytest.raises(ValueError, match="Did you mean 'warmth'"):
        msc.effects(idata, "warm")
    with pytest.raises(ValueError, match="has not seen 'c' in cover"):
        msc.effects(idata, "cover", values=["c"])


@pytest.mark.slow
def test_plots_and_residuals_take_the_effects():
    axes = msc.plot_effects(fitted(), "warmth", ax=Figure())
    nu = msc.effects(fitted(), "warmth").query("quantity == 'nu' and state == 'fast'")
    np.testing.assert_allclose(axes[2].lines[1].get_xydata(), nu[["value", "mean"]])
    assert msc.plot_effects(fitted(), "cover", ax=Figure()).get_ylabel() == "nu"
    assert msc.residuals(fitted(), draws=4)[["x", "y"]].stack().std() == pytest.approx(1, abs=0.07)


@pytest.mark.slow
def test_streams_and_known_states_by_name():
    tracks, rng = small_tracks(200), np.random.default_rng(0)
    rows = tracks.to_frame()[["time", "true_state"]]
    rows["dive depth"] = rng.gamma(9, np.array([40, 5])[rows.true_state] / 9)
    rows["wet"] = rng.random(200) < np.array([0.2, 0.9])[rows.true_state]
    rows["seen"] = pd.Series(np.array(["rest", "go"])[rows.true_state]).where(rows.index % 20 == 0)
    rows.loc[:5, "dive depth"] = np.nan
    streams = {"dive depth": "gamma", "wet": "bernoulli"}
    options = SHORT | {"streams": streams, "known_states": "seen", "pilots": 1, "thin": 1}
    idata = msc.fit(tracks.with_covariates(rows), **options)
    table, chances = msc.summary(idata), msc.state_probabilities(idata)
    for row, truth in {"dive_depth_mean[rest]": 40, "wet_p[go]": 0.9}.items():
        assert abs(table["mean"][row] - truth) < 4 * table["sd"][row]
    assert chances.p_go[::20].tolist() == rows.true_state[::20].tolist()
    assert np.mean((chances.p_go > 0.5) == rows.true_state) > 0.97
    assert 200 not in groups(idata)["posterior"].sizes.values()
    assert msc.residuals(idata, draws=4)[["x", "y"]].stack().std() == pytest.approx(1, abs=0.15)
    decoded = msc.state_probabilities(msc.decode(idata, tracks.with_covariates(rows), draws=100))
    assert np.abs(decoded.p_go - chances.p_go).mean() < 0.01


@pytest.mark.exhaustive
def test_three_states_have_an_effect_for_each_pair_which_follows_its_labels():
    blank = blank_tracks(900)
    on_pairs = np.array([[[0.15, 0], [0, 0], [0, -0.15]]])
    factor = msc.log_linear(blank.to_frame()[["warmth"]] - 20, on_pairs)
    tracks = msc.simulate(
        blank, [1, 1, 1], [0.2, 2, 20], [RATE] * 3, rate_factor=factor, random_seed=0
    )
    idata = msc.fit(tracks, 3, switching="~ warmth", **SHORT)
    rows = msc.summary(idata).filter(like="switching_effect", axis=0)
    assert rows.index[-1] == "switching_effect[warmth, 2 to 1]"
    assert (np.abs(rows["mean"] - on_pairs.ravel()) < 4 * rows["sd"]).all()
    posterior = groups(idata)["posterior"].copy(deep=True)
    posterior["sigma"].values[:] = posterior["sigma"].values[..., ::-1]
    order_states(posterior, 1.0)
    for name in ("switching_effect", "switching_effect_standardised", "path__rate_factor_effects"):
        before, after = (
            p[name].values.reshape(-1, 6) for p in (groups(idata)["posterior"], posterior)
        )
        np.testing.assert_array_equal(after, before[:, ::-1])


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "options",
    [{"pooling": "partial"}, {"states_by": "speed", "errors": "robust", "error_sd": None}],
    ids=["partial pooling", "by speed"],
)
def test_formulas_combine_with_other_options(options):
    blank = blank_tracks(600, animals=3)
    factor = msc.log_linear(blank.to_frame()[["warmth"]] - 20, ON_NU[None])
    tracks = msc.simulate(blank, BETA, SIGMA, [RATE] * 2, sigma_factor=factor, random_seed=0)
    idata = msc.fit(tracks, switching="~ cover", speed="~ warmth", **SHORT | options)
    table = msc.effects(idata, "warmth", values=[15, 25])
    cold, warm = table.query("quantity in ('nu', 'speed') and state == 1")["mean"]
    assert np.log(warm / cold) == pytest.approx(10 * ON_NU[1], abs=0.25)


@pytest.mark.exhaustive
def test_flow_by_column():
    blank = blank_tracks(300)
    flow = np.column_stack([blank.to_frame().warmth / 4, np.full(300, -3)])
    tracks = msc.simulate(blank, 1, 1, None, flow=flow, random_seed=0)
    tracks = tracks.with_covariates(tracks.to_frame()[["time"]].assign(u=flow[:, 0], v=flow[:, 1]))
    idata = msc.fit(tracks, 1, flow=("u", "v"), **SHORT)
    assert msc.summary(idata)["mean"]["nu[0]"] == pytest.approx(np.sqrt(np.pi) / 2, rel=0.15)
    np.testing.assert_allclose(msc.predict(idata)[["vx", "vy"]].mean(), flow.mean(0), atol=0.3)


def test_a_fits_fingerprint_follows_the_covariates_that_it_uses():
    def fingerprint(options, **changes):
        table = blank_tracks(9).to_frame()[["time", "warmth", "cover"]].assign(**changes)
        return Job(blank_tracks(9).with_covariates(table), Settings(0, options)).fingerprint

    options = {"switching": "~ warmth"}
    assert fingerprint(options) == fingerprint(options, cover="c") != fingerprint(options, warmth=0)
    assert fingerprint({}) == fingerprint({"speed": None}, warmth=0) != fingerprint(options)


@pytest.mark.exhaustive
def test_an_animal_is_fitted_again_only_if_its_covariates_change(tmp_path):
    tracks = msc.simulate(blank_tracks(60, animals=2), BETA, SIGMA, [RATE] * 2, random_seed=0)
    options = SHORT | {"draws": 10, "tune": 10, "pilots": 1, "switching": "~ warmth"}
    fits = msc.fit_each(tracks, out=tmp_path, **options)
    written = [file.stat().st_mtime_ns for file in fits.files.values()]
    table = tracks.to_frame()[["animal", "time", "warmth", "cover"]].assign(cover="c")
    table.loc[50, "warmth"] = 0
    fits = msc.fit_each(tracks.with_covariates(table), out=tmp_path, **options)
    again = [file.stat().st_mtime_ns for file in fits.files.values()]
    assert np.equal(written, again).tolist() == [True, False]
    assert Fit(fits["1"], None).tracks.to_frame().warmth.min() == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed": "~ warmt"}, "Did you mean 'warmth'"),
        ({"n_states": 1, "switching": "~ warmth"}, "switching needs two states"),
        ({"states_by": "speed", "persistence": "~ warmth"}, "fixes tau"),
        ({"streams": {"warmth": "gama"}}, "Did you mean 'gamma'"),
        ({"streams": {"warmth": "beta"}}, r"between 0 and 1.* in 30 row\(s\): 0, 1"),
        ({"streams": {"true_state": "gamma"}}, "Leave the zeros empty"),
        ({"streams": {"cover": "bernoulli"}}, "takes 0 and 1"),
        ({"flow": "warmth"}, "Give the columns of its eastward and northward"),
        ({"flow": ("warmth", "x", "m/s")}, "units of these tracks are not known"),
        ({"n_states": 3, "known_states": "cover"}, "there are 3 states"),
        ({"known_states": "cover", "state_names": ["a", "c"]}, "has 'b' in row"),
    ],
)
def test_bad_input_is_refused_before_sampling(options, message, monkeypatch):
    monkeypatch.setattr("pymc_msctcrw.fitting.fit.Run", None, raising=True)
    with pytest.raises(ValueError, match=message):
        msc.fit(msc.simulate(blank_tracks(30), BETA, SIGMA, [0.5] * 2, random_seed=0), **options)


@pytest.mark.slow
def test_new_tracks_are_decoded_with_the_fits_own_design(tmp_path):
    tracks = msc.simulate(blank_tracks(40), BETA, SIGMA, [RATE] * 2, random_seed=1)
    msc.save(msc.decode(fitted(), tracks, draws=300), tmp_path / "decoded.nc")
    decoded = msc.load(tmp_path / "decoded.nc")
    ours, theirs = (
        Fit(each, None).argument("sigma_factor_design")[0, 0] for each in (decoded, fitted())
    )
    np.testing.assert_allclose(ours[:, [0, 2]], theirs[:40, [0, 2]])  # warmth is the same
    pd.testing.assert_frame_equal(msc.effects(decoded, "warmth"), msc.effects(fitted(), "warmth"))
    with pytest.warns(UserWarning, match="holds every covariate"):
        assert msc.forecast(decoded, 5).x_sd.is_monotonic_increasing
    with pytest.raises(ValueError, match="The fit's switching names a column 'warmth'"):
        msc.decode(fitted(), small_tracks())


def test_states_that_are_never_labelled_are_still_sorted():
    dims, sigma = ("chain", "draw", "state"), np.array([[[5.0, 9, 1], [5, 1, 9]]])
    posterior = xr.Dataset({"beta": (dims, np.ones((1, 2, 3))), "sigma": (dims, sigma)})
    order_states(posterior, 1.0, labelled=[-1, 0])
    assert posterior["sigma"].values.tolist() == [[[5, 1, 9]] * 2]
