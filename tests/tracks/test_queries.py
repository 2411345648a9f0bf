import numpy as np
import pandas as pd
import pytest
from support import two_animals

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.queries import resolve


def dated():
    times = pd.to_datetime(["2020-01-01 00:10", "2020-01-01 01:30"])
    return msc.Tracks.from_arrays(times, [[0, 0], [1, 1]])


def test_grid_lies_on_round_multiples():
    times = resolve(dated(), every="30min").table.time
    assert times.dt.strftime("%H:%M").tolist() == ["00:30", "01:00", "01:30"]
    plain = msc.Tracks.from_arrays([0.05, 0.3], [[0, 0], [1, 1]])
    assert resolve(plain, every=0.1).table.time.tolist() == pytest.approx([0.1, 0.2, 0.3])


def test_a_table_of_times_keeps_its_order_and_repeats():
    asked = pd.DataFrame({"animal": ["b", "a", "b", "a"], "time": [3.0, 9, 3, 1]})
    query = resolve(two_animals(), asked)
    assert query.table.to_dict("list") == asked.to_dict("list")
    assert query.at[query.place].tolist() == asked.time.tolist()
    assert query.bounds.tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [1]}, "needs animal="),
        ({"times": [1], "animal": "c"}, "no animal 'c'"),
        ({"times": [20], "animal": "a"}, "outside the track of 'a'"),
        ({"times": [np.nan], "animal": "a"}, "missing"),
        ({"times": ["2020-01-01"], "animal": "a"}, "no dates"),
        ({"times": [1], "every": 1}, "both"),
        ({"every": 0}, "not a positive"),
        ({"every": "1h"}, "no dates"),
        ({"every": 1e-9}, "limit"),
    ],
)
def test_bad_times_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        resolve(two_animals(), **options)
