import datetime

import pandas as pd
import pytest
from samples import fixes

import pymc_msctcrw as msc

TIMES = pd.to_datetime(
    ["2008-04-09 00:08:00", "2008-04-09 15:38:04", "2008-04-13 12:00:00"], utc=True
)
NAIVE = TIMES.tz_localize(None)


def read(options=None, **columns):
    rows = len(next(iter(columns.values())))
    table = fixes(rows).drop(columns="timestamp").assign(**columns)
    return msc.read_tracks(table, **(options or {})).to_frame().time.tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S.000",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y/%m/%d %H:%M:%S",
        "%Y.%m.%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%H:%M:%S %d-%b-%Y",
        "%a, %B %d, %Y %H:%M:%S",
        "%Y%m%d%H%M%S",
    ],
)
def test_spellings(spelling):
    assert read(date=TIMES.strftime(spelling)) == TIMES.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": TIMES.strftime("%d/%m/%y"), "Time": TIMES.strftime("%H:%M:%S")},
        {"UTC_Time": NAIVE.time, "UTC_Date": NAIVE.date, "LMT_Time": [datetime.time(1)] * 3},
        {"date": NAIVE.normalize(), "time": NAIVE - NAIVE.normalize()},
        {
            "date": [39547, 39547, 39551],
            "time": (NAIVE - NAIVE.normalize()).total_seconds() / 86400,
        },
        {"date": TIMES.strftime("%Y-%m-%d"), "time": TIMES.strftime("%Y-%m-%d %H:%M:%S")},
        {"date": NAIVE, "time": NAIVE.time},
        {"timestamp": (NAIVE - pd.Timestamp("1899-12-30")).total_seconds() / 86400},
        {"timestamp": (NAIVE - pd.Timestamp(0)).total_seconds()},
        {"timestamp": (NAIVE - pd.Timestamp(0)).total_seconds() * 1000},
        {"timestamp": TIMES.tz_convert("Asia/Tokyo")},
        {"timestamp": ["2008-04-09T02:08+02:00", "2008-04-09 15:38:04", "2008-04-13 06:30 -0530"]},
    ],
)
def test_other_forms(columns):
    assert read(**columns) == TIMES.tolist()


def test_ambiguous_days_and_months_need_a_format():
    dates = ["03/04/2008 10:00", "03/05/2008 11:00"]
    with pytest.raises(ValueError, match='3 April 2008 or 4 March 2008.*time_format="%d/%m/%Y"'):
        read(date=dates)
    for time_format in ("%m/%d/%Y", "%m/%d/%Y %H:%M"):
        assert read({"time_format": time_format}, date=dates)[1] == pd.Timestamp(
            "2008-03-05 11:00Z"
        )


def test_local_time_across_a_clock_change():
    local = [f"2020-10-25 {time}" for time in ("01:30", "02:30", "02:15", "03:00")]
    utc = ["2020-10-24 23:30", "2020-10-25 00:30", "2020-10-25 01:15", "2020-10-25 02:00"]
    assert read({"timezone": "Europe/Paris"}, date=local) == pd.to_datetime(utc, utc=True).tolist()


def test_a_stated_offset_beats_the_timezone():
    assert (
        read({"timezone": "Asia/Tokyo"}, date=TIMES.strftime("%Y-%m-%dT%H:%M:%SZ"))
        == TIMES.tolist()
    )


def test_plain_numbers_stay_as_they_are():
    assert read(Time=[0.25, 1, 5945.5]) == [0.25, 1, 5945.5]
    assert read({"time_format": "number"}, Time=[40000, 40001]) == [40000, 40001]


@pytest.mark.parametrize(
    ("options", "dates", "message"),
    [
        ({}, ["2008-04-09 15:08:00", "00:53.0"], "row 1.*00:53.0 has no date"),
        ({}, ["08:00.0", "00:53.0"], "row 0.*no date"),
        ({}, ["2008-04-09 15:08:00", "2008-05"], "row 1.*not a date"),
        ({}, ["2008-04-09 15:08:00", "now"], "row 1.*not a date"),
        ({}, ["13/04/2008", "14/04/2008", "04/15/2008"], "row 2.*like the other rows"),
        ({}, ["19/04/09", "19/04/10", "19/04/30"], "could be"),
        ({}, ["13/04/2008 10:00", "13/04/2008 25:00"], "row 1.*not a time"),
        ({}, ["2008-04-09 10:00 CET", "2008-04-09 11:00 CET"], "row 0"),
        ({}, ["2008-04-09", "0208-04-10"], "row 1"),
        ({}, ["2008-04-09", "2008-04-09", "2008-04-09", "2008-04-10"], "repeat a time"),
        ({"time_format": "%d/%m/%Y %H:%M"}, ["13/04/2008 10:00", "x"], "row 1.*does not match"),
        (
            {"timezone": "Europe/Paris"},
            ["2020-03-29 01:30", "2020-03-29 02:30"],
            "row 1.*clock change",
        ),
        (
            {"timezone": "Europe/Paris"},
            ["2020-10-25 01:30", "2020-10-25 02:30"],
            "row 1.*clock change",
        ),
        ({"timezone": "Mars/Base"}, ["2020-10-25 01:30", "2020-10-25 02:30"], "not known"),
    ],
)
def test_bad_dates_are_named(options, dates, message):
    with pytest.raises(ValueError, match=message):
        read(options, date=dates)


@pytest.mark.parametrize("storage", ["python", "pyarrow"])
def test_iso_dates_are_the_same_however_pandas_holds_the_text(storage):
    def held(*cells):
        return pd.array(cells, dtype=pd.StringDtype(storage))

    offsets = held("2008-04-09T02:08+02:00", "2008-04-09 15:38:04Z", "2008-04-13 06:30:00-05:30")
    assert read({"timezone": "Asia/Tokyo"}, date=offsets) == TIMES.tolist()
    assert read(date=held(*TIMES.strftime("%F %T.000"), None)) == TIMES.tolist()
    with pytest.raises(ValueError, match="row 1.*not a date"):
        read(date=held("2008-04-09 15:08:00", "2008-05"))


def test_a_format_at_the_end_of_a_name_settles_day_and_month():
    times = read(date_dd_mm_yyyy=["01/03/2011"] * 2, time_hh_mm_ss=["01:00:00", "02:00:00"])
    assert times[0] == pd.Timestamp("2011-03-01 01:00Z")
