"""The commands that give a saved fit's answers, and the options for covariates."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from samples import fixes
from traces import ANIMALS, awkward

import pymc_msctcrw as msc
from pymc_msctcrw.cli import fit as fit_command
from pymc_msctcrw.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    msc.save(awkward()[1], "trace.nc")
    return lambda *words: (main(list(words)), *capsys.readouterr())


@pytest.mark.parametrize(
    ("words", "function"),
    [
        (
            "budget --by animal,hour",
            lambda idata: msc.activity_budget(idata, by=["animal", "hour"]),
        ),
        ("distance --by day --total", lambda idata: msc.distance(idata, by="day", by_state=False)),
        ("forecast --horizon 2h --every 1h", lambda idata: msc.forecast(idata, 2, every=1)),
    ],
)
def test_a_table_is_that_of_the_function(run, words, function):
    expected = function(awkward()[1]).select_dtypes("number")
    table = pd.read_csv(io.StringIO(run(*words.split(), ".")[1]))
    np.testing.assert_allclose(table[expected.columns], expected)


def test_files_go_beside_the_trace(run, tmp_path):
    for words in (["occurrence", "--state", "<b>", "--levels", "0.8"], ["checks"], ["map"]):
        assert run(words[0], "trace.nc", *words[1:])[0] == 0
    [feature] = json.loads((tmp_path / "occurrence.geojson").read_text())["features"]
    assert feature["properties"]["level"] == 0.8
    starts = {
        name: (tmp_path / name).read_bytes()[:4]
        for name in ("occurrence.tif", "checks.png", "map.html")
    }
    assert list(starts.values()) == [b"II*\0", b"\x89PNG", b"<!DO"]
    assert "Pass --overwrite" in run("occurrence", ".")[2]
    assert "--cell 1e-05 would give" in run("occurrence", ".", "--cell", "1e-5", "--overwrite")[2]


@pytest.mark.slow
def test_decode_writes_the_files_of_a_fit(run, tmp_path):
    fixes(14, lon=179.9, id=ANIMALS[0]).to_csv("new.csv", index=False)
    assert (
        "is the saved fit itself" in run("decode", ".", "new.csv", "--out", ".", "--overwrite")[2]
    )
    assert run("decode", ".", "new.csv", "--animal", "id", "--draws", "20", "--out", "new")[0] == 0
    assert len(pd.read_csv("new/state_probabilities.csv")) == 14
    assert "These tracks were decoded" in (tmp_path / "new" / "report.html").read_text("utf-8")


def test_covariates_reach_the_fit(run, monkeypatch):
    def fit(tracks, n_states, **options):
        raise ValueError(f"{list(tracks.to_frame())[-3:]} {options}")

    monkeypatch.setattr(fit_command, "fit_undiagnosed", fit)
    fixes(9, u=np.arange(9), v=1.0, seen=[*"ab", *[None] * 7]).to_csv("a.csv", index=False)
    pd.DataFrame({"time": ["2020-01-13", "2020-01-13 04:30"], "ice": [0, 1]}).to_csv(
        "b.csv", index=False
    )
    words = "fit a.csv --covariates b.csv --flow u v m/s --streams u=poisson --known-states seen"
    message = run(*words.split(), "--switching", "~ ice + cyclic(solar_hour, 24)")[2]
    for part in ("['ice', 'solar_hour', 'sun_elevation']", "['u', 'v', 'm/s']", "{'u': 'poisson'}"):
        assert part in message
    assert "Did you mean 'ice'" in run(*words.split(), "--speed", "~ 1", "--speed", "~ icy")[2]


@pytest.mark.exhaustive
def test_formulas_are_compared_as_numbers_of_states_are(run):
    hours = np.arange(300.0)
    factor = msc.log_linear(np.cos(2 * np.pi * hours / 24)[:, None], [[2.5, -2.5]])
    frame = msc.simulate(
        hours, [1, 1], [0.2, 5], [0.3, 0.3], rate_factor=factor, random_seed=0
    ).to_frame()
    frame.assign(hour=hours % 24)[["time", "x", "y", "hour"]].to_csv("a.csv", index=False)
    formulas = ["--switching", "~ cyclic(hour, 24)", "--switching", "~ 1"]
    brief = "--errors stated --error-sd 0 --draws 100 --tune 100 --chains 2 --cores 1 --seed 1"
    _, out, _ = run(
        "fit", "a.csv", "--time-format", "number", *formulas, *brief.split(), "--out", "b"
    )
    assert "has 2 state(s), with switching ~ cyclic(hour, 24)." in out
    assert pd.read_csv("b/comparison.csv").switching.tolist() == ["~ 1", "~ cyclic(hour, 24)"]
    table = pd.read_csv(io.StringIO(run("effects", "b/states_2_formulas_1", "hour")[1]))
    pd.testing.assert_frame_equal(
        table, pd.read_csv("b/states_2_formulas_1/effects.csv").iloc[:, 1:]
    )
    slow = table.query("quantity == 'budget' and state == 0").set_index("value")["mean"]
    assert slow.iloc[0] < 0.1 and slow.iloc[25] > 0.9
