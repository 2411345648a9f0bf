"""Adding a column that has nothing to do with the fixes never changes the tracks in silence.

No reader can tell a made-up column from a real one if both its name and its values fit a role:
an hdop of 2 is an HDOP. `is_believable` lists those cases, and the overview must name the column.
"""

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
ERRORS = ["var_x", "var_y", "cov_xy", "error_source"]
WHAT_THE_MODEL_SEES = ["row", "segment", "animal", "time", "x", "y", *ERRORS]


def tables():
    rng = np.random.default_rng(0)
    when = pd.Timestamp("2021-05-13") + pd.to_timedelta(rng.integers(900, 4000, ROWS).cumsum(), "s")
    lon, lat = rng.normal(0, 0.01, (2, ROWS)).cumsum(axis=1) + np.array([[10], [50]])
    two = np.repeat(["a", "b"], ROWS // 2)
    degrees, apart = {"lon": lon, "lat": lat}, {"lon": lon + (two == "b"), "lat": lat}
    parts = {part: getattr(when, part) for part in ("year", "month", "day", "hour", "minute")}
    hourly = pd.date_range("2021-05-13", periods=ROWS, freq="4h")
    layouts = {
        "one animal": {"timestamp": when, **degrees},
        "date and time": {"Date": when.strftime("%d/%m/%Y"), "Time": when.time, **degrees},
        "animals": {"animal": two, "date": when, **apart},
        "tags": {"ptt": two, "gmt": when, **apart},
        "parts": {"id": two, **parts, **apart},
        "gps": {"collar": 7, "fix time": when, **degrees, "dop": rng.uniform(1, 4, ROWS)},
        "argos": {"id": two, "date": when, "lc": rng.choice(list("3210AB"), ROWS), **apart},
        "hours": {"id": two, "date": hourly.date, "hour": hourly.hour, **apart},
        "planar": {"t": np.arange(ROWS), "easting": 1e5 * lon, "northing": 1e5 * lat},
    }
    return {name: pd.DataFrame(columns) for name, columns in layouts.items()}


def junk_name(table, rng):
    """A known name, one of the table's own, or one of those inside another; or random letters."""
    name = str(rng.choice(list(table) if rng.random() < 0.15 else NAMES))
    word = str(rng.choice(["acc", "colony", "max", "mean", "prev", "sensor", "start", "2", "gps"]))
    letters = "".join(rng.choice(list("abcdeilmnostxy_"), rng.integers(1, 6)))
    spellings = [name, name.upper(), f"{word}_{name}", f"{name} ({word})", name + word, letters]
    return str(rng.choice(spellings, p=[0.6, 0.1, 0.1, 0.05, 0.1, 0.05]))


def junk_values(table, rng):
    when = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 3e7, ROWS), "s")
    other_tag = pd.date_range("2021-05-13 00:07", periods=ROWS, freq="41min")
    copied = table[rng.choice(list(table))]
    kinds = {
        "normal": rng.normal(0, 1, ROWS),
        "up to 60": rng.uniform(0, 60, ROWS).round(1),
        "0 or 1": rng.integers(0, 2, ROWS),
        "1 to 12": rng.integers(1, 13, ROWS),
        "20 to 180": rng.integers(20, 180, ROWS),
        "thousands": rng.integers(20_000, 50_000, ROWS),
        "row numbers": np.arange(ROWS),
        "one number": np.full(ROWS, 3),
        "one word": np.full(ROWS, "seal"),
        "flags": rng.random(ROWS) < 0.5,
        "letters": rng.choice(["A", "B", "Z"], ROWS),
        "words": rng.choice(["resting", "moving", None], ROWS),
        "seasons": np.repeat(["spring", "summer", "autumn", "winter"], ROWS // 4),
        "empty": np.full(ROWS, np.nan),
        "N/A": np.full(ROWS, "N/A"),
        "timestamps": when,
        "dates": when.strftime("%Y-%m-%d"),
        "times of day": when.strftime("%H:%M:%S"),
        "one timestamp": when[:1].repeat(ROWS),
        "another tag's times": other_tag,
        "a few of another tag's times": other_tag.where(rng.random(ROWS) < 0.2),
        "a copy": copied,
        "a copy with gaps": copied.where(rng.random(ROWS) < 0.5),
        "a copy, a row late": copied.shift(),
    }
    kind = str(rng.choice(list(kinds)))
    return kind, kinds[kind]


def is_believable(table, name, changed):
    """Whether the column is what a real one would be, and changed only what that one would."""
    roles, values = set(names.ranks(name.rstrip("_"))), table[name]
    if roles & set(names.ID_ROLES):  # the same animals by other names
        return changed == {"animal"}
    values = pd.to_numeric(values.dropna().astype(str), errors="coerce")
    if "hdop" in roles:
        return changed <= set(ERRORS) and 0.3 <= values[values > 0].median() <= 25
    if roles & {"accuracy", "error_radius"}:
        return changed <= set(ERRORS) and (values > 0).all()
    if "argos_class" in roles:
        classes = table[name].dropna().astype(str).str.upper().isin(list("3210AB"))
        return changed <= set(ERRORS) and classes.all() and "lc" not in table.drop(columns=name)
    place = list(table).index(name)
    beside = set(table.columns[max(place - 1, 0) : place + 2])
    finer = ("second" in roles and "minute" in beside) or ("minute" in roles and "hour" in beside)
    return finer and changed == {"time"} and values.between(0, 60).all()


def outcome(table, expected, name, values, place):
    while name in table:
        name += "_"
    table = table.copy()
    table.insert(place, name, values)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            tracks = msc.read_tracks(table)
        except (ValueError, UserWarning):
            return "announced"
    frame = tracks.to_frame()
    changed = {column for column in expected if not frame[column].equals(expected[column])}
    if not changed:
        return "ignored"
    shown = name in repr(tracks).partition("Read as:")[2]
    return "believed" if shown and is_believable(table, name, changed) else "silently changed"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "cases",
    [pytest.param(60, marks=pytest.mark.slow), pytest.param(1400, marks=pytest.mark.exhaustive)],
)
@pytest.mark.parametrize("layout", tables())
def test_an_irrelevant_column_of_any_name_is_ignored_or_announced(layout, cases):
    table, rng = tables()[layout], np.random.default_rng(list(layout.encode()))
    expected = msc.read_tracks(table).to_frame()[WHAT_THE_MODEL_SEES]
    outcomes = {}
    for _ in range(cases):
        name, (kind, values) = junk_name(table, rng), junk_values(table, rng)
        place = int(rng.integers(table.shape[1] + 1))
        outcomes[name, kind, place] = outcome(table, expected, name, values, place)
    assert [case for case, seen in outcomes.items() if seen == "silently changed"] == []
    # Refusing everything would pass the line above.
    assert list(outcomes.values()).count("ignored") > len(outcomes) / 2
