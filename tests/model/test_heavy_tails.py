import numpy as np
import pymc as pm
import pytest
from samples import ellipses
from scipy import stats
from support import BETA, QUIET, RATES, SIGMA, assert_mean, basic_model, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.model.weights_rv import Weights
from pymc_msctcrw.sampling.sample import build_steps

WILD = {"error_sd": 0.1, "error_df": 4, "wild_share": 0.1, "wild_scale": 50}


@pytest.mark.parametrize("df", [0.5, 4, 1999, 2001, 1e6])
def test_the_weights_density(df):
    near_one = 1 + np.array([-0.5, 1]) / np.sqrt(1 + df)
    weights = Weights.dist(np.array([df, df, df, np.inf]), np.array([0.2]))
    expected = stats.gamma(df / 2, scale=2 / df).logpdf(near_one).sum() + 2 * np.log(0.8)
    expected += stats.gamma(0.5, scale=2).logpdf(0.3) + np.log(0.2)
    density = pm.logp(weights, np.array([*near_one, -0.3, np.nan])).eval(mode="FAST_COMPILE")
    assert density == pytest.approx(expected, abs=1e-7)


def test_simulated_errors_are_student_t_or_wild():
    """The animal hardly moves, so a fix's distance from the median is its error."""
    still = np.arange(20_000.0), [1.0], [1e-9], None
    for options, df, scale in [
        ({"error_sd": 2, "error_df": 3}, 3, 2),
        ({**WILD, "error_sd": 1e-6, "wild_share": 1 - 1e-9}, 1, 50),
    ]:
        xy = msc.simulate(*still, random_seed=0, **options).to_frame()[["x", "y"]][1:]
        squares = ((xy - xy.median()) ** 2).sum(axis=1) / scale**2
        assert stats.kstest(squares / 2, stats.f(2, df).cdf).pvalue > 1e-3


def test_the_minor_scale_changes_only_the_short_axis_of_stated_ellipses():
    def read(minor):
        table = ellipses(8, minor=minor, lc="B")
        table.loc[[2, 5], ["smaj", "smin", "eor"]] = np.nan
        return msc.read_tracks(table)

    def likelihood(tracks, **options):
        return msc.log_likelihood(
            tracks, [], [0], [1], [2], error_scale=1.5, error_sd=0.1, **options
        )

    assert set(read(200).to_frame().error_source) == {"ellipse", "class"}
    scaled = likelihood(read(200), error_minor_scale=3)
    assert scaled == pytest.approx(likelihood(read(600)), abs=1e-5)
    assert abs(scaled - likelihood(read(200))) > 0.1


@pytest.mark.parametrize(
    "tracks", [small_tracks(8), msc.read_tracks(ellipses(8)).with_times("100min")]
)
def test_the_gradient_agrees_with_finite_differences(tracks):
    names = ["error_sd", "error_df", "wild_scale"] + ["error_minor_scale"] * (
        tracks.crs is not None
    )
    with pm.Model() as model:
        options = {name: pm.LogNormal(name) for name in names}
        msc.CTCRW("fixes", None, 1, 2, observed=tracks, wild_share=0.1, **options)
    point = model.initial_point()
    point["fixes__weights"] *= np.resize([0.5, -0.3, 2], len(tracks))
    density = model.compile_logp(mode="FAST_COMPILE")
    slopes = model.compile_dlogp(list(options.values()), mode="FAST_COMPILE")(point)
    for name, slope in zip(names, slopes, strict=True):
        up, down = (
            density({**point, f"{name}_log__": point[f"{name}_log__"] + h}) for h in (1e-5, -1e-5)
        )
        assert slope == pytest.approx((up - down) / 2e-5, rel=1e-5)


def test_rows_with_no_class_stay_gaussian():
    tracks = msc.read_tracks(ellipses(4, kind=["a", None, "b", "a"]))
    with pm.Model() as model:
        df = msc.by_group({"a": 2, "b": 9}, "kind")
        msc.CTCRW("fixes", None, 1, 2, observed=tracks, error_df=df)
    assert np.isnan(pm.draw(model["fixes__weights"])).tolist() == [False, True, False, False]


@pytest.mark.exhaustive
def test_df_and_the_wild_share_keep_their_priors_where_the_fixes_say_nothing():
    """Parameters 500 weights df is known to 6%, so only the move along their quantiles mixes."""
    tracks = msc.simulate(np.arange(500), [1], [3], None, random_seed=0)
    with pm.Model():
        tails = {"error_df": pm.LogNormal("df", 1.5, 0.7), "wild_share": pm.Beta("share", 20, 200)}
        msc.CTCRW("fixes", None, 1, 3, observed=tracks, error_sd=1e-9, wild_scale=1e-9, **tails)
        posterior = msc.sample(4000, 500, 1, thin=1, var_names=["df", "share"], **QUIET).posterior
    standard = (np.log(posterior["df"].values) - 1.5) / 0.7
    assert np.corrcoef(standard[0, 20:], standard[0, :-20])[0, 1] < 0.2
    assert_mean(standard, 0)
    assert_mean(standard**2, 1)
    assert_mean(posterior["share"].values, 1 / 11)


@pytest.mark.parametrize(
    ("prior", "step"),
    [
        (lambda: pm.Beta("share", 1, 9), "WildShareStep"),
        (lambda: pm.Uniform("share", 0, 0.2), "MovementStep"),
    ],
)
def test_only_a_beta_prior_of_the_wild_share_is_conjugate(prior, step):
    tracks = small_tracks()
    with pm.Model() as model:
        path = msc.StatePath("path", RATES, tracks=tracks)
        msc.CTCRW("fixes", path, BETA, SIGMA, observed=tracks, **{**WILD, "wild_share": prior()})
    assert {type(each).__name__ for each in build_steps(model, {})} == {
        step,
        "PathStep",
        "WeightStep",
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error_df": 0}, "error_df holds 0. Give a positive"),
        ({"error_df": np.r_[np.ones(29), -2]}, "error_df holds -2"),
        ({"error_df": np.nan}, "error_df holds nan"),
        ({"error_df": [3, 4]}, "error_df has shape"),
        ({"error_df": None}, "wild_share needs heavy tails"),
        ({"wild_scale": None}, "Give both"),
        ({"wild_share": 1}, "wild_share is 1"),
        ({"wild_scale": 0}, "wild_scale is 0"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        basic_model(small_tracks(), **WILD | options)


@pytest.mark.parametrize("argument", ["error_df", "error_minor_scale"])
def test_an_argument_with_no_error_to_act_on_is_warned_of(argument):
    with pytest.warns(UserWarning, match=f"{argument} has no effect"):
        basic_model(small_tracks(), **{argument: 3})


def test_what_cannot_be_exact_is_refused():
    tracks = small_tracks()
    for function in (msc.log_likelihood, msc.smooth):
        with pytest.raises(ValueError, match="With error_df there is no closed form"):
            function(tracks, [], [0], [1], [2], **WILD)
    with pytest.raises(NotImplementedError, match="only given their errors' weights"):
        pm.logp(msc.CTCRW.dist(None, 1, 2, tracks=tracks, **WILD), tracks._layout.xy)
    with basic_model(tracks, **WILD) as model, pytest.raises(ValueError, match="Only WeightStep"):
        pm.Metropolis([model["fixes__weights"]])
