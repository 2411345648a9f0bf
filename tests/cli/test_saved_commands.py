"""`msctcrw predict` and `msctcrw report`."""

import io
import json

import pandas as pd
import pytest
from traces import awkward

import pymc_msctcrw as msc
from pymc_msctcrw.cli import main
from pymc_msctcrw.reporting import figures

TIMES = ["2020-01-13 12:10", "2020-01-13T03:00+01:00"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, sampled):
    folder = tmp_path_factory.mktemp("saved")
    (folder / "results").mkdir()
    msc.save(awkward()[1], folder / "results" / "trace.nc")
    msc.save(sampled[2], folder / "planar.nc")
    (folder / "damaged.nc").write_text("time\n")
    (folder / "times.csv").write_text(f"animal,time\n=1+1,{TIMES[0]}\n<script>,{TIMES[1]}\n")
    (folder / "untimed.csv").write_text("date\n2020-01-13\n")
    return folder


@pytest.fixture
def run(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


def test_predict_prints_a_grid_with_states(run):
    status, out, _ = run("predict", "results", "--every", "30min", "--animal", "=1+1")
    table, idata = pd.read_csv(io.StringIO(out)), awkward()[1]
    assert status == 0 and set(table.animal) == {"'=1+1"}
    for function in (msc.predict, msc.state_probabilities):
        expected = function(idata, every="30min", animal="=1+1").iloc[:, 2:]
        assert table[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--animal", "<script>", "--times", *TIMES, "results"], ["12:10", "02:00"]),
        (["results/trace.nc", "--times", "times.csv"], ["12:10", "02:00"]),
        (["results", "--times", "times.csv", "--animal", "<script>"], ["02:00"]),
        (["results", "--times", "1.5", "--animal", "<script>"], ["01:30"]),
    ],
)
def test_times_come_from_words_or_a_file(run, words, expected):
    table = pd.read_csv(io.StringIO(run("predict", *words)[1]))
    assert table.time.tolist() == [f"2020-01-13 {time}:00+00:00" for time in expected]
    assert table.animal.iloc[-1] == "<script>"


def test_predict_writes_to_a_folder_or_for_a_gis(run, tmp_path):
    assert run("predict", "results", "--out", tmp_path / "new")[0] == 0
    assert run("predict", "results", "--out", tmp_path / "points.geojson")[0] == 0
    table = pd.read_csv(tmp_path / "new" / "predictions.csv")
    last = json.loads((tmp_path / "points.geojson").read_text())["features"][-1]
    assert last["geometry"]["coordinates"][0] == pytest.approx(table.lon.iloc[-1] - 360)
    assert last["properties"]["x_sd"] == pytest.approx(table.x_sd.iloc[-1])


def test_report_goes_beside_the_trace_and_replaces_only_if_asked(run, folder, monkeypatch):
    monkeypatch.setattr(figures, "_PLOTS", {})
    (folder / "results" / "report.html").write_text("earlier")
    assert "--overwrite" in run("report", "results")[2]
    assert run("report", "results/trace.nc", "--overwrite")[0] == 0
    assert "3-state fit" in (folder / "results" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("report absent.nc", "no file absent.nc"),
        ("report damaged.nc", "damaged"),
        ("report .", "Choose one of results"),
        ("report planar.nc --name other", "Pass --name to pick"),
        ("report planar.nc --out planar.nc --overwrite", "the saved fit itself"),
        ("predict results --times 2020-01-13T01:00", "needs --animal"),
        ("predict results --times 2020-01-13T08:00 --animal =1+1", "outside the track"),
        ("predict results --times 13/01/2020 --animal =1+1", "could not be read as dates"),
        ("predict results --animal Bob", "no animal 'Bob'"),
        ("predict results --times times.csv --animal Bob", "no rows for 'Bob'"),
        ("predict results --times untimed.csv", 'one of them "time"'),
        ("predict results --times absent.csv", "absent.csv"),
        ("predict results --every 1ms", "the limit is"),
        ("predict planar.nc --out points.geojson", "no coordinate system"),
    ],
)
def test_failures_are_one_line(run, words, message):
    status, out, err = run(*words.split())
    [line] = err.splitlines()
    assert status == 1 and not out and message in line
