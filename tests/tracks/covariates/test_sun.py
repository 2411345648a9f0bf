import numpy as np
import pandas as pd
import pytest
from pvlib import spa
from samples import fixes

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.covariates.sun import hour_and_elevation


def published(seconds, lon, lat):
    """Solar time and elevation by NREL's algorithm (Reda & Andreas 2004), as pvlib has it."""
    *_, elevation, _, minutes = spa.solar_position(seconds, lat, lon, 0, 1013, 12, 67, 0.5667)
    return (seconds / 3600 + lon / 15 + minutes / 60) % 24, elevation


def assert_agree(ours, theirs):
    assert np.abs((ours[0] - theirs[0] + 12) % 24 - 12).max() * 15 < 0.05
    assert np.abs(ours[1] - theirs[1]).max() < 0.05


def test_it_agrees_with_a_published_algorithm_everywhere_from_1970_to_2060():
    seconds, lon, lat = (
        np.random.default_rng(0).uniform([0, -180, -90], [2.8e9, 360, 90], (5000, 3)).T
    )
    assert_agree(hour_and_elevation(seconds * 1e6, lon, lat), published(seconds, lon, lat))


@pytest.mark.parametrize(
    ("lon", "lat"), [(179.9, 50), (10, -85)], ids=["date line", "polar summer"]
)
def test_tracks_have_it_at_every_row(lon, lat):
    table = fixes(24, lon, lat)
    frame = msc.read_tracks(table).with_times("30min").with_sun().to_frame()
    hours = np.arange(47) / 2
    place = (np.interp(hours, np.arange(24), table[axis]) for axis in ("lon", "lat"))
    seconds = pd.Timestamp("2020-01-13").timestamp() + 3600 * hours
    assert_agree((frame.solar_hour, frame.sun_elevation), published(seconds, *place))
    assert (frame.sun_elevation > 0).all() == (lat < 0)


def test_it_needs_a_place_and_dates():
    with pytest.raises(ValueError, match="no dates"):
        msc.Tracks.from_arrays([0, 1], np.eye(2)).with_sun()
