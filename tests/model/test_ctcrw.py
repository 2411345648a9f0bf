import warnings

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import graph_replace
from support import BETA, RATES, SIGMA, basic_model, case_tracks, cases, small_tracks, two_animals

import pymc_msctcrw as msc

CASES = cases("likelihood.json", "core")


def stored(case):
    time = case["time"]
    ends = (np.array(case["switch_times"]) - time[0]) / (time[-1] - time[0])
    return np.array(case["states"]) + np.append(ends, 0)


@pytest.mark.parametrize("mode", ["FAST_RUN", "NUMBA"])
@pytest.mark.parametrize("name", ["missing_fixes", "error_ellipses"])
def test_density_is_native_under_each_linker(name, mode):
    case, beta, value = CASES[name], pt.tensor(shape=(2,)), pt.dvector()
    tracks = case_tracks(case)
    path = msc.StatePath.dist(RATES, tracks=tracks)
    density = pm.logp(msc.CTCRW.dist(path, beta, case["sigma"]), np.array(case["xy"], float))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*object mode")
        function = pytensor.function(
            [beta, value], graph_replace(density, {path: value}), mode=mode
        )
        assert function(case["beta"], stored(case)) == pytest.approx(
            case["expected"]["loglik"], abs=1e-7
        )
    assert function([1, -1], stored(case)) == function(BETA, [7.0]) == -np.inf


@pytest.mark.slow
def test_draws_are_native_under_numba():
    fixes = msc.CTCRW.dist(msc.StatePath.dist(RATES, tracks=small_tracks()), BETA, SIGMA)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*object mode")
        compiled = pm.draw(fixes, 2, random_seed=1, mode="NUMBA")
    np.testing.assert_allclose(compiled, pm.draw(fixes, 2, random_seed=1, mode="FAST_COMPILE"))


def test_each_animal_uses_its_own_parameters():
    tracks, beta = two_animals(), [[1.0], [0.2]]
    xy = tracks.to_frame()[["x", "y"]].to_numpy()
    total = pm.logp(msc.CTCRW.dist(None, beta, [2.0], tracks=tracks), xy).eval(mode="FAST_COMPILE")
    parts = [msc.Tracks.from_arrays(range(20), half) for half in (xy[:20], xy[20:])]
    each = [msc.log_likelihood(part, [], [0], b, [2]) for part, b in zip(parts, beta, strict=True)]
    assert total == pytest.approx(sum(each))


def test_predictive_sampling_and_pointwise_densities(sampled):
    tracks, model, idata = sampled
    frame = tracks.to_frame()
    prior = pm.sample_prior_predictive(20, model=model, random_seed=1)
    assert prior.prior_predictive["fixes"].shape == (1, 20, 30, 2)
    few = idata.isel(draw=slice(5), missing_dims="ignore")
    drawn = pm.sample_posterior_predictive(few, model=model, var_names=["fixes"], progressbar=False)
    fixes = drawn.posterior_predictive["fixes"].values
    assert (fixes[:, :, 0] == frame.loc[0, ["x", "y"]].to_numpy(float)).all()
    assert np.isfinite(fixes).all() and len(np.unique(fixes[:, :, -1, 0])) == 10


def test_missing_positions_are_not_imputed_and_dims_are_kept():
    tracks = case_tracks(CASES["missing_fixes"])
    with pm.Model(coords={"time": range(10), "axis": ["x", "y"]}) as model:
        msc.CTCRW("fixes", None, pm.HalfNormal("beta"), 1.0, observed=tracks, dims=("time", "axis"))
        with pytest.raises(ValueError, match="dims or shape gives"):
            msc.CTCRW("other", None, 1.0, 1.0, observed=tracks, dims=("axis", "time"))
    assert [rv.name for rv in model.free_RVs] == ["beta"]
    assert model.named_vars_to_dims["fixes"] == ("time", "axis")


def test_data_parameters_can_be_changed():
    tracks = small_tracks()
    with pm.Model() as model:
        msc.CTCRW("fixes", None, pm.Data("beta", [1.0]), [2.0], observed=tracks)
        density = model.compile_logp(mode="FAST_COMPILE")
        pm.set_data({"beta": [0.3]})
        assert density({}) == pytest.approx(msc.log_likelihood(tracks, [], [0], [0.3], [2]))
        pm.set_data({"beta": [0.3, 0.4]})
        with pytest.raises(AssertionError, match="SpecifyShape"):
            density({})


def test_graphviz_shows_the_dependencies():
    source = pm.model_to_graphviz(basic_model(small_tracks())).source
    for edge in ("rates -> path", "path -> fixes", "beta -> fixes"):
        assert edge in source


def test_a_repeated_exact_position_warns():
    tracks = msc.Tracks.from_arrays(range(3), [[0, 0], [1, 1], [1, 1]])
    with pytest.warns(UserWarning, match="row 2.*unbounded.*error_sd"):
        basic_model(tracks)


def test_conflicting_fixes_need_an_error_that_can_be_positive():
    tracks = msc.Tracks.from_arrays([0, 1, 1], [[0, 0], [1, 1], [2, 2]])
    with pm.Model():
        sd = pm.HalfFlat("sd")
        msc.CTCRW("allowed", None, 1.0, 1.0, observed=tracks, error_sd=sd)
        for options in ({}, {"error_scale": sd}, {"error_sd": sd * np.array([1, 0, 0])}):
            with pytest.raises(ValueError, match="Rows 1 and 2"):
                msc.CTCRW("refused", None, 1.0, 1.0, observed=tracks, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beta": [1, 2, 3]}, r"beta has shape \(3,\)"),
        ({"beta": 1.0}, r"beta has shape \(\)"),
        ({"sigma": [1, np.nan]}, "sigma holds NaN"),
        ({"sigma": "wide"}, "sigma must be numbers"),
        ({"error_sd": [1, 2]}, r"error_sd has shape \(2,\)"),
        ({"error_sd": "hdop"}, "column 'hdop'"),
        ({"initial_velocity_sd": [1, 2]}, "initial_velocity_sd has shape"),
        ({"observed": small_tracks(31)}, "different times"),
        ({"observed": np.zeros((30, 2))}, "observed must be a Tracks"),
        ({"path": np.zeros(3)}, "path must be a StatePath"),
        ({"path": None, "observed": None}, "no times"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    tracks = small_tracks()
    with pm.Model(), pytest.raises((ValueError, TypeError), match=message):
        path = msc.StatePath("path", RATES, tracks=tracks)
        msc.CTCRW(
            "fixes", **{"path": path, "beta": BETA, "sigma": SIGMA, "observed": tracks, **changes}
        )


def test_a_recorded_constant_cannot_be_set():
    with pm.Model():
        msc.CTCRW("fixes", None, 1.0, 1.0, observed=small_tracks())
        with pytest.raises(TypeError, match="fixes__beta"):
            pm.set_data({"fixes__beta": np.array([9.0])})


def test_observing_a_row_that_had_no_position_is_refused():
    template = msc.Tracks.from_arrays(range(3), [[0, 0], [np.nan] * 2, [1, 1]])
    with pm.Model() as model:
        msc.CTCRW("fixes", None, 1.0, 1.0, tracks=template, error_sd=np.ones(3))
    with pytest.raises(ValueError, match="row 1.*observed="):
        pm.observe(model, {"fixes": np.ones((3, 2))}).logp()
