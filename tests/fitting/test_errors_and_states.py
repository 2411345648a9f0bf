"""`fit` on tracks whose errors, or whose frequent fixes, would mislead the paper's model."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import ellipses
from scipy import stats
from support import QUIET, real_file, reference_track

import pymc_msctcrw as msc
from benchmarks.simulated import with_wild_fixes
from pymc_msctcrw._compat import groups, make_trace
from pymc_msctcrw.cli.fit_files import write_results
from pymc_msctcrw.fitting import rounds
from pymc_msctcrw.results.diagnosis import diagnose
from pymc_msctcrw.results.trace import Fit

BRIEF = {"draws": 200, "tune": 150, "chains": 2, "pilots": 2, "thin": 2, **QUIET}
TRUTH = {"beta": [1, 0.3], "sigma": [1, 3], "rates": [0.03, 0.03]}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit_and_warnings(tracks, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        idata = msc.fit(tracks, *arguments, **BRIEF | options)
    return idata, " ".join(str(warning.message) for warning in caught)


def misclassified(idata, truth):
    return np.mean((msc.state_probabilities(idata).iloc[:, -1] > 0.5) != truth)


def assert_near(idata, name, truth):
    draws = np.log(idata.posterior[name].values)
    assert (abs(draws.mean(axis=(0, 1)) - np.log(truth)) < 4 * draws.std(axis=(0, 1))).all(), name


def study(rows=400):
    tracks, truth = reference_track("paper_study.csv")
    frame = tracks.to_frame()[:rows]
    return frame.time, frame[["x", "y"]].to_numpy(copy=True), truth[:rows]


def as_file(tracks, **columns):
    return tracks.to_frame()[["time", "lon", "lat"]].assign(**columns)


@pytest.fixture(scope="module")
def spoilt():
    """A fit of dated GPS fixes, of which the first, the last, a pair and some others are wild."""
    blank = msc.read_tracks(ellipses(400).drop(columns=["smaj", "smin", "eor"]))
    clean = msc.simulate(blank, **TRUTH, error_sd=0.02, random_seed=0)
    table, rows = as_file(clean), [0, 50, 51, 120, 200, 333, 399]
    table.loc[rows, "lat"] += [1, -0.5, 0.7, 0.3, -9, 2, 1]
    tracks = msc.read_tracks(table, crs=blank.crs)
    return clean.to_frame(), rows, msc.fit(tracks, state_names=["slow", "wild"], **BRIEF)


def test_wild_fixes_are_found_and_do_no_harm(spoilt):
    clean, rows, idata = spoilt
    errors = msc.fix_errors(idata)
    assert list(errors) == ["row", "animal", "time", "distance", "p_wild"]
    assert errors.row[errors.p_wild > 0.5].tolist() == rows
    assert errors.distance[200] == pytest.approx(9 * 111, rel=0.02)
    assert misclassified(idata, clean.true_state) < 0.05
    assert_near(idata, "sigma", TRUTH["sigma"])
    predicted = msc.predict(idata)
    assert (abs(predicted.y - clean.y) < 4.5 * np.hypot(predicted.y_sd, 0.02)).all()
    assert msc.impute(idata, 50).y.between(clean.y.min() - 20, clean.y.max() + 20).all()


def test_residuals_and_scores_allow_for_wild_fixes(spoilt):
    _, rows, idata = spoilt
    residuals = msc.residuals(idata, draws=4).y
    assert residuals.abs().max() < 4.5 and residuals[rows[1:]].abs().min() > 2
    assert stats.kstest(residuals.dropna(), "norm").pvalue > 1e-3
    scored = msc.add_log_likelihood(make_trace(groups(idata)), draws=4)
    assert scored.log_likelihood["fixes"].min() > -30


def test_wild_fixes_are_marked_in_the_plot_the_report_and_the_files(spoilt, tmp_path):
    clean, rows, idata = spoilt
    ax = msc.plot_track(idata, ax=Figure())
    marks = [each for each in ax.collections if "wild" in each.get_label()]
    assert sum(len(each.get_offsets()) for each in marks) == len(rows)
    assert ax.dataLim.height < 1.2 * np.ptp(clean[["x", "y"]].to_numpy(), axis=0).max()

    fit = Fit(idata, None)
    write_results(fit, diagnose(fit), tmp_path, overwrite=False)
    assert "7 fix(es) are probably" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "fix_errors.csv").query("p_wild > 0.5").row.tolist() == rows
    points, [line] = (
        [each["properties"] for each in json.loads((tmp_path / name).read_text())["features"]]
        for name in ("fixes.geojson", "track.geojson")
    )
    assert [point["row"] for point in points if point["wild"]] == rows
    assert line["fixes"] == 400 - len(rows)
    pd.testing.assert_frame_equal(msc.predict(msc.load(tmp_path / "trace.nc")), msc.predict(idata))


def test_each_kept_weight_stays_with_its_draw(monkeypatch):
    """Across rounds, thinning and a selection of the draws."""
    monkeypatch.setattr(rounds, "_FIRST_DRAWS", 300)
    monkeypatch.setattr(rounds, "_MOST_KEPT", 700)
    ratings = iter([(1.02, 100), (1.02, 100), (1.0, 1000)])
    monkeypatch.setattr(rounds, "_worst", lambda _: next(ratings))
    seen = {}

    def watch(trace, draw):
        seen[float(draw.point["wild_share_logodds__"])] = draw.point["fixes__weights"].copy()

    tracks = msc.Tracks.from_arrays(*study(30)[:2])
    idata = msc.fit(tracks, 1, callback=watch, **{**BRIEF, "draws": None, "thin": 1})
    assert "fixes__weights" not in idata.posterior and idata.posterior.sizes["draw"] > 500
    datasets = groups(idata)
    datasets["posterior"] = datasets["posterior"].isel(chain=[1], draw=slice(40, None))
    fit, keys = Fit(make_trace(datasets), None), np.array(list(seen))
    assert 50 < len(fit.whole_draws(None)) <= 200
    for index in fit.whole_draws(None):
        share = fit.draws("wild_share")[index]
        key = keys[np.abs(keys - np.log(share / (1 - share))).argmin()]
        np.testing.assert_allclose(fit.weights(index), seen[key], rtol=1e-6)


@pytest.mark.exhaustive
def test_a_seal_like_track_with_wild_fixes():
    tracks, truth = reference_track("seal_like.csv")
    spoilt, thrown = with_wild_fixes(tracks, seed=0)
    idata, said = fit_and_warnings(spoilt, pilots=4)
    found = msc.fix_errors(idata).p_wild > 0.5
    assert found[thrown].mean() >= 0.95 and found[~thrown].mean() < 0.01
    assert misclassified(idata, truth) < 0.085 + 0.03
    assert msc.summary(idata)["mean"][["nu[0]", "nu[1]"]].tolist() == pytest.approx(
        [2.63, 2.89], rel=0.2
    )
    assert "turning" not in said and "quality" not in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (slice(0, 8), None),
        (slice(-8, None), None),
        (np.random.default_rng(0).random(400) < 0.4, "were taken as wild"),
    ],
)
def test_runs_of_wild_fixes_leave_the_rest_sound(rows, warning):
    time, xy, truth = study()
    xy[rows] += np.random.default_rng(0).normal(0, 500, xy[rows].shape)
    idata, said = fit_and_warnings(msc.Tracks.from_arrays(time, xy), pilots=4)
    assert misclassified(idata, truth) < 0.08
    assert_near(idata, "sigma", TRUTH["sigma"])
    assert warning in said if warning else "wild" not in said


@pytest.mark.slow
def test_a_track_with_every_other_fix_wild_is_warned_of():
    time, xy, _ = study()
    xy[::2] += np.random.default_rng(0).normal(0, 500, xy[::2].shape)
    said = fit_and_warnings(msc.Tracks.from_arrays(time, xy))[1]
    assert "many of them are wild" in said or "were taken as wild" in said


@pytest.mark.slow
def test_a_tag_that_began_elsewhere_is_warned_of():
    time, xy, _ = study()
    xy[:40] = 700 + np.random.default_rng(0).normal(0, 0.02, (40, 2))
    assert (
        "Between rows 39 and 40 the track jumps"
        in fit_and_warnings(msc.Tracks.from_arrays(time, xy))[1]
    )


@pytest.mark.slow
def test_wild_fixes_that_take_a_gaussian_state_are_warned_of():
    tracks, _ = with_wild_fixes(msc.Tracks.from_arrays(*study(1000)[:2]), seed=0)
    idata, said = fit_and_warnings(tracks, errors="stated")
    assert "quality of their fixes" in said and 'errors="robust"' in said
    assert "wild_share" not in idata.posterior


@pytest.mark.exhaustive
def test_argos_ellipses_that_are_too_narrow_are_learnt_or_warned_of():
    blank, truth = msc.read_tracks(ellipses(600, minor=np.tile([50, 400], 300))), ([0.8], [4], None)
    errors = {"error_minor_scale": 4, "error_sd": 0.5, "error_df": 10}
    tracks = msc.simulate(blank, *truth, **errors, random_seed=0)
    idata, said = fit_and_warnings(tracks, 1)
    for name, value in {"sigma": 4, "error_floor": 0.5, "error_minor_scale": 4}.items():
        assert_near(idata, name, value)
    assert "contradict" in said and "has allowed for that" in said
    assert 'Fit again with errors="robust"' in fit_and_warnings(tracks, 1, errors="stated")[1]
    honest = msc.simulate(blank, *truth, random_seed=0)
    for errors in ("robust", "stated"):
        assert "contradict" not in fit_and_warnings(honest, 1, errors=errors)[1]


@pytest.mark.exhaustive
def test_each_source_in_a_mixed_track_gets_its_own_trust():
    kind = np.resize(["ellipse", "class", "hdop", "user", "none"], 1500)
    table = ellipses(len(kind), lc="2", hdop=5.0, sd_x=500.0, sd_y=400.0)
    owners = dict.fromkeys(["smaj", "smin", "eor"], "ellipse") | {"lc": "class", "hdop": "hdop"}
    for column, owner in (owners | {"sd_x": "user", "sd_y": "user"}).items():
        table[column] = table[column].where(kind == owner)
    scale = {"ellipse": 1, "class": 2, "hdop": 6, "user": 0.4, "none": 1}
    errors = {"error_scale": msc.by_group(scale, "error_source"), "error_df": 4}
    tracks = msc.simulate(msc.read_tracks(table), [0.3], [0.1], None, **errors, random_seed=0)
    idata, said = fit_and_warnings(tracks, 1, error_sd=0)
    learnt = msc.summary(idata)["mean"]
    for source in ("class", "hdop", "user"):
        assert learnt[f"error_scale[{source}]"] == pytest.approx(scale[source], rel=0.25)
    assert "with an HDOP" in said
    assert (msc.fix_errors(idata)[kind == "none"][["distance", "p_wild"]] == 0).all(axis=None)


@pytest.mark.slow
def test_an_error_that_the_fixes_say_nothing_of_has_no_estimate():
    tracks = msc.Tracks.from_arrays(*study()[:2], error_cov=np.tile(1e-12 * np.eye(2), (400, 1, 1)))
    table = msc.summary(msc.fit(tracks, **BRIEF))
    assert table.index[table["mean"].isna()].tolist() == ["error_scale[user]"]
    assert table.r_hat.notna().all()


def frequent_fixes(rows=900):
    """Two speeds, and spells of turning that have nothing to do with them."""
    rng, step = np.random.default_rng(0), np.arange(rows)
    is_fast, turns = step // 75 % 2, rng.random(rows // 4 + 1)[step // 4] < 0.4
    heading = np.cumsum(rng.normal(0, np.where(turns, 0.4, 0.01)))
    speed = np.convolve(np.where(is_fast, 2.5, 1), np.ones(9) / 9, "same")
    xy = np.cumsum(speed[:, None] * np.c_[np.cos(heading), np.sin(heading)], axis=0)
    return step, xy, is_fast


@pytest.mark.slow
def test_frequent_fixes_are_sorted_by_speed_on_request(tmp_path):
    time, xy, is_fast = frequent_fixes()
    tracks = msc.Tracks.from_arrays(time, xy)
    idata, said = fit_and_warnings(tracks)
    assert misclassified(idata, is_fast) > 0.25 and 'states_by="speed"' in said

    idata, said = fit_and_warnings(tracks, states_by="speed", state_names=["search", "travel"])
    assert misclassified(idata, is_fast) < 0.1 and "turning" not in said
    table = msc.summary(idata)
    assert table["mean"][["speed[search]", "speed[travel]"]].tolist() == pytest.approx(
        [1, 2.5], rel=0.25
    )
    assert table.filter(regex="^(tau|nu|beta|diffusion)", axis=0).empty
    msc.report(idata, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "two-stage fit" in page and "Not drawn" not in page


@pytest.mark.exhaustive
def test_states_by_speed_with_partial_pooling():
    time, xy, is_fast = frequent_fixes(600)
    tracks = msc.Tracks.from_arrays(time, xy, animal=np.repeat(["a", "b"], 300))
    idata = msc.fit(
        tracks,
        states_by="speed",
        pooling="partial",
        **BRIEF | {"draws": 60, "thin": 1, "target_accept": 0.85},
    )
    assert misclassified(idata, is_fast) < 0.1
    assert "speed[b, 1]" in msc.summary(idata).index


@pytest.mark.slow
def test_a_narwhals_argos_fixes_give_the_speed_of_its_gps():
    table = pd.read_csv(real_file("truth/narwhals.csv"), dtype={"lc": str})
    idata = msc.fit(msc.read_tracks(table.query("id == 'N17008' and type == 'Argos'")), **BRIEF)
    imputed = msc.impute(idata, 20, random_seed=0)
    assert np.hypot(imputed.vx, imputed.vy).mean() == pytest.approx(3.5, rel=0.15)
