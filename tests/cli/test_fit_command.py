import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import pymc_msctcrw as msc
from pymc_msctcrw.cli import fit as command
from pymc_msctcrw.cli import main

BRIEF = ["--draws", "50", "--tune", "50", "--chains", "2", "--seed", "1"]


def test_example_prints_and_writes_its_results(tmp_path, capsys):
    out = tmp_path / "new" / "results"
    assert main(["fit", "--example", "--out", str(out), *BRIEF]) == 0
    assert "dwell[1]" in capsys.readouterr().out
    assert sorted(path.name for path in out.iterdir()) == sorted(command._FILES)
    table = pd.read_csv(out / "summary.csv", index_col=0)
    assert table["mean"]["sigma[1]"] == pytest.approx(3, rel=0.1)
    written = pd.read_csv(out / "state_probabilities.csv")
    assert written.p_1.tolist() == msc.state_probabilities(msc.load(out / "trace.nc")).p_1.tolist()


def test_results_are_kept_unless_asked_and_never_half_written(tmp_path, capsys, monkeypatch):
    def fail(idata, file):
        raise OSError("disk full")

    (tmp_path / "summary.csv").write_text("earlier")
    arguments = ["fit", "--example", "--states", "1", "--out", str(tmp_path), *BRIEF]
    assert main(arguments) == 1
    assert "--overwrite" in capsys.readouterr().err
    monkeypatch.setattr(command, "save", fail)
    assert main([*arguments, "--overwrite"]) == 1
    assert "disk full" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["fit"], "FILE --example"),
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
