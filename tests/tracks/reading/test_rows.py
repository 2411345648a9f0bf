import geopandas
import numpy as np
import pandas as pd
import pytest
from samples import fixes

import pymc_msctcrw as msc


def test_every_row_is_kept_or_dropped_with_its_reason():
    table = fixes(11, id="a", visible="true", lc="3")
    table.loc[0, "lon"] = table.loc[9, "lat"] = np.nan
    table.loc[2, ["visible", "lat"]] = "FALSE", 999
    table.loc[3, "lc"] = "Z"
    table.loc[4, "timestamp"] = pd.NaT
    table.loc[5, "id"] = None
    table.loc[6, "id"] = "b"
    table.loc[7, ["lon", "lat"]] = 0
    table.loc[10] = table.loc[1]
    tracks = msc.read_tracks(table)
    assert tracks.to_frame().row.tolist() == [1, 8, 9]
    assert dict(tracks.dropped.to_numpy()) == {
        0: "no position, before the first fix",
        2: "marked as an outlier",
        3: "Argos class Z",
        4: "no time",
        5: "no animal",
        6: "its animal has fewer than two fixes",
        7: "position is 0, 0",
        10: "exact copy of another row",
    }
    assert "8 row(s)" in repr(tracks) and "Argos class Z: 1" in repr(tracks)


def test_outlier_flags_stand_in_for_visible():
    flags = {
        "algorithm-marked-outlier": [None, True, True, None],
        "manually-marked-valid": [None, True, None, None],
    }
    assert msc.read_tracks(fixes(**flags)).dropped.row.tolist() == [2]


def test_different_fixes_at_one_time_are_kept_and_then_need_an_error():
    table = fixes()
    table["timestamp"] = table.timestamp[0] + pd.to_timedelta([0, 1, 1, 2], unit="s")
    tracks = msc.read_tracks(table)
    assert len(tracks) == 4
    with pytest.raises(ValueError, match="Rows 1 and 2"):
        msc.log_likelihood(tracks, [], [0], 1, 1)


def test_interleaved_animals_are_sorted_and_grouped_by_animal_not_tag():
    names = {"individual-local-identifier": [2.0, 10.0] * 3, "tag-local-identifier": list("pppqqq")}
    frame = msc.read_tracks(fixes(6, **names)[::-1]).to_frame()
    assert frame.animal.tolist() == ["10"] * 3 + ["2"] * 3
    assert frame.row.tolist() == [4, 2, 0, 5, 3, 1]
    assert frame.segment.tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("arrange", [lambda t: t, lambda t: t.sort_values("timestamp")])
def test_animals_are_never_merged_silently(arrange):
    table = arrange(pd.concat([fixes(Tier="a"), fixes(lon=11, Tier="b")]))
    with pytest.raises(ValueError, match="several animals.*animal="):
        msc.read_tracks(table)
    assert msc.read_tracks(table, animal="tier").animals == ["a", "b"]
    assert len(msc.read_tracks(table, animal=False).animals) == 1


def test_a_likely_id_column_is_pointed_out():
    with pytest.warns(UserWarning, match="whale_name has 2 values"):
        msc.read_tracks(fixes(whale_name=list("aabb")))


@pytest.mark.filterwarnings("error")
def test_one_animal_may_run_backwards_and_number_its_rows():
    assert len(msc.read_tracks(fixes(id=range(4))[::-1])) == 4


def test_other_columns_are_kept_and_never_shadow_ours():
    frame = msc.read_tracks(fixes(x=7, y=8, depth=[1, 2, 3, 4])[::-1]).to_frame()
    assert list(frame)[-5:] == ["lon", "lat", "x_input", "y_input", "depth"]
    assert frame.depth.tolist() == [1, 2, 3, 4]


def test_geodataframe_in_any_crs_equals_the_plain_table():
    table = fixes()
    before, points = table.copy(), geopandas.points_from_xy(table.lon, table.lat)
    geo = geopandas.GeoDataFrame(index=pd.DatetimeIndex(table.timestamp), geometry=points, crs=4326)
    expected = msc.read_tracks(table).to_frame()
    pd.testing.assert_frame_equal(
        msc.read_tracks(geo.to_crs(32632)).to_frame(), expected, atol=1e-8
    )
    pd.testing.assert_frame_equal(table, before)
    with pytest.raises(ValueError, match="not a point"):
        msc.read_tracks(geo.set_geometry(geo.to_crs(32632).buffer(1)))


def test_degrees_taken_as_planar_are_announced():
    table = fixes().rename(columns={"lon": "x", "lat": "y"})
    with pytest.warns(UserWarning, match="look like longitude.*source_crs"):
        assert msc.read_tracks(table).crs is None
    with pytest.warns(UserWarning, match="looks like longitude"):
        msc.Tracks.from_arrays(range(4), table[["x", "y"]])
    assert msc.read_tracks(table, source_crs=4326).to_frame().lon.equals(table.x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "lonn"}, r"no column 'lonn'.*\['lon'\]"),
        ({"x": "lat", "y": "lon"}, "swapped"),
        ({"crs": "EPSG:4326"}, "not a projection"),
        ({"crs": "Narnia"}, "not a coordinate system"),
        ({"animal": "timestamp"}, "no animal with at least two fixes"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        msc.read_tracks(fixes(), **options)
