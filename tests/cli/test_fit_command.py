import html
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from samples import CLEAN
from support import REFERENCE
from traces import awkward, variant

import pymc_msctcrw as msc
from pymc_msctcrw.cli import fit as command
from pymc_msctcrw.cli import fit_files, main
from pymc_msctcrw.cli.main import _parser
from pymc_msctcrw.cli.track_options import in_flags
from pymc_msctcrw.fitting.fit import fit_undiagnosed
from pymc_msctcrw.reporting import figures
from pymc_msctcrw.results import estimates, relabelling
from pymc_msctcrw.results.diagnosis import Diagnosis, diagnose
from pymc_msctcrw.results.trace import Fit

BRIEF = ["--draws", "50", "--tune", "50", "--chains", "2", "--seed", "1"]
CORE = {"summary.csv", "state_probabilities.csv", "fix_errors.csv", "trace.nc"}


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """What `fit` is asked for. It gives a ready trace, and the report has no figures."""
    made = []

    def fit(tracks, n_states, **options):
        made.append({"n_states": n_states, **options})
        return Fit(variant(awkward()[1], interrupted=False), None)

    monkeypatch.setattr(command, "fit_undiagnosed", fit)
    monkeypatch.setattr(figures, "_PLOTS", {})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seal.csv").write_text(CLEAN, encoding="utf-8")
    return made


def names(folder):
    return {path.name for path in folder.iterdir()}


def count_calls(monkeypatch, owner, name):
    made, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: made.append(a) or function(*a, **k))
    return made


def test_example_prints_and_writes_its_results_and_works_each_out_once(
    tmp_path, capsys, monkeypatch
):
    parsed = count_calls(monkeypatch, Fit, "__init__")
    tabled = count_calls(monkeypatch, estimates, "_users_variables")
    labelled = count_calls(monkeypatch, relabelling, "_features")
    out = tmp_path / "new" / "results"
    assert main(["fit", "--example", "--out", str(out), *BRIEF]) == 0
    assert (len(parsed), len(tabled), len(labelled)) == (2, 1, 1)  # the pilots have a trace too
    printed = capsys.readouterr().out
    assert "dwell[1]" in printed and "No GeoJSON" in printed
    assert names(out) == CORE | {"report.html"}
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 6 and "<dt>Seed</dt><dd>1</dd>" in page and "(sampled)" in page
    table = pd.read_csv(out / "summary.csv", index_col=0)
    assert table["mean"]["sigma[1]"] == pytest.approx(3, rel=0.1)
    written = pd.read_csv(out / "state_probabilities.csv")
    assert written.p_1.tolist() == msc.state_probabilities(msc.load(out / "trace.nc")).p_1.tolist()


def test_results_are_kept_unless_asked_and_never_half_written(calls, tmp_path, capsys, monkeypatch):
    def fail(idata, file):
        raise OSError("disk full")

    (out := tmp_path / "out").mkdir()
    (out / "summary.csv").write_text("earlier")
    arguments = ["fit", "--example", "--out", "out"]
    assert main(arguments) == 1
    assert "--overwrite" in capsys.readouterr().err
    monkeypatch.setattr(fit_files, "save", fail)
    assert main([*arguments, "--overwrite"]) == 1
    assert "disk full" in capsys.readouterr().err
    assert [path.read_text() for path in out.iterdir()] == ["earlier"]


@pytest.mark.parametrize("names", [["rest", "go"], ["rest,go"]])
def test_the_choice_of_model_is_passed_on(calls, names):
    options = ["--errors", "stated", "--states-by", "speed", "--state-names", *names]
    assert main(["fit", *options, "seal.csv"]) == 0
    expected = {"errors": "stated", "states_by": "speed", "state_names": ["rest", "go"]}
    assert expected.items() <= calls[0].items()


@pytest.mark.parametrize("options", ["a a", "a b c", "a b --states 1 2"])
def test_bad_state_names_are_refused_before_fitting(calls, capsys, options):
    assert main(["fit", "seal.csv", "--state-names", *options.split()]) == 1
    assert "--state-names" in capsys.readouterr().err and not calls


def test_a_failed_report_keeps_the_fit_and_owns_up_to_the_old_one(
    calls, tmp_path, capsys, monkeypatch
):
    assert main(["fit", "seal.csv", "--out", "out"]) == 0
    assert names(tmp_path / "out") == CORE | {"report.html", "fixes.geojson", "track.geojson"}
    (tmp_path / "out" / "trace.nc").unlink()
    monkeypatch.setattr(fit_files, "render", lambda *_: 1 / 0)
    assert main(["fit", "seal.csv", "--out", "out", "--overwrite"]) == 1
    assert "still holds report.html from an earlier run" in capsys.readouterr().err
    assert "beta" in msc.load(tmp_path / "out" / "trace.nc").posterior


def test_options_reach_fit_only_if_given_and_the_file_may_come_last(calls):
    assert main(["fit", "--states", "3", "seal.csv"]) == 0
    assert main(["fit", "seal.csv", "--pooling", "partial", "--max-time", "10min"]) == 0
    plain, rich = calls
    assert plain["n_states"] == 3 and not {"pooling", "max_time"} & set(plain)
    assert (rich["n_states"], rich["pooling"], rich["max_time"]) == (2, "partial", "10min")


def test_the_terminal_hears_each_problem_of_the_verdict_once(calls, capsys, monkeypatch):
    monkeypatch.setattr(
        command, "diagnose", lambda fit: diagnose(fit)._replace(cautions=["Raise max_time."])
    )
    assert main(["fit", "seal.csv"]) == 0
    err = capsys.readouterr().err
    assert err.count("The chains disagree") == 1 and "warning: Raise --max-time." in err


def test_fit_summary_the_command_and_the_report_show_one_diagnosis(calls, capsys, monkeypatch):
    modes = [{"pilots": 5, "score": 0, "beta": [1, 2]}, {"pilots": 3, "score": -9, "beta": [3, 4]}]
    settings = {"modes": modes, "fell_short": True, "stopped": "Out of time.", "interrupted": False}
    idata = variant(
        awkward()[1], lambda p: p.assign(fixes__beta=1e4 * p["fixes__beta"]), **settings
    )
    monkeypatch.setattr("pymc_msctcrw.fitting.fit._carry_out", lambda _: Fit(idata, None))
    monkeypatch.setattr(command, "fit_undiagnosed", fit_undiagnosed)
    with pytest.warns(UserWarning) as from_fit:
        msc.fit(awkward()[0])
    with pytest.warns(UserWarning) as from_summary:
        msc.summary(idata)
    messages = [str(each.message) for each in from_fit]
    assert messages == [str(each.message) for each in from_summary]
    for kind in ("chains disagree: R-hat", "2 modes", "Out of time", "not identified"):
        assert any(kind in message for message in messages)

    assert main(["fit", "seal.csv", "--out", "out"]) == 0
    lines = [line.partition("warning: ")[2] for line in capsys.readouterr().err.splitlines()]
    assert lines == list(map(in_flags, messages))
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert [page.count(message) for message in messages] == [1] * len(messages)


@pytest.mark.parametrize("out_of_time", [False, True])
def test_only_a_fit_that_ran_out_of_time_keeps_its_checkpoint(calls, monkeypatch, out_of_time):
    def fit(*_, checkpoint, **__):
        checkpoint.touch()
        return Fit(variant(awkward()[1], interrupted=False, out_of_time=out_of_time), None)

    monkeypatch.setattr(command, "fit_undiagnosed", fit)
    assert main(["fit", "seal.csv", "--out", "out"]) == 0
    assert Path("out/checkpoint.nc").exists() == out_of_time
    assert (main(["fit", "seal.csv", "--out", "out", "--resume"]) == 0) == out_of_time


def test_every_folder_is_checked_before_the_first_fit(calls, tmp_path, capsys):
    (tmp_path / "out" / "states_2").mkdir(parents=True)
    (tmp_path / "out" / "states_2" / "trace.nc").touch()
    assert main(["fit", "--out", "out", "--states", "1", "2", "seal.csv"]) == 1
    assert "--overwrite" in capsys.readouterr().err and not calls


@pytest.mark.slow
def test_comparing_finds_the_true_number_of_states(tmp_path, capsys):
    pd.read_csv(REFERENCE / "paper_study.csv")[:200].to_csv(tmp_path / "track.csv", index=False)
    options = ["--out", str(tmp_path), "--cores", "1", *BRIEF, "--states", "2", "1"]
    assert main(["fit", *options, str(tmp_path / "track.csv")]) == 0
    out, err = capsys.readouterr()
    assert "within two standard errors of the best has 2 state(s)" in out
    assert "warning: With 2 state(s): " in err
    table = pd.read_csv(tmp_path / "comparison.csv", index_col="states")
    assert table.chosen.to_dict() == {1: False, 2: True}
    assert table.elpd_diff[1] > 2 * table.dse[1] > 0
    for n in (1, 2):
        assert msc.load(tmp_path / f"states_{n}" / "trace.nc").posterior.sizes["state"] == n
        assert f"{n}-state fit" in (tmp_path / f"states_{n}" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["fit"], "FILE --example"),
        (["fit", "--states", "1", "2"], "FILE --example"),
        (["fit", "--example", "--states", "2", "seal.csv"], "whole numbers"),
        (["fit", "--example", "--states", "2", "99"], "at most"),
        (["predict", "--every", "1h"], "TRACE"),
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "--example", "--states", "two"], "--states"),
        (["fit", "--example", "--states", "0"], "states is 0"),
        (["fit", "--example", "--seed", "-1"], "seed is -1"),
        (["fit", "--example", "--cores", "0"], "cores is 0"),
        (["fit", "--example", "--out", __file__], "not a folder"),
    ],
)
def test_failures_are_one_line(arguments, message, capsys):
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(arguments))
    [line] = capsys.readouterr().err.splitlines()
    assert stopped.value.code != 0
    assert message in line


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
def test_ctrl_c_saves_the_draws_so_far(tmp_path):
    arguments = ["fit", "--example", "--out", tmp_path, "--draws", "500000", "--tune", "20"]
    with subprocess.Popen(
        [sys.executable, "-m", "pymc_msctcrw", *arguments, "--chains", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("Sampling"))
        time.sleep(15)
        os.killpg(process.pid, signal.SIGINT)
        messages = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in messages
    assert 0 < msc.load(tmp_path / "trace.nc").posterior.sizes["draw"] < 500_000


def test_the_trace_is_on_disk_before_the_report_is_drawn(calls, tmp_path, monkeypatch):
    monkeypatch.setattr(fit_files, "render", lambda *_: str(names(tmp_path / "out")))
    assert main(["fit", "seal.csv", "--out", "out"]) == 0
    assert "trace.nc" in (tmp_path / "out" / "report.html").read_text()


def test_an_interrupted_rerun_leaves_the_earlier_fit(calls, tmp_path, monkeypatch):
    assert main(["fit", "seal.csv", "--out", "out"]) == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    fit = Fit(variant(awkward()[1], interrupted=True), None)
    monkeypatch.setattr(command, "fit_undiagnosed", lambda *_, **__: fit)
    assert main(["fit", "seal.csv", "--out", "out", "--overwrite"]) == 130
    assert all(path.read_bytes() == data for path, data in before.items())
    assert "trace.nc" in names(tmp_path / "out" / "interrupted")


@pytest.mark.parametrize(
    ("problems", "fell_short", "status"), [([], False, 0), (["Bad."], False, 3), ([], True, 3)]
)
def test_strict_tells_a_script_of_convergence(calls, monkeypatch, problems, fell_short, status):
    idata = variant(awkward()[1], interrupted=False, fell_short=fell_short, stopped="Out of time.")
    monkeypatch.setattr(command, "fit_undiagnosed", lambda *_, **__: Fit(idata, None))
    monkeypatch.setattr("pymc_msctcrw.results.diagnosis.sampling_problems", lambda _: problems)
    assert main(["fit", "seal.csv", "--strict"]) == status


@pytest.mark.filterwarnings("ignore")
def test_no_filter_hides_a_warning(calls, capsys, monkeypatch):
    monkeypatch.setattr(command, "diagnose", lambda _: Diagnosis(["Look at BLASKET.csv."], [], []))
    assert main(["fit", "seal.csv"]) == 0
    assert "warning: Look at BLASKET.csv." in capsys.readouterr().err


@pytest.mark.exhaustive
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs signals")
def test_a_killed_fit_is_resumed(tmp_path, capsys):
    pd.read_csv(REFERENCE / "paper_study.csv")[:200].to_csv(tmp_path / "track.csv", index=False)
    out, options = tmp_path / "out", ["--cores", "1", "--chains", "2", "--seed", "1"]
    arguments = ["fit", str(tmp_path / "track.csv"), "--out", str(out), *options]
    program = [sys.executable, "-m", "pymc_msctcrw", *arguments]
    with subprocess.Popen(program, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Sampling"))
        time.sleep(0.5)
        process.kill()
    assert process.returncode == -signal.SIGKILL and "trace.nc" not in names(out)

    assert main(arguments) == 1 and "--resume" in capsys.readouterr().err
    assert main([*arguments, "--resume", "--errors", "stated"]) == 1
    assert "errors = 'robust', not 'stated'" in capsys.readouterr().err
    assert main([*arguments, "--resume", "--strict"]) == 0
    assert names(out) == CORE | {"report.html"}
    assert msc.summary(msc.load(out / "trace.nc")).ess_bulk.min() > 400


def test_abbreviations_of_released_options_keep_their_meaning():
    given = _parser().parse_args(["fit", "a.csv", "--r", "--str", "--p", "partial"])
    assert (given.resume, given.strict, given.pooling) == (True, True, "partial")
