import pickle

import numpy as np
import pandas as pd
import pytest

import pymc_msctcrw as msc

XY = [[0, 0], [1, 1], [2, 0], [3, 1]]
EYES = np.tile(np.eye(2), (4, 1, 1))


def with_covariance(matrix):
    return np.array([*EYES[:2], matrix, EYES[3]])


def test_frame_has_the_documented_columns():
    tracks = msc.Tracks.from_arrays([0, 1, 0, 2], XY, animal=[7, 7, 1, 1], error_cov=2 * EYES)
    frame = tracks.to_frame()
    expected = "row animal segment time x y var_x var_y cov_xy error_source"
    assert list(frame) == expected.split()
    assert (len(tracks), tracks.animals, tracks.crs) == (4, ["7", "1"], None)
    assert frame.segment.tolist() == [0, 0, 1, 1]
    assert frame.var_x.tolist() == [2] * 4
    assert list(tracks.dropped) == ["row", "reason"]


def test_tracks_are_immutable_and_can_be_pickled():
    time, xy = np.arange(4.0), np.array(XY, float)
    tracks = msc.Tracks.from_arrays(time, xy)
    time[1] = xy[1] = 9
    frame = tracks.to_frame()
    frame.loc[1, "x"] = 9
    assert pickle.loads(pickle.dumps(tracks)).to_frame().loc[1, ["time", "x"]].tolist() == [1, 1]


def test_one_coordinate_is_no_position():
    frame = msc.Tracks.from_arrays(range(3), [[0, 0], [1, np.nan], [2, 2]]).to_frame()
    assert frame.x.isna().tolist() == frame.y.isna().tolist() == [False, True, False]


def test_dates_become_utc():
    dates = pd.date_range("2020-06-01 12:00", periods=4, freq="h", tz="Europe/Paris")
    assert msc.Tracks.from_arrays(dates, XY).to_frame().time[0] == pd.Timestamp("2020-06-01 10:00Z")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": [0], "xy": [[0, 0]]}, "at least two fixes"),
        ({"xy": [[0, 0], *[[np.nan] * 2] * 3]}, "at least two fixes"),
        ({"xy": np.zeros((2, 4))}, r"xy has shape \(2, 4\)"),
        ({"xy": [["a", "b"]] * 4}, "xy must be an array of numbers"),
        ({"time": np.zeros((4, 1))}, "time has shape"),
        ({"time": [0, 1, np.inf, 3]}, "time is missing or infinite in row 2"),
        ({"time": [0, np.nan, 2, 3]}, "time is missing or infinite in row 1"),
        ({"time": [0, 2, 1, 3]}, "backwards in row 2"),
        ({"time": pd.to_timedelta(range(4), unit="h")}, "durations"),
        ({"xy": [*XY[:3], [0, np.inf]]}, "xy is infinite in row 3"),
        ({"xy": [[np.nan, 0], *XY[1:]]}, "row 0, the first"),
        ({"animal": ["a", "b", "a", "b"]}, "earlier name in row 2"),
        ({"animal": ["a", "a", None, "b"]}, "animal is missing in row 2"),
        ({"animal": ["a"]}, "animal has shape"),
        ({"error_cov": np.eye(2)}, "error_cov has shape"),
        ({"error_cov": with_covariance([[1, 2], [2, 1]])}, "row 2 .* positive semi-definite"),
        ({"error_cov": with_covariance([[-1, 0], [0, -1]])}, "row 2 .* positive semi-definite"),
        ({"error_cov": with_covariance([[1, 0.5], [0, 1]])}, "row 2 is not symmetric"),
        ({"error_cov": with_covariance([[np.inf, 0], [0, 1]])}, "infinite in row 2"),
    ],
)
def test_bad_arrays_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        msc.Tracks.from_arrays(**{"time": range(4), "xy": XY, **changes})
