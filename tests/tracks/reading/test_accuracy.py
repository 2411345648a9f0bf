import numpy as np
import pytest
from pyproj import Geod, Transformer
from samples import fixes

import pymc_msctcrw as msc

NAN = np.nan


def square_metres(tracks):
    return tracks.to_frame()[["var_x", "var_y", "cov_xy"]].to_numpy() * 1e6


def test_each_row_takes_its_best_source():
    table = fixes(
        7,
        sd_x=[30, *[NAN] * 6],
        sd_y=[40, *[NAN] * 6],
        error_corr=[-0.5, *[NAN] * 6],
        smaj=[9, 2000, *[NAN] * 5],
        smin=[9, 200, *[NAN] * 5],
        eor=[9, 30, *[NAN] * 5],
        error_radius=[9, 9, 500, *[NAN] * 4],
        lc=["3", "3", "3", "b", None, "G", None],
        horizontal_accuracy=[*[NAN] * 4, 6, NAN, NAN],
        hdop=[*[NAN] * 4, 9, 2, NAN],
    )
    tracks = msc.read_tracks(table, uere=15)
    sources = ["user", "ellipse", "radius", "class", "accuracy", "hdop", "none"]
    assert tracks.to_frame().error_source.tolist() == sources
    expected = np.array(
        [
            [900, 1600, -600],
            [515_000, 1_505_000, 1.98e6 * np.sqrt(3) / 4],
            [125_000, 125_000, 0],
            [7214**2, 4596**2, 0],
            [18, 18, 0],
            [450, 450, 0],
            [0, 0, 0],
        ]
    )
    # Grid north is up to 0.03 degrees from true north here.
    assert (np.abs(square_metres(tracks) - expected) <= 1e-3 * expected.max(1, keepdims=True)).all()


def test_zero_axes_and_zero_hdop_fall_back_and_are_counted():
    table = fixes(smaj=[900, 900, 900, NAN], smin=[0, 0, 50, NAN], eor=0, lc=[1, 1, 1, NAN])
    with pytest.warns(UserWarning) as caught:
        tracks = msc.read_tracks(table.assign(hdop=[NAN, NAN, NAN, 0]))
    assert tracks.to_frame().error_source.tolist() == ["class", "class", "ellipse", "none"]
    assert [str(w.message).split(": ")[1][:8] for w in caught] == ["2 row(s)", "1 row(s)"]
    assert "2 row(s) have a zero or unusable ellipse" in repr(tracks)


@pytest.mark.filterwarnings("ignore:.*scale is off")
@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [(40, 70, "EPSG:3413"), (2, 65, "EPSG:32630"), (179.99, -45, "EPSG:6932"), (100, 89.99, None)],
)
def test_ellipses_follow_the_projection(lon, lat, crs):
    tracks = msc.read_tracks(fixes(2, lon, lat, smaj=3.0, smin=1.0, eor=25), crs=crs)
    to_grid = Transformer.from_crs(4326, tracks.crs, always_xy=True).transform
    metres = tracks.crs.axis_info[0].unit_conversion_factor
    tips = [Geod(ellps="WGS84").fwd(lon, lat, *axis)[:2] for axis in [(25, 3), (115, 1)]]
    axes = np.array([np.subtract(to_grid(*tip), to_grid(lon, lat)) * metres for tip in tips])
    expected = (axes.T @ axes / 2).ravel()[[0, 3, 1]]
    assert square_metres(tracks)[0] == pytest.approx(expected, abs=2e-3)


def test_circles_stay_exactly_circular():
    frame = msc.read_tracks(fixes(40, hdop=2.0)).to_frame()
    assert frame.var_x.equals(frame.var_y) and not frame.cov_xy.any()


def test_users_errors_follow_the_axes_of_projected_input():
    table = fixes(2).drop(columns=["lon", "lat"]).assign(x=[8e5, 8.01e5], y=7e6, sd_x=30, sd_y=4)
    tracks = msc.read_tracks(table, source_crs=32630, crs=32630)
    assert square_metres(tracks)[0] == pytest.approx([900, 16, 0], abs=1e-3)
    assert tracks.to_frame().x.tolist() == pytest.approx([800, 801])
    assert msc.read_tracks(table).to_frame().var_x.tolist() == [900, 900]


def test_columns_can_be_named_or_ignored():
    table = fixes(quality=[3, 2, 1, 0], precision=2.0)
    assert "argos_class='quality'" in repr(msc.read_tracks(table))
    for options, source in [
        ({}, "none"),
        ({"argos_class": "Quality"}, "class"),
        ({"hdop": "precision"}, "hdop"),
    ]:
        assert set(msc.read_tracks(table, **options).to_frame().error_source) == {source}
    assert not msc.read_tracks(fixes(hdop=2), hdop=False).to_frame().var_x.any()


def test_errors_that_cannot_be_used_are_announced():
    with pytest.warns(UserWarning, match="smaj is not used.*orientation="):
        msc.read_tracks(fixes(smaj=9, smin=3))
    planar = fixes(hdop=2).rename(columns={"lon": "x", "lat": "y"}).assign(y=7e6)
    with pytest.warns(UserWarning, match="hdop is not used.*source_crs="):
        msc.read_tracks(planar)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"sd_x": [1, -1, 1, 1], "sd_y": 1}, "row 1.*negative"),
        ({"sd_x": 1, "sd_y": 1, "corr": 2}, "correlation"),
    ],
)
def test_impossible_errors_are_named(columns, message):
    with pytest.raises(ValueError, match=message):
        msc.read_tracks(fixes(**columns))


@pytest.mark.filterwarnings("ignore:.*scale is off")
def test_many_circles_get_the_same_scale_as_a_few():
    table = fixes(30_000, hdop=1.0).assign(lon=np.linspace(-40, 30, 30_000), lat=50)
    crs = "+proj=stere +lat_0=60 +lon_0=0 +datum=WGS84"
    many, few = (square_metres(msc.read_tracks(t, crs=crs)) for t in (table, table[::100]))
    np.testing.assert_allclose(many[::100], few, rtol=1e-4)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        (np.full(12, 120), "its median is 120"),
        (np.full(12, 0.02), "its median is 0.02"),
        (np.arange(1, 13), "it counts the rows"),
        (["good", "poor"] * 6, "it holds no numbers"),
    ],
)
def test_a_column_whose_values_contradict_its_name_is_not_used(values, why):
    table = fixes(12, hdop=values, dop=2.0)
    with pytest.warns(UserWarning, match=f"hdop is not used, as {why}.*hdop='hdop'"):
        assert square_metres(msc.read_tracks(table))[0, 0] == pytest.approx(200, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_an_hdop_is_judged_by_the_fixes_alone_and_is_believed_if_named():
    table = fixes(9, hdop=[1.0, 2.0, *[99.9] * 7])
    table.loc[2:, ["lon", "lat"]] = NAN
    assert msc.read_tracks(table).to_frame().error_source[0] == "hdop"
    named = msc.read_tracks(fixes(hdop=120, lc=list("3B0A")), hdop="hdop")
    assert named.to_frame().error_source[0] == "hdop"


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lc": list("3B0A"), "hdop": 2}, "4 row.*both an Argos and a GPS error.*hdop=False"),
        ({"error_radius": 500, "hdop": 2}, "error_radius is used, and not hdop"),
        ({"gps_hdop": 3, "hdop": 2}, "hdop='gps_hdop' or hdop='hdop'"),
        ({"x_sd": 1, "y_sd": 2, "z_sd": 1}, "accelerometer"),
        ({"sd_x": 0.01, "sd_y": 0.01}, "read as metres, and its median is only 0.01"),
        ({"x.sd": 1.5, "y.sd": 2, "lc": "GL"}, "x.sd is read as metres"),
        ({"argos_lc": "B", "lc": list("3B0A")}, "argos_class='argos_lc' or argos_class='lc'"),
        ({"smaj": 50, "smin": 900, "eor": 0}, "smaj is mostly shorter than smin"),
    ],
)
def test_doubtful_errors_are_announced(columns, message):
    with pytest.warns(UserWarning, match=message):
        msc.read_tracks(fixes(**columns))


@pytest.mark.parametrize("column", [{"error_radius_km": 2}, {"error_radius_m": 2000}])
def test_a_length_may_name_its_unit(column):
    assert square_metres(msc.read_tracks(fixes(**column)))[0, 0] == pytest.approx(2e6, rel=1e-3)
