import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import pymc_msctcrw as msc
from pymc_msctcrw.cli import main, study
from pymc_msctcrw.fitting.each import running
from pymc_msctcrw.tracks.inside import differ_only_in_centre

BRIEF = ["--states", "1", "--draws", "10", "--tune", "10", "--chains", "2", "--seed", "1"]


def fixes(name, lon, rows=8):
    """The animal "still" cannot be fitted."""
    steps = np.random.default_rng(list(name.encode())).normal(0, 0.02, (2, rows)) * (
        name != "still"
    )
    table = pd.DataFrame({"lon": lon + steps[0].cumsum(), "lat": 60 + steps[1].cumsum()})
    time = pd.date_range("2024-05-01 01:00", periods=rows, freq="h")
    return table.assign(id=name, timestamp=time, hdop=3)


@pytest.fixture
def run(tmp_path):
    def run(*animals, options=()):
        pd.concat(animals).to_csv(tmp_path / "herd.csv", index=False)
        arguments = [str(tmp_path / "herd.csv"), "--each", "--out", str(tmp_path / "out")]
        return main(["fit", *arguments, "--errors", "stated", *BRIEF, *options])

    return run


@pytest.fixture
def fitted(monkeypatch):
    """The animals that are fitted, which happens in this process."""
    animals = []

    def run_here(jobs, executor, cores, deliver):
        for job in jobs:
            animals.append(job.animal)
            deliver(job, job.run(None))

    monkeypatch.setattr("pymc_msctcrw.fitting.each.study.run_jobs", run_here)
    return animals


def test_the_table_says_who_converged(run, fitted, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(study, "has_converged", lambda fit: fit.tracks.animals == ["b"])
    herd = fixes("=a", 0), fixes("b", 1), fixes("still", 2)
    assert run(*herd) == 0
    assert "1 of 3 animals converged" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "out" / "study.csv", index_col="animal")
    assert table.converged.to_dict() == {"'=a": False, "b": True, "still": False}
    assert "never move" in table.failure["still"]
    with pytest.warns(UserWarning):
        expected = msc.summary(msc.load(tmp_path / "out" / table.file["b"]))
    estimates = pd.read_csv(tmp_path / "out" / "study_estimates.csv").query("animal == 'b'")
    assert estimates.parameter.tolist() == expected.index.tolist()
    np.testing.assert_allclose(estimates[expected.columns], expected)
    assert table.r_hat["b"] == pytest.approx(expected.r_hat.max())
    assert run(*herd, options=["--strict"]) == 3
    assert fitted == ["=a", "b", "still", "still"]


@pytest.mark.slow
def test_only_animals_whose_own_data_changed_are_fitted_again(run, fitted, capsys):
    assert run(fixes("a", 0), fixes("b", 1)) == 0
    assert run(fixes("c", 8), fixes("a", 0), fixes("b", 1, rows=9)) == 0
    assert "such as 'a', were fitted before" in capsys.readouterr().err
    assert sorted(fitted[2:]) == ["b", "c"]
    assert run(fixes("a", 0).assign(hdop=3.1)) == 0
    assert fitted[4:] == ["a"]

    assert run(fixes("a", 0), options=["--tune", "11"]) == 1
    assert "--overwrite" in capsys.readouterr().err and len(fitted) == 5
    assert run(fixes("a", 0), options=["--tune", "11", "--overwrite"]) == 0
    assert run(fixes("a", 0), options=["--tune", "11", "--crs", "EPSG:32631"]) == 0
    assert fitted[5:] == ["a", "a"]


def test_ellipses_are_compared_on_the_ground_where_projections_turn_them():
    def beside(lon, **changes):
        ellipse = {"semi_major": 300, "semi_minor": 50, "orientation": 40} | changes
        table = pd.concat([fixes("a", 0), fixes("b", lon)]).drop(columns="hdop").assign(**ellipse)
        return msc.read_tracks(table).select("a")

    assert differ_only_in_centre(beside(1), beside(15))
    assert not differ_only_in_centre(beside(1), beside(1, orientation=41))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--each", "needs --out"),
        ("--scheduler tcp://127.0.0.1:1", "Pass --each too"),
        ("--each --out x --states 1 2", "one number of states"),
        ("--each --out x --pooling partial", "Leave out --pooling"),
    ],
)
def test_options_that_contradict_it_are_refused(options, message, capsys):
    assert main(["fit", "--example", *options.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_scheduler_does_the_fitting(run, tmp_path, monkeypatch):
    monkeypatch.delattr(running, "ThreadPoolExecutor")  # which would fit here
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        options = ["--scheduler", cluster.scheduler_address]
        assert run(fixes("a", 0), fixes("b", 1), options=options) == 0
    assert pd.read_csv(tmp_path / "out" / "study.csv").file.notna().tolist() == [True, True]
