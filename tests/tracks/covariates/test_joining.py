import numpy as np
import pandas as pd
import pytest
from samples import fixes

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.covariates.columns import as_covariate, held_values
from pymc_msctcrw.tracks.covariates.flow import flow_of
from pymc_msctcrw.tracks.packing import pack, unpack

TRACKS = msc.Tracks.from_arrays([0, 2, 4, 1, 3], np.eye(5, 2), animal=[*["007"] * 3, "b", "b"])


def joined(**columns):
    return TRACKS.with_covariates(pd.DataFrame(columns)).to_frame()


def test_by_animal_adds_no_rows():
    assert joined(animal=["b", "other", "007"], sex=list("fxm")).sex.tolist() == list("mmmff")


def test_by_time_a_value_holds_until_the_next_and_its_time_becomes_a_row():
    frame = joined(time=[3.5, 0.5, 2, 9], tide=[30, 10, 20, 40])
    assert frame.time.tolist() == [0, 0.5, 2, 3.5, 4, 1, 2, 3]
    assert frame.row.tolist() == [0, -1, 1, -1, 2, 3, -1, 4]
    np.testing.assert_array_equal(frame.tide, [np.nan, 10, 20, 30, 30, 10, 20, 20])


@pytest.mark.parametrize(
    "text",
    [
        "animal,time,mass\n007,0,5\nb,0,7\n007,3,6\n",
        "Mass\nAnimal;Time;mass\n007;0;5,0\nb;0;7\n007;3;6",
    ],
)
def test_by_both_from_a_file(text, tmp_path):
    (file := tmp_path / "table.csv").write_text(text)
    assert TRACKS.with_covariates(file).to_frame().mass.tolist() == [5, 5, 6, 6, 7, 7]


def test_dates_may_be_in_another_zone():
    table = pd.DataFrame(
        {"time": ["2020-01-13T02:00+02:00", "2020-01-13T03:30+02:00"], "a": [1, 2]}
    )
    assert msc.read_tracks(fixes(3)).with_covariates(table).to_frame().a.tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [1, 2, 1], "a": 0}, "repeats a key: rows 0 and 2 both have time 1"),
        ({"animal": ["007"], "a": 0}, "no row for the animal 'b'"),
        ({"a": [0]}, 'Give it a column "animal" or "time"'),
        ({"time": [0], "x": 0}, "their own column 'x'"),
        ({"time": ["2020-01-01"], "a": 0}, "times are numbers"),
        ({"time": [99], "a": 0}, "all later than the tracks"),
    ],
)
def test_bad_tables_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        joined(**columns)


def test_a_trace_keeps_the_covariates_and_added_rows_hold_the_last_value():
    columns = {"depth": ["1", "NA", "3"], "wet": [True, False, True], "sex": list("ffm")}
    columns["notes"] = [[], [1], None]
    tracks = msc.read_tracks(fixes(3, **columns)).with_times("30min")
    expected = {"depth": [1, 1, np.nan, np.nan, 3], "wet": [1, 1, 0, 0, 1], "sex": list("ffffm")}
    for each in (tracks, unpack(*pack(tracks))):
        for name, values in expected.items():
            np.testing.assert_equal(held_values(each, name, "").tolist(), values)


def test_flow_is_turned_onto_the_grid():
    """At 90 degrees east on this polar grid, east is along y and north is against x."""
    tracks = msc.read_tracks(fixes(2, 90, 89, u=1.0, v=2.0), crs="+proj=stere +lat_0=90 +lon_0=0")
    np.testing.assert_allclose(flow_of(tracks, ("u", "v", "m/s")), [[-7.2, 3.6]] * 2, rtol=1e-3)
    with pytest.raises(ValueError, match="flow has no unit"):
        flow_of(tracks, ("u", "v"))


def test_a_table_that_ends_early_is_named():
    with pytest.warns(UserWarning, match="The table ends at -8.0, but the track of '007'"):
        joined(time=[-9, -8], wind=[1, 2])


def test_a_word_for_missing_is_a_level_where_there_are_no_numbers():
    """New tracks may have just the level "none" of a factor, or of the errors' sources."""
    assert as_covariate(pd.Series(["none", "none"])).tolist() == ["none", "none"]
    np.testing.assert_equal(as_covariate(pd.Series(["none", "2"])).values, [np.nan, 2])
    assert as_covariate(pd.Series(["", None])).isna().all()
