"""Properties that hold for any track. `derandomize` gives Hypothesis a fixed seed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_msctcrw as msc

seeded = settings(derandomize=True, deadline=None, max_examples=30, database=None)
seeds = st.integers(0, 2**32)
BETA, SIGMA = np.array([1.0, 0.3]), np.array([1.0, 3.0])


def planar(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(8, 2, 2))
    time = np.cumsum(rng.uniform(0.1, 2, 8))
    return (
        time,
        rng.normal(0, 9, (8, 2)),
        root @ root.transpose(0, 2, 1),
        rng.uniform(time[0], time[-1]),
    )


def likelihood(time, xy, error, switch, beta=BETA, sigma=SIGMA):
    tracks = msc.Tracks.from_arrays(time, xy, error_cov=error)
    return msc.log_likelihood(tracks, [switch], [0, 1], beta, sigma)


def geographic(seed, lon=0.0, lat=50.0):
    rng = np.random.default_rng(seed)
    seconds = np.cumsum(rng.integers(0, 3, 10) * 1800 + 1)
    columns = {
        "id": np.repeat(["a", "b"], 5),
        "timestamp": pd.Timestamp("2020-01-01") + pd.to_timedelta(seconds, unit="s"),
        "lon": (lon + rng.normal(0, 0.05, 10) + 180) % 360 - 180,
        "lat": lat + rng.normal(0, 0.02, 10),
        "smaj": rng.uniform(500, 3000, 10),
        "smin": rng.uniform(50, 500, 10),
        "eor": rng.uniform(0, 180, 10),
    }
    return pd.DataFrame(columns)


def read_likelihood(table):
    return msc.log_likelihood(msc.read_tracks(table).select("a"), [], [0], 1, 3)


@seeded
@given(seeds, st.floats(-1e6, 1e6), st.floats(0, 2 * np.pi))
def test_translation_and_rotation(seed, shift, angle):
    time, xy, error, switch = planar(seed)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    moved = likelihood(time + shift, xy @ turn.T + shift, turn @ error @ turn.T, switch + shift)
    assert moved == pytest.approx(likelihood(time, xy, error, switch))


@seeded
@given(seeds, st.floats(1e-2, 1e4), st.floats(1e-3, 1e4))
@pytest.mark.filterwarnings("ignore:xy looks like")
def test_units(seed, length, unit):
    time, xy, error, switch = planar(seed)
    parameters = BETA / unit, SIGMA * length / unit**1.5
    scaled = likelihood(time * unit, xy * length, error * length**2, switch * unit, *parameters)
    assert scaled + 14 * np.log(length) == pytest.approx(likelihood(time, xy, error, switch))


@seeded
@given(seeds, st.floats(0.05, 5))
def test_rows_with_no_position(seed, every):
    time, xy, error, switch = planar(seed)
    denser = msc.Tracks.from_arrays(time, xy, error_cov=error).with_times(every)
    assert msc.log_likelihood(denser, [switch], [0, 1], BETA, SIGMA) == likelihood(
        time, xy, error, switch
    )


@seeded
@given(seeds, st.sampled_from([180.0, 179.97, -179.99]) | st.floats(-180, 180), st.floats(-89, 89))
def test_shifting_longitudes(seed, lon, lat):
    shifted, plain = geographic(seed, lon, lat), geographic(seed, 20, lat)
    assert read_likelihood(shifted) == pytest.approx(read_likelihood(plain), rel=1e-6)


@seeded
@given(seeds, st.permutations(range(10)))
def test_row_order(seed, order):
    table = geographic(seed)
    frame, shuffled = (msc.read_tracks(t).to_frame() for t in (table, table.iloc[order]))
    pd.testing.assert_frame_equal(shuffled.assign(row=np.array(order)[shuffled.row]), frame)


@seeded
@given(
    seeds,
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([str.upper, str.title]),
    st.lists(st.integers(0, 11), max_size=4),
)
def test_how_the_file_is_written(tmp_path_factory, seed, marks, encoding, case, empty_lines):
    table, file = geographic(seed), tmp_path_factory.mktemp("files") / "tracks.txt"
    lines = table.to_csv(index=False, sep=marks[0], decimal=marks[1]).splitlines()
    lines[0] = case(lines[0])
    for line in empty_lines:
        lines.insert(line, marks[0] * (6 * (line % 2)))
    file.write_text("\n".join(lines), encoding=encoding)
    frame = msc.read_tracks(file).to_frame().rename(columns=str.lower)
    pd.testing.assert_frame_equal(frame, msc.read_tracks(table).to_frame())
