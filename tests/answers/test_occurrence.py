from functools import cache

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import Transformer
from traces import ANIMALS, awkward, known

import pymc_msctcrw as msc


@cache
def grid(state=None):
    return msc.occurrence(known()[1], state=state, cell=0.2)


def test_the_regions_hold_their_share_of_the_true_path():
    track, (half, most) = known()[0], msc.contours(grid()).geometry
    assert grid().dims == ("y", "x") and grid().sum() == pytest.approx(1)
    assert 0.4 < shapely.contains_xy(half, *track.xy.T).mean() < 0.6
    assert 0.9 < shapely.contains_xy(most, *track.xy.T).mean() < 0.99


def test_the_states_add_up_to_the_whole():
    track, idata = known()
    slow, fast = msc.activity_budget(idata)["mean"]
    assert abs(slow * grid("slow") + fast * grid(1) - grid()).sum() < 0.005
    inside = shapely.contains_xy(msc.contours(grid("slow"), 0.95).geometry[0], *track.xy.T)
    assert inside[track.state == 0].mean() > 0.9 and inside[track.state == 1].mean() < 0.2


def bell(crs, centre=(0, 0), ring=0):
    """A Gaussian with an SD of 10 km, or a ring of that radius."""
    x, y = (
        xr.DataArray(c + np.arange(-70, 71.0), dims=d) for c, d in zip(centre, "xy", strict=True)
    )
    values = np.exp(-((np.hypot(y - centre[1], x - centre[0]) - ring) ** 2) / 200)
    return (values / values.sum()).assign_coords(x=x, y=y).assign_attrs(crs=crs, cell=1.0)


def test_the_areas_are_those_of_a_gaussian():
    areas = msc.contours(bell("EPSG:32630").T[::-1]).area
    np.testing.assert_allclose(areas, -200 * np.pi * np.log([0.5, 0.05]), rtol=0.01)


@pytest.mark.parametrize(
    ("crs", "centre", "ring"),
    [
        ("EPSG:32630", (500, 6200), 0),
        ("+proj=stere +lat_0=60 +lon_0=179.9 +units=km", (3, 7), 40),
        ("+proj=stere +lat_0=89.95 +lon_0=20 +units=km", (3, 7), 0),
        ("+proj=stere +lat_0=-90 +units=km", (3, 7), 40),
        ("EPSG:2053", (20, 2800), 0),
    ],
    ids=["metres", "date line", "pole", "around a pole", "axes west and south"],
)
def test_a_gis_finds_both_files_in_the_right_place(crs, centre, ring, tmp_path):
    values = bell(crs, centre, ring)
    table = msc.contours(values)
    msc.export(values, tmp_path / "a.tif")
    msc.export(table, tmp_path / "a.geojson")
    cells = values[5::9, 3::11].to_series().reset_index(name="share")
    unit = 1 if "km" in crs else 1000
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        unit * cells.x, unit * cells.y
    )
    with rasterio.open(tmp_path / "a.tif") as file:
        places = Transformer.from_crs(4326, file.crs.to_wkt(), always_xy=True).transform(lon, lat)
        np.testing.assert_allclose(np.ravel(list(file.sample(np.transpose(places)))), cells.share)
    read = geopandas.read_file(tmp_path / "a.geojson")
    assert read.is_valid.all() and read.level.tolist() == [0.5, 0.95]
    for ours, theirs in zip(table.geometry, read.geometry, strict=True):
        inside = shapely.contains_xy(ours, cells.x, cells.y)
        assert inside.any() and (shapely.contains_xy(theirs, lon, lat) == inside).all()


def test_one_animal_has_a_grid_of_its_own():
    tracks, idata = awkward()
    own = msc.occurrence(idata, animal=ANIMALS[2])
    expected = tracks.to_frame().query("animal == @ANIMALS[2]").y.mean()
    assert (own * own.y).sum() == pytest.approx(expected, abs=3) and own.crs == tracks.crs.srs


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda idata: msc.occurrence(idata, state="rest"), r"Give one of \['slow', 'fast'\]"),
        (lambda idata: msc.occurrence(idata, cell=1e-4), "the limit is 16,000,000"),
        (lambda idata: msc.occurrence(idata, cell=0), "Give a positive width"),
        (lambda _: msc.contours(grid(), 95), "Give shares up to 1"),
        (lambda _: msc.export(grid(), "a.png"), "End it in .tif"),
        (lambda _: msc.export(grid(), "a.tif"), "no coordinate system"),
    ],
)
def test_bad_input_is_refused(call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        call(known()[1])
    assert list(tmp_path.iterdir()) == []
