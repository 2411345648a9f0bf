import numpy as np
import pandas as pd
import pymc as pm
import pytest
from samples import fixes
from support import QUIET
from traces import ANIMALS, awkward, known, variant

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.grouping import group_time


def assert_near(table, truth):
    """Within 4 posterior SDs."""
    assert (np.abs(table["mean"] - truth) < table.upper - table.lower).all(), table


@pytest.mark.slow
def test_they_are_those_of_the_true_path():
    track, idata = known()
    assert_near(msc.activity_budget(idata), track.shares)
    assert_near(table := msc.distance(idata), track.distances)
    assert_near(total := msc.distance(idata, by_state=False), track.distances.sum())
    assert (total.upper - total.lower).item() < 0.04 * track.distances.sum()
    np.testing.assert_allclose(table.speed, track.distances / track.shares / 200, rtol=0.1)
    assert table.state.tolist() == ["slow", "fast"] and table.tracked.tolist() == [200, 200]


def test_the_budget_is_the_time_in_the_bouts():
    idata = awkward()[1]
    bouts = msc.bouts(idata).assign(hours=lambda b: (b.end - b.start) / pd.Timedelta("1h"))
    hours = bouts.groupby(["animal", "state"]).hours.sum() / 40
    table = msc.activity_budget(idata, by="animal").set_index(["animal", "state"])
    np.testing.assert_allclose((table["mean"] * table.tracked)[hours.index], hours, rtol=1e-6)


@pytest.mark.parametrize("by", ["animal", "hour", ["animal", "day"], "solar_hour"])
def test_the_groups_add_up_to_the_whole(by):
    idata = awkward()[1]
    parts, whole = msc.activity_budget(idata, by=by), msc.activity_budget(idata).set_index("state")
    hours = (parts["mean"] * parts.tracked).groupby(parts.state).sum()
    np.testing.assert_allclose(hours, (whole["mean"] * whole.tracked)[hours.index])
    lengths = (msc.distance(idata, by=key)["mean"].sum() for key in (by, None))
    assert next(lengths) == pytest.approx(next(lengths), rel=0.03)


def test_time_is_cut_at_midnight_and_a_covariate_holds_to_the_next_row():
    times = pd.to_datetime(["2020-01-13 22:30", "2020-01-14 00:15", "2020-01-14 02:00"])
    groups = group_time(
        msc.read_tracks(fixes(3, timestamp=times, ice=[1, None, 0])), ["day", "ice"]
    )
    assert groups.table.day.dt.day.tolist() == [13, 14, 14]
    np.testing.assert_equal(groups.table.ice.to_numpy(), [1, 1, np.nan])
    assert groups.totals(groups.lengths).tolist() == [1.5, 0.25, 1.75]
    groups = group_time(msc.read_tracks(fixes(3, timestamp=times)), "hour")
    assert dict(zip(groups.table.hour, groups.totals(groups.lengths), strict=True)) == {
        0: 1,
        1: 1,
        22: 0.5,
        23: 1,
    }


def test_a_distance_that_is_not_identified_is_never_a_number():
    tracks = msc.simulate(np.arange(100.0), [50, 0.3], [5, 3], [0.1, 0.1], random_seed=0)
    with pm.Model():
        path = msc.StatePath("path", [0.1, 0.1], tracks=tracks)
        msc.CTCRW("fixes", path, [50, 0.3], [5, 3], observed=tracks)
        idata = msc.sample(20, 40, 1, **QUIET)
    with pytest.warns(UserWarning, match="do not identify the distance travelled in state 0"):
        table, total = msc.distance(idata), msc.distance(idata, by_state=False)
    assert table[["mean", "upper", "speed"]].isna().sum(axis=1).tolist() == [3, 0]
    assert total["mean"].isna().all()
    frequent = msc.simulate(np.arange(100) / 50, [50, 0.3], [5, 3], [0.1, 0.1], random_seed=0)
    with pytest.warns(UserWarning, match="in state 0"):  # its parameters are still not known
        assert msc.distance(msc.decode(idata, frequent, draws=10))["mean"].isna()[0]
    with pytest.warns(UserWarning, match="forecast stops too soon"):
        msc.forecast(variant(idata, states_by="speed"), 1)
    with pytest.warns(UserWarning, match="fixes tau"):
        assert msc.distance(variant(idata, states_by="speed"))["mean"].isna().all()


def test_an_unknown_group_is_refused():
    with pytest.raises(ValueError, match="Did you mean 'animal'"):
        msc.distance(awkward()[1], by=["day", "animals"])
    with pytest.raises(ValueError, match="no dates"):
        msc.activity_budget(known()[1], by="day")
    assert set(msc.activity_budget(awkward()[1], by="animal").animal) == set(ANIMALS)


def test_intervals_of_a_covariate_hold_all_its_values():
    groups = group_time(msc.read_tracks(fixes(52, cover=[*np.arange(51) / 50, 0])), "cover")
    assert [each.left for each in groups.table.cover] == [0, 0.2, 0.4, 0.6, 0.8, 1]
    assert groups.totals(groups.lengths).tolist() == [10] * 5 + [1]


def test_solar_hours_are_whole_even_between_rare_fixes():
    times = pd.date_range("2020-01-13", periods=9, freq="6h")
    groups = group_time(msc.read_tracks(fixes(9, 100, timestamp=times)), "solar_hour")
    assert groups.table.solar_hour.tolist() == list(range(24))
    np.testing.assert_allclose(groups.totals(groups.lengths), 2, atol=0.02)
    assert groups.table.solar_hour[groups.group[0]] == 6  # 100 degrees east, at midnight UTC


def test_a_factor_on_beta_can_leave_part_of_the_distance_unknown():
    tracks = msc.simulate(np.arange(40.0), 1, 1, None, random_seed=0)
    night = np.arange(40) >= 20
    tracks = tracks.with_covariates(pd.DataFrame({"time": np.arange(40), "speed": night}))
    with pm.Model():
        pm.Normal("unused")
        msc.CTCRW("fixes", None, 1, 1, observed=tracks, beta_factor=np.where(night, 50, 1))
        idata = pm.sample(4, tune=0, chains=1, step=pm.Metropolis(), **QUIET)
    with pytest.warns(UserWarning, match="do not identify"):
        table = msc.distance(idata, by="speed")
    assert table.by_speed.tolist() == table["mean"].isna().tolist() == [False, True]
