"""Adding a column that has nothing to do with the fixes never changes the tracks in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.reading import names
from pymc_msctcrw.tracks.reading.makers import MAKERS

ROWS = 40
NAMES = sorted(
    {key for keys in names.KNOWN.values() for key in keys}
    | {name for maker in MAKERS for line in maker.columns.values() for name in line.split()}
    | {"X", "Z", "FixTime", "year", "month", "day", "hour", "min", "sec", "N/S", "E/W", "zone"}
    | {"band", "ring", "Datum", "Uhrzeit", "lon1", "GPS Lat", "utm_zone", "serial", "sex", "row"}
)
WHAT_THE_MODEL_SEES = ["row", "animal", "time", "x", "y"]


def tables():
    rng = np.random.default_rng(0)
    when = pd.Timestamp("2021-05-13") + pd.to_timedelta(rng.integers(900, 4000, ROWS).cumsum(), "s")
    lon, lat = rng.normal(0, 0.01, (2, ROWS)).cumsum(axis=1) + np.array([[10], [50]])
    two = np.repeat(["a", "b"], ROWS // 2)
    degrees, apart = {"lon": lon, "lat": lat}, {"lon": lon + (two == "b"), "lat": lat}
    parts = {part: getattr(when, part) for part in ("year", "month", "day", "hour", "minute")}
    layouts = {
        "one animal": {"timestamp": when, **degrees},
        "date and time": {"Date": when.strftime("%d/%m/%Y"), "Time": when.time, **degrees},
        "animals": {"animal": two, "date": when, **apart},
        "tags": {"ptt": two, "gmt": when, **apart},
        "parts": {"id": two, **parts, **apart},
        "planar": {"t": np.arange(ROWS), "easting": 1e5 * lon, "northing": 1e5 * lat},
    }
    return {name: pd.DataFrame(columns) for name, columns in layouts.items()}


def junk(rng):
    when = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 3e7, ROWS), "s")
    return [
        rng.normal(0, 1, ROWS),
        rng.uniform(0, 60, ROWS).round(1),
        rng.integers(0, 2, ROWS),
        rng.integers(1, 13, ROWS),
        rng.integers(20, 180, ROWS),
        rng.integers(20_000, 50_000, ROWS),
        np.arange(ROWS),
        rng.choice(["A", "B", "Z"], ROWS),
        rng.choice(["resting", "moving", None], ROWS),
        np.repeat(["spring", "summer", "autumn", "winter"], ROWS // 4),
        np.full(ROWS, np.nan),
        np.full(ROWS, "N/A"),
        when,
        when.strftime("%Y-%m-%d"),
        when.strftime("%H:%M:%S"),
    ]


def silently_changed(table, expected, name, values, place):
    table = table.copy()
    table.insert(place, name, values, allow_duplicates=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            frame = msc.read_tracks(table).to_frame()
        except (ValueError, UserWarning):
            return None
    return not frame[WHAT_THE_MODEL_SEES].equals(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cases", [150, pytest.param(2000, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("layout", tables())
def test_an_irrelevant_column_of_any_name_is_ignored_or_announced(layout, cases):
    table, rng = tables()[layout], np.random.default_rng(list(layout.encode()))
    expected, kinds = msc.read_tracks(table).to_frame()[WHAT_THE_MODEL_SEES], junk(rng)
    outcomes = {}
    for _ in range(cases):
        name, kind = str(rng.choice(NAMES)), int(rng.integers(len(kinds)))
        place = int(rng.integers(table.shape[1] + 1))
        outcomes[name, kind, place] = silently_changed(table, expected, name, kinds[kind], place)
    assert [case for case, changed in outcomes.items() if changed] == []
    # Refusing everything would pass the line above.
    assert sum(changed is False for changed in outcomes.values()) > len(outcomes) / 2
