import numpy as np
import pytest

from pymc_msctcrw.kernels.paths import relabel, states_at, sufficient_statistics

TIME = np.array([0.0, 2, 4, 8, 0, 10])
SEGMENTS = np.array([[0, 4, 0], [4, 6, 1]])
STORED = np.array([1.25, 0.5, 2.0, 2.0, np.nan])
THREE = np.array([0, 3])


def test_tally_counts_exits_and_leaves_the_last_stay_open():
    expected = [[[2, 0, 1], [2, 1, 0], [4, 0, 0]], [[0, 0, 0], [0, 0, 0], [10, 0, 0]]]
    assert sufficient_statistics(STORED, TIME, SEGMENTS, THREE).tolist() == expected


def test_the_new_state_holds_at_the_instant_of_a_switch():
    assert states_at(STORED, TIME, SEGMENTS, TIME, np.array([0, 4, 6])).tolist() == [
        1,
        0,
        2,
        2,
        2,
        2,
    ]


def test_relabel_keeps_the_times():
    np.testing.assert_array_equal(relabel(STORED, np.array([2, 0, 1])), [0.25, 2.5, 1, 1, np.nan])


@pytest.mark.parametrize(
    "stored",
    [
        [],
        [0],
        [np.nan] * 3,
        [0, 0, 0],
        [0.5, 0, 0],
        [0.5, 1.25, 0, 0],
        [3, 0],
        [-1, 0],
        [np.inf, 0],
    ],
)
def test_malformed_arrays_are_recognised(stored):
    assert np.isnan(sufficient_statistics(np.array(stored, float), TIME, SEGMENTS, THREE)).all()
