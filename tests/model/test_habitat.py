"""A Habitat's rasters, its first track and its refusals. Its posterior is in tests/steps."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import rasterio
import shapely
from support import basic_model

import pymc_msctcrw as msc
from pymc_msctcrw.model.first_tracks import first_tracks
from pymc_msctcrw.model.habitat_maps import checked_maps, values_in

AXIS = np.arange(-9.5, 10)
X, Y = np.meshgrid(AXIS, AXIS)
EAST = msc.Tracks.from_arrays(range(9), np.column_stack([np.arange(-6, 7.5, 1.5), np.zeros(9)]))


def raster(values):
    return msc.Raster.from_arrays(values, AXIS, AXIS)


def add(tracks=EAST, error_sd=0.5, **arguments):
    with basic_model(tracks, error_sd=error_sd) as model:
        return msc.Habitat("habitat", model["fixes"], **arguments)


def around(lon, lat):
    rng = np.random.default_rng(0)
    lons = (lon + rng.normal(0, 1, 50) + 180) % 360 - 180
    times = pd.date_range("2020-01-01 12:30", periods=50, freq="D", tz="UTC")
    return msc.read_tracks(
        pd.DataFrame({"time": times, "lon": lons, "lat": rng.normal(lat, 0.3, 50)})
    )


def random_geotiff(file, crs, west, north, cell, shape):
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    about = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float32", "crs": crs}
    with rasterio.open(file, "w", transform=transform, **about) as out:
        out.write(np.random.default_rng(0).random(shape, np.float32), 1)
    return msc.read_raster(file)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("centre", "grid"),
    [
        ((-81, 72), ("EPSG:32617", 0, 8.6e6, 821, (1500, 1500))),
        ((180, 65), ("EPSG:4326", -180, 80, 0.1, (300, 3600))),
        ((0, 55), ("EPSG:4326", 0, 70, 0.1, (300, 3600))),
        ((-170, 55), ("EPSG:4326", 170, 70, 0.1, (300, 400))),
    ],
    ids=["projected", "date line", "the edge of 0 to 360", "beyond 180"],
)
def test_a_true_position_finds_the_cell_that_with_raster_does(tmp_path, centre, grid):
    tracks, layer = around(*centre), random_geotiff(tmp_path / "a.tif", *grid)
    xy = np.random.default_rng(1).normal(0, 25, (50_000, 2))
    [window] = checked_maps(tracks, [layer], None).layers
    np.testing.assert_array_equal(values_in(window, xy), layer._source.values_at(xy, tracks.crs))
    assert window.values.size < np.prod(grid[-1])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_longitudes_are_refused_at_a_pole(tmp_path):
    world = random_geotiff(tmp_path / "a.tif", "EPSG:4326", -180, 90, 1, (180, 360))
    with pytest.raises(ValueError, match="bends too sharply"):
        checked_maps(around(0, 89), [world], None)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("size", [20, 1200], ids=["whole", "cut"])
def test_uneven_cells_in_either_order_and_the_nearest_beyond_them(way, size):
    rng = np.random.default_rng(0)
    x, y = np.cumsum(rng.uniform(0.5, 1.5, (2, size)), axis=1) - 10
    values, xy = rng.random((size, size)), rng.uniform(-14, 14, (2000, 2))
    layer = msc.Raster.from_arrays(values[::way], x, y[::way])
    [window] = checked_maps(EAST, [layer], None).layers
    nearest = [
        np.abs(at[:, None] - own).argmin(axis=1) for at, own in zip(xy.T, (x, y), strict=True)
    ]
    np.testing.assert_array_equal(values_in(window, xy), values[nearest[1], nearest[0]])
    assert window.cell == pytest.approx(1, abs=0.2)


def test_polygons_of_land_or_of_water():
    island = shapely.Point(0, 3).buffer(2)
    for given, inside in ((island, 1), (~msc.Raster.from_polygons(island, cell=0.1), 0)):
        found = values_in(checked_maps(EAST, [], given).allowed, np.array([[0, 1.2], [0, 0.8]]))
        assert found.tolist() == [inside, 1 - inside]


def test_the_first_track_goes_round_a_headland():
    tracks = msc.Tracks.from_arrays([0, 10], [[-4, 0], [4, 0]]).with_times(0.25)
    mask = checked_maps(tracks, [], raster((np.abs(X) > 2) | (Y > 4))).allowed
    (track, other), cautions = first_tracks(tracks, mask, tracks._layout.has_fix)
    np.testing.assert_array_equal(track, other)
    assert values_in(mask, track).all()
    assert np.abs(np.diff(track, axis=0)).max() < 1
    assert (track[[0, -1]].tolist(), cautions) == ([[-4, 0], [4, 0]], [])


def test_the_first_tracks_pass_on_both_sides_of_an_island():
    tracks = msc.Tracks.from_arrays([0, 10], [[-7, 0], [7, 0]]).with_times(0.25)
    mask = checked_maps(tracks, [], raster(np.hypot(X, Y - 0.5) > 4)).allowed
    both, _ = first_tracks(tracks, mask, tracks._layout.has_fix)
    assert values_in(mask, both.reshape(-1, 2)).all()
    assert np.sign(both[:, 20, 1]).tolist() == [-1, 1]


def test_polygons_need_a_coordinate_system_if_the_tracks_have_one():
    tracks, sea = around(10, 50), shapely.box(0, 40, 20, 60)
    with pytest.raises(ValueError, match="has no coordinate system"):
        checked_maps(tracks, [], sea)
    sea = msc.Raster.from_polygons(sea.__geo_interface__, cell=20)
    assert checked_maps(tracks, [], sea).cautions == []


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("lon", [9.5, 20.5])
def test_tracks_may_lie_mostly_beside_a_raster_in_degrees(tmp_path, lon):
    tracks, layer = (
        around(lon, 50),
        random_geotiff(tmp_path / "a.tif", 4326, 10, 55, 0.1, (99, 100)),
    )
    [window], under = checked_maps(tracks, [layer], None).layers, tracks.with_raster("a", layer)
    on = under.to_frame().dropna(subset="a")
    np.testing.assert_array_equal(values_in(window, on[["x", "y"]].to_numpy()), on.a)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"allowed": raster(0 * X)}, "allows no cell"),
        ({"allowed": msc.Raster.from_arrays(1 + 0 * X, AXIS + 99, AXIS)}, "misses the tracks"),
        ({"allowed": shapely.box(900, 900, 901, 901)}, "misses the tracks"),
        ({"allowed": raster(np.abs(X) > 1), "error_sd": None}, r"forbidden cell, in 1 row\(s\): 4"),
        ({"layers": [raster(X)]}, "Give both, or neither"),
        ({"layers": [raster(X)], "rate_effect": [1, 2]}, r"Give \(1, 2\)"),
        ({"layers": [raster(X * np.nan)], "rate_effect": [[1, 2]]}, "no data under any fix"),
        ({}, "has no raster"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        add(**arguments)


HOLE = np.where(np.abs(X) < 1, np.nan, X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"allowed": raster(Y > 3)}, "wrong way round: it forbids 100%"),
        ({"allowed": raster(np.abs(X) > 1)}, r"4 row\(s\): 5, 6, 7, 8 .* do not connect"),
        ({"allowed": raster(X)}, "forbids almost nothing"),
        ({"allowed": raster(np.where(Y < 2, HOLE * 0, 0) + 1)}, r"s\): 4. .* count as not allowed"),
        ({"allowed": ~raster(HOLE * 0)}, r"s\): 4. .* count as allowed"),
        ({"layers": [raster(HOLE)], "rate_effect": [[0, 0]]}, r"s\): 4. .* the nearest one"),
    ],
)
def test_doubtful_input_gets_a_warning(arguments, message):
    with pytest.warns(UserWarning, match=message):
        add(**arguments)


def test_it_needs_observed_fixes_and_a_model_has_one():
    water = raster(Y > -5)
    with pm.Model(), pytest.raises(TypeError, match="with observed=tracks"):
        msc.Habitat("habitat", msc.CTCRW("fixes", None, 1, 1, tracks=EAST), allowed=water)
    with basic_model(EAST, error_sd=0.5) as model:
        msc.Habitat("one", model["fixes"], allowed=water)
        with pytest.raises(ValueError, match="already has the Habitat 'one'"):
            msc.Habitat("two", model["fixes"], allowed=water)
