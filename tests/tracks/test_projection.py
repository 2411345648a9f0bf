import numpy as np
import pytest
from pyproj import Geod
from samples import fixes
from support import QUIET

import pymc_msctcrw as msc

TRACKS = {
    "date line": ([179.9, -179.95, -179.8, 179.99], [52, 52.1, 52.0, 51.9]),
    "date line, to 360": ([179.9, 180.05, 180.2, 179.99], [52, 52.1, 52.0, 51.9]),
    "greenwich": ([-0.1, 0.05, 0.2, -0.01], [52, 52.1, 52.0, 51.9]),
    "greenwich, to 360": ([359.9, 0.05, 0.2, 359.99], [52, 52.1, 52.0, 51.9]),
    "north pole": ([10, 100, -170, -80], [89.9, 89.95, 89.8, 89.9]),
    "south pole": ([10, 100, -170, -80], [-89.9, -89.95, -89.8, -89.9]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("lon", "lat"), TRACKS.values(), ids=TRACKS)
def test_distances_are_right_and_longitudes_keep_their_convention(lon, lat):
    tracks = msc.read_tracks(fixes().assign(lon=lon, lat=lat))
    frame = tracks.to_frame()
    true = np.array(Geod(ellps="WGS84").line_lengths(lon, lat)) / 1000
    assert np.hypot(frame.x.diff(), frame.y.diff())[1:].tolist() == pytest.approx(true, rel=1e-4)
    assert frame.lon.tolist() == lon
    assert msc.smooth(tracks, [], [0], 1, 1).lon.tolist() == pytest.approx(lon)
    assert msc.simulate(tracks, 1, 1, None).to_frame().lon[0] == pytest.approx(lon[0])


def test_coordinates_are_kilometres_whatever_the_unit_of_the_crs():
    frames = [
        msc.read_tracks(fixes(), crs=f"+proj=utm +zone=32 +units={unit}").to_frame()
        for unit in ("m", "km", "us-ft")
    ]
    assert 570 < frames[0].x[0] < 573
    np.testing.assert_allclose(frames[0].x, frames[1].x)
    np.testing.assert_allclose(frames[0].x, frames[2].x)


@pytest.mark.parametrize(("lon", "crs"), [([-60, -20, 20, 60], None), ([1, 2, 3, 4], "EPSG:3857")])
def test_a_poor_scale_warns(lon, crs):
    with pytest.warns(UserWarning, match="scale is off by up to .*crs="):
        msc.read_tracks(fixes().assign(lon=lon), crs=crs)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The (pilot )?chains", "ignore:There are only")
def test_argos_and_gps_across_the_date_line_fit_with_no_starting_values():
    table = fixes(60, lon=179.7, lc=["3", None] * 30, hdop=[np.nan, 2] * 30)
    blank = msc.read_tracks(table.assign(lon=(table.lon + 180) % 360 - 180, lat=52))
    tracks = msc.simulate(blank, 0.5, 2, None, random_seed=1)
    sigma = msc.fit(tracks, 1, draws=300, chains=2, pilots=2, **QUIET).posterior["sigma"].values
    assert abs(sigma.mean() - 2) < 3.5 * sigma.std() < 2
