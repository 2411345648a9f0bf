import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from support import assert_mean, small_tracks, two_animals

import pymc_msctcrw as msc

TRACKS = msc.Tracks.from_arrays([10, 12, 14, 18], [[0, 0], [1, 0], [1, 3], [9, 9]])
STORED = np.array([1.25, 0.5, 2.0, np.nan])
JUMPS = np.array([[0.3, 0.7], [0.9, 0.1], [0.5, 0.5]])


def density(rates, jump_probs=JUMPS, value=STORED):
    given = {pt.tensor(shape=(3,)): rates, pt.tensor(shape=(3, 2)): jump_probs}
    path = msc.StatePath.dist(*given, tracks=TRACKS)
    return pm.logp(path, value).eval(given, mode="FAST_COMPILE")


def test_density_is_that_of_a_markov_chain_with_its_last_stay_censored():
    expected = np.log(1 / 3 * (0.2 * 0.9) * (0.1 * 0.7)) - (0.2 * 2 + 0.1 * 2 + 0.4 * 4)
    assert density([0.1, 0.2, 0.4]) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("rate", [-1, 0, np.inf, np.nan])
def test_impossible_rates_give_minus_infinity(rate):
    assert density([rate, 0.2, 0.4]) == -np.inf


def test_impossible_jumps_and_values_give_minus_infinity():
    assert density([0.1, 0.2, 0.4], JUMPS * 0.9) == -np.inf
    assert density([0.1, 0.2, 0.4], value=np.full(4, np.nan)) == -np.inf


def test_the_start_avoids_forbidden_jumps_and_fits_the_array():
    with pm.Model() as model:
        cycle = [[1, 0], [0, 1], [1, 0]]
        msc.StatePath("path", [1, 1, 1], cycle, tracks=small_tracks(200), max_switches=4)
    start = model.initial_point()
    assert np.count_nonzero(~np.isnan(start["path"])) == 5
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(start))


def test_draws_switch_at_each_animals_own_rate():
    path = msc.StatePath.dist([[0.5, 0.5], [0, 0]], tracks=two_animals())
    counts, states = pm.draw([msc.n_switches(path), msc.state_at_fixes(path)], 2000, random_seed=1)
    assert_mean(counts[None], 0.5 * 19)
    assert (np.ptp(states[:, 20:], axis=1) == 0).all()


def test_a_draw_that_overflows_is_an_error():
    with pytest.raises(ValueError, match="max_switches"):
        pm.draw(msc.StatePath.dist([1e15, 1e15], tracks=TRACKS))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": 1.0}, r"rates has shape \(\)"),
        ({"rates": [1.0]}, "path=None"),
        ({"rates": np.ones((3, 2))}, r"rates has shape \(3, 2\)"),
        ({"rates": [1, np.inf]}, "rates holds NaN or infinity"),
        ({"jump_probs": np.eye(2)}, r"jump_probs has shape \(2, 2\)"),
        ({"jump_probs": [[0.5], [1]]}, "sum to 1"),
        ({"max_switches": 0}, "max_switches is 0"),
        ({"max_switches": 10**12}, "max_switches"),
        ({"tracks": np.zeros((4, 2))}, "tracks must be a Tracks"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pm.Model(), pytest.raises((ValueError, TypeError), match=message):
        msc.StatePath("path", **{"rates": [1, 1], "tracks": TRACKS, **changes})


def test_animals_in_another_order_are_refused():
    with pm.Model(coords={"animal": ["b", "a"], "state": [0, 1]}):
        rates = pm.Gamma("rates", 2, 5, dims=("animal", "state"))
        with pytest.raises(ValueError, match="tracks.animals"):
            msc.StatePath("path", rates, tracks=two_animals())


def test_the_order_of_animals_is_checked_through_expressions_and_nesting():
    with pm.Model(coords={"animal": ["b", "a"], "state": [0, 1]}):
        log_rates = pm.Normal("log_rates", dims=("animal", "state"))
        with pm.Model("inner"), pytest.raises(ValueError, match="log_rates.*tracks.animals"):
            msc.StatePath("path", pt.exp(log_rates), tracks=two_animals())


@pytest.mark.parametrize("dims", [("state", "animal"), "animal"])
def test_animals_on_the_state_axis_are_refused(dims):
    with pm.Model(coords={"animal": ["a", "b"], "state": [0, 1]}):
        rates = pm.Gamma("rates", 2, 5, dims=dims)
        with pytest.raises(ValueError, match="where the states belong"):
            msc.StatePath("path", rates, tracks=two_animals())
