import inspect

import pytest
from samples import CLEAN

import pymc_msctcrw as msc
from pymc_msctcrw.cli import main


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "seal.csv").write_text(text, encoding="utf-8")
        return main(["inspect", str(tmp_path / "seal.csv"), *options]), *capsys.readouterr()

    return run


def test_prints_the_overview(run):
    status, out, _ = run(CLEAN)
    assert status == 0
    for fact in (
        "2 animal(s)",
        "5 fixes",
        "2008-04-21 19:38",
        "hdop: 5",
        "stere",
        "0 row(s)",
        "Zoë",
    ):
        assert fact in out


def test_options_reach_the_tracks(run):
    options = "--select 007 --hdop none --max-gap 1D --every 10min --crs EPSG:32630 --max-speed 50"
    _, out, _ = run(CLEAN, *options.split(), "--timezone", "Europe/London")
    for fact in (
        "2 segment(s)",
        "3 rows with no",
        "none: 3",
        "zone 30N",
        "14:08",
        "not selected: 2",
    ):
        assert fact in out


def test_errors_speak_of_options(run):
    text = "day,clock,lon,lat\n03/04/2008,10:00,1,50\n03/04/2008,11:00,1,51\n"
    status, _, err = run(text, "--time", "day,clock")
    assert status == 1 and len(err.splitlines()) == 1
    assert '--time-format "%d/%m/%Y"' in err
    assert "2008-04-03 11:00" in run(text, "--time", "day,clock", "--time-format", "%d/%m/%Y")[1]


@pytest.mark.parametrize("command", ["inspect", "fit"])
def test_every_keyword_is_an_option(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    shown = capsys.readouterr().out
    for keyword in list(inspect.signature(msc.read_tracks).parameters)[1:]:
        assert f"--{keyword.replace('_', '-')} " in shown


def test_the_cure_for_two_readings_works_as_printed(run):
    text = "datetime,date,time,lon,lat\n" + "".join(
        f"2008-04-03 1{i}:00,2008-04-05,0{i}:30,1,50.{i}\n" for i in range(3)
    )
    assert "--time 'datetime' or --time 'date,time'" in run(text)[2]
    assert "2008-04-05 02:30" in run(text, "--time", "date,time")[1]


def test_a_date_may_be_given_in_parts(run):
    text = "a,b,c,d,lon,lat\n2008,4,3,10,1,50\n2008,4,3,11,1,50.1\n"
    assert "2008-04-03 11:00" in run(text, "--time", "a,b,c,d")[1]
