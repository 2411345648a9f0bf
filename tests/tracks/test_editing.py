import numpy as np
import pandas as pd
import pymc as pm
import pytest
from samples import fixes
from support import two_animals

import pymc_msctcrw as msc


def along_x(time, x, **options):
    return msc.Tracks.from_arrays(time, np.column_stack([x, np.zeros(len(x))]), **options)


def test_select_keeps_account_of_the_other_rows():
    tracks = two_animals().select("b")
    assert tracks.animals == ["b"]
    assert tracks.to_frame().row.tolist() == list(range(20, 40))
    assert tracks.dropped.row.tolist() == list(range(20))
    with pytest.raises(ValueError, match="no animal 'a'"):
        tracks.select("a")


def test_split_restarts_the_filter_and_keeps_the_animal():
    time, x = [0, 1, 50, 100, 101, 102], [0, 1, np.nan, 9, 8, 6]
    tracks = along_x(time, x).split(10)
    frame = tracks.to_frame()
    assert (frame.segment.tolist(), len(tracks.animals)) == ([0, 0, 1, 1, 1], 1)
    assert tracks.dropped.row.tolist() == [2]
    parts = [along_x(time[:2], x[:2]), along_x(time[3:], x[3:])]
    density = pm.logp(msc.CTCRW.dist(None, [[1]], 2, tracks=tracks), frame[["x", "y"]].to_numpy())
    expected = sum(msc.log_likelihood(part, [], [0], 1, 2) for part in parts)
    assert density.eval(mode="FAST_COMPILE") == pytest.approx(expected)


def test_with_times_adds_only_new_rows_and_skips_gaps():
    table = fixes()
    table["timestamp"] = pd.Timestamp("2020-01-01") + pd.to_timedelta([0.2, 1, 50, 51], unit="h")
    frame = msc.read_tracks(table).split("1D").with_times("30min").to_frame()
    assert frame.row.tolist() == [0, -1, 1, 2, -1, 3]
    assert frame.time.dt.strftime("%H:%M")[[1, 4]].tolist() == ["00:30", "02:30"]
    assert frame.x.isna().tolist() == (frame.row == -1).tolist()


@pytest.mark.parametrize(
    ("x", "dropped"),
    [
        ([0, 1, 50, 3, 4], [2]),
        ([50, 1, 2, 3, 4], [0]),
        ([0, 1, 2, 3, 50], [4]),
        ([0, 1, 50, 51, 4, 5, 6], [2, 3]),
        ([0, 0, 1.9, -0.5, 0], [2]),
        ([0, 2, 4, 6, 8], []),
    ],
)
def test_filter_speed_drops_the_wild_fixes_and_no_others(x, dropped):
    assert along_x(range(len(x)), x).filter_speed(2).dropped.row.tolist() == dropped


@pytest.mark.parametrize(("variances", "dropped"), [((100, 0.01), []), ((0.01, 100), [2])])
def test_filter_speed_allows_for_error_along_the_step(variances, dropped):
    error = np.zeros((5, 2, 2))
    error[2] = np.diag(variances)
    tracks = along_x(range(5), [0, 1, 20, 3, 4], error_cov=error)
    assert tracks.filter_speed(2).dropped.row.tolist() == dropped


def test_filter_speed_uses_errors_read_from_a_file():
    table = fixes(5, sd_x=10.0, sd_y=10.0)
    table.loc[2, "lon"] += 0.2
    assert msc.read_tracks(table).filter_speed(3).dropped.row.tolist() == [2]
    table.loc[2, "sd_x"] = 10_000
    assert msc.read_tracks(table).filter_speed(3).dropped.empty


@pytest.mark.parametrize(
    ("method", "value", "message"),
    [
        ("filter_speed", -1, "max_speed is -1"),
        ("filter_speed", 1e-9, "No animal would keep"),
        ("split", "soon", "max_gap"),
        ("with_times", "1us", "limit"),
    ],
)
def test_bad_limits_are_named(method, value, message):
    with pytest.raises(ValueError, match=message):
        getattr(msc.read_tracks(fixes()), method)(value)


@pytest.mark.parametrize("duration", ["1,5h", "1,500 s", "1 5h"])
def test_a_duration_is_never_read_without_its_decimal_mark(duration):
    with pytest.raises(ValueError, match="max_gap=.*in a number"):
        msc.read_tracks(fixes()).split(duration)


def test_a_speed_limit_in_unknown_units_is_announced():
    table = fixes().drop(columns=["lon", "lat"]).assign(x=[5e5, 500_001, 500_002, 500_003], y=6e6)
    with pytest.warns(UserWarning, match="units of x and y per hour.*source_crs="):
        msc.read_tracks(table).filter_speed(15)
