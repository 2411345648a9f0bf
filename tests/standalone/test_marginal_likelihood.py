import numpy as np
import pytest
from support import BETA, RATES, SIGMA, case_tracks, cases, real_file, small_tracks

import pymc_msctcrw as msc

CASES = cases("likelihood.json", "core", "drift", "attraction")


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_one_state_needs_no_integration(case):
    tracks, beta, sigma = case_tracks(case), case["beta"][-1:], case["sigma"][-1:]
    options = {key: case[key][-1:] for key in ("drift", "attraction", "centre") if key in case}
    expected = msc.log_likelihood(tracks, [], [0], beta, sigma, **options)
    found = msc.marginal_log_likelihood(tracks, beta, sigma, None, **options)
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-9)


def test_known_states_count_as_data():
    tracks = small_tracks(6)

    def likelihood(state):
        known = [-1, -1, state, -1, -1, -1]
        options = {"known_states": known, "particles": 200_000, "random_seed": state + 1}
        return np.exp(msc.marginal_log_likelihood(tracks, BETA, SIGMA, RATES, **options))

    assert likelihood(0) + likelihood(1) == pytest.approx(likelihood(-1), rel=0.02)


def test_a_chain_that_cannot_switch_gives_the_first_state_s_likelihood():
    tracks = small_tracks()
    options = {"initial": [0, 1], "rate_factor": np.zeros((30, 2))}
    found = msc.marginal_log_likelihood(tracks, BETA, SIGMA, RATES, **options)
    assert found == pytest.approx(msc.log_likelihood(tracks, [], [1], BETA, SIGMA))


def test_the_seal_at_the_published_mode():
    tracks = msc.read_tracks(real_file("greyseal_paper_movebank.csv"), crs="EPSG:32630")
    parameters = [1.785, 0.059], [3.982, 0.778], [0.125, 0.132]
    found = msc.marginal_log_likelihood(tracks, *parameters, random_seed=1)
    assert found == pytest.approx(-8179, abs=4)


def test_out_of_range_parameters():
    tracks = small_tracks()
    assert msc.marginal_log_likelihood(tracks, [1, -1], SIGMA, RATES) == -np.inf
    assert msc.marginal_log_likelihood(tracks, BETA, SIGMA, RATES, error_sd=-1) == -np.inf
    with pytest.raises(ValueError, match="too many to follow"):
        msc.marginal_log_likelihood(tracks, BETA, SIGMA, [1e9, 1e9])
    with pytest.raises(ValueError, match="particles is 0"):
        msc.marginal_log_likelihood(tracks, BETA, SIGMA, RATES, particles=0)
