import json
import tracemalloc

import geopandas
import numpy as np
import pandas as pd
import pytest
from samples import fixes
from traces import STATES, awkward

import pymc_msctcrw as msc
from pymc_msctcrw.results.geojson import (
    cut_at_date_line,
    fix_points,
    points,
    track_lines,
    write_geojson,
)


def through_a_gis(collection, folder):
    write_geojson(collection, folder / "layer.geojson")
    return geopandas.read_file(folder / "layer.geojson")


def test_points_are_the_fixes_with_their_states(tmp_path):
    tracks, idata = awkward()
    probabilities, frame = msc.state_probabilities(idata), tracks.to_frame().dropna(subset="x")
    layer = through_a_gis(fix_points(tracks, probabilities), tmp_path)
    assert frame.lon.max() > 180
    assert layer.geometry.x.tolist() == pytest.approx(
        np.where(frame.lon > 180, frame.lon - 360, frame.lon), abs=1e-7
    )
    assert layer.geometry.y.tolist() == pytest.approx(frame.lat.tolist(), abs=1e-7)
    for column in ("animal", "time", "row"):
        assert layer[column].tolist() == frame[column].tolist()
    shares = probabilities.iloc[frame.index, 2:]
    assert layer[shares.columns].to_numpy() == pytest.approx(shares.to_numpy())
    assert layer.state.tolist() == [STATES[i] for i in shares.to_numpy().argmax(axis=1)]


def test_lines_neither_join_segments_nor_go_round_the_world(tmp_path):
    layer = through_a_gis(track_lines(awkward()[0]), tmp_path)
    assert layer.fixes.tolist() == [7, 4] * 3
    assert [len(line.geoms) for line in layer.geometry] == [2, 1] * 3
    assert max(line.length for line in layer.geometry) < 0.1


def test_a_lone_fix_makes_no_line():
    tracks = msc.read_tracks(fixes(3, id=["a", "b", "b"]), animal="id")
    [feature] = track_lines(tracks)["features"]
    assert feature["properties"]["animal"] == "b"


def test_cuts_meet_at_the_date_line_in_both_directions():
    assert cut_at_date_line(np.array([[179.0, 0], [-177, 4], [177, 10]])) == [
        [[179, 0], [180, 1]],
        [[-180, 1], [-177, 4], [-180, 7]],
        [[180, 7], [177, 10]],
    ]


def test_points_are_written_as_they_are_made(tmp_path):
    table = pd.DataFrame({"lon": np.linspace(0, 1, 30_000), "lat": 0.5, "state": "slow"})
    tracemalloc.start()
    write_geojson(points(table), tmp_path / "many.geojson")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(json.loads((tmp_path / "many.geojson").read_text())["features"]) == len(table)
    assert peak < (tmp_path / "many.geojson").stat().st_size
