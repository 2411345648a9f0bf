import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from samples import fixes
from support import real_file

import pymc_msctcrw as msc

VALUES = np.arange(12.0).reshape(3, 4)
ACROSS_THE_DATE_LINE = fixes(3).assign(lon=[179.5, -179.5, -178.2], lat=[50.5, 49.5, 48.5])


def geotiff(file, crs="EPSG:4326", west=179, **options):
    """Cells of one degree, from 51 north."""
    about = {"width": 4, "height": 3, "count": 1, "dtype": "float64", "crs": crs} | options
    with rasterio.open(file, "w", transform=rasterio.Affine(1, 0, west, 0, -1, 51), **about) as out:
        out.write(VALUES, 1, window=((0, 3), (0, 4)))
    return file


def under_fixes(raster):
    tracks = msc.read_tracks(ACROSS_THE_DATE_LINE)
    return tracks.with_raster("depth", raster).to_frame().depth.tolist()


@pytest.mark.parametrize("way", [1, -1])
def test_a_point_takes_the_value_of_its_cell(way):
    raster = msc.Raster.from_arrays(VALUES[::way], [0, 2, 4, 6], [10, 20, 30][::way])
    tracks = msc.Tracks.from_arrays(range(4), [[-0.9, 14], [1.1, 16], [6.9, 34], [7.1, 30]])
    with pytest.warns(UserWarning, match=r"no value under the fix in 1 row\(s\): 3"):
        np.testing.assert_equal(
            tracks.with_raster("a", raster).to_frame().a.values, [0, 5, 11, np.nan]
        )


def test_a_geotiff_with_a_cell_that_has_no_data(tmp_path):
    with pytest.warns(UserWarning, match="no value under the fix in 1 row"):
        np.testing.assert_equal(under_fixes(geotiff(tmp_path / "a.tif", nodata=5)), [0, np.nan, 10])


def test_only_the_cells_around_the_fixes_are_read(tmp_path):
    """The whole would take 80 GB."""
    huge = {"width": 100_000, "height": 100_000, "tiled": True, "sparse_ok": True}
    assert under_fixes(geotiff(tmp_path / "huge.tif", **huge)) == [0, 5, 10]


def test_a_packed_variable_of_a_netcdf(tmp_path):
    lat = ("lat", [48.5, 49.5, 50.5], {"units": "degrees_north"})
    lon = ("lon", 179.5 + np.arange(4), {"units": "degrees_east"})
    layers = {"a": (("lat", "lon"), VALUES), "b": (("lat", "lon"), VALUES[::-1] / 2)}
    packed = {"b": {"dtype": "int16", "scale_factor": 0.5, "add_offset": 3, "_FillValue": -99}}
    data = xr.Dataset(layers, {"lat": lat, "lon": lon})
    data.to_netcdf(file := tmp_path / "a.nc", engine="h5netcdf", encoding=packed)
    assert under_fixes(msc.read_raster(file, layer="b")) == [0, 2.5, 5]
    with pytest.raises(ValueError, match=r"has the layers \['a', 'b'\]"):
        msc.read_raster(file)


def test_bad_rasters_are_refused(tmp_path):
    with pytest.raises(ValueError, match="has no coordinate system"):
        under_fixes(geotiff(tmp_path / "a.tif", crs=None))
    assert under_fixes(msc.read_raster(tmp_path / "a.tif", crs=4326)) == [0, 5, 10]
    with pytest.raises(ValueError, match="misses the tracks"):
        under_fixes(geotiff(tmp_path / "b.tif", west=0))
    (tmp_path / "c.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"></VRTDataset>')
    with pytest.raises(ValueError, match="Give a GeoTIFF or netCDF"):
        under_fixes(tmp_path / "c.tif")


def test_the_forest_under_a_real_deer():
    table = pd.read_csv(real_file("truth/deer.csv")).dropna()
    tracks = msc.read_tracks(table, x="x_3035", y="y_3035", source_crs=3035)
    frame = tracks.with_raster("forest", real_file("truth/deer_forest.tif")).to_frame()
    assert frame.forest.tolist() == frame.cover.tolist()


def test_a_file_opens_in_a_process_that_has_written_none(tmp_path):
    code = "import sys, pymc_msctcrw as msc; print(msc.read_raster(sys.argv[1]))"
    file = geotiff(tmp_path / "a.tif")
    ran = subprocess.run([sys.executable, "-c", code, file], capture_output=True, text=True)
    assert ran.stdout == f"<Raster: {file}>\n", ran.stderr


def test_an_inverted_raster_is_1_where_it_was_0(tmp_path):
    assert under_fixes(~msc.read_raster(geotiff(tmp_path / "a.tif"))) == [1, 0, 0]


def test_polygons_on_both_sides_of_the_date_line(tmp_path):
    parts = [shapely.box(179, 50, 180, 51), shapely.box(-179, 48, -178, 49)]
    table = geopandas.GeoDataFrame(geometry=parts, crs=4326)
    (tmp_path / "a.geojson").write_text(table.to_json())
    table.to_crs(3832).to_file(tmp_path / "a.gpkg")
    for given in (table, tmp_path / "a.geojson", tmp_path / "a.gpkg"):
        assert under_fixes(msc.Raster.from_polygons(given)) == [1, 0, 1]
    assert under_fixes(msc.Raster.from_polygons(parts, crs=4326)) == [1, 0, 1]
    with pytest.raises(ValueError, match="holds no polygon"):
        msc.Raster.from_polygons(parts[0].boundary)
