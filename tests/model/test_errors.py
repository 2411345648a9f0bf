import numpy as np
import pandas as pd
import pymc as pm
import pytest
from support import QUIET, small_tracks

import pymc_msctcrw as msc

TRACKS = small_tracks()
STATE = TRACKS.to_frame().true_state.to_numpy()


def with_sd(error_sd):
    return msc.log_likelihood(TRACKS, [], [0], 1, 1, error_sd=error_sd)


@pytest.mark.parametrize("values", [[0.1, 0.7], {1: 0.7, "0": 0.1, "unused": 9}])
def test_by_group_gives_each_class_its_value(values):
    assert with_sd(msc.by_group(values, "true_state")) == with_sd(np.where(STATE, 0.7, 0.1))


def test_by_group_follows_a_variables_coordinates():
    with pm.Model(coords={"kind": [1, 0]}) as model:
        sd = pm.Data("sd", [0.7, 0.1], dims="kind")
        msc.CTCRW("fixes", None, 1, 1, observed=TRACKS, error_sd=msc.by_group(sd, "true_state"))
    density = model.compile_logp(mode="FAST_COMPILE")({})
    assert density == pytest.approx(with_sd(np.where(STATE, 0.7, 0.1)))


def test_a_column_name_is_a_value_for_each_row():
    assert with_sd("true_state") == with_sd(STATE)


@pytest.mark.parametrize(("values", "message"), [({0: 1}, "class '1'"), ([1, 2, 3], "has shape")])
def test_by_group_needs_every_class(values, message):
    with pytest.raises(ValueError, match=message):
        with_sd(msc.by_group(values, "true_state"))


@pytest.mark.slow
def test_a_random_scale_for_each_class_is_recovered_across_animals_and_segments():
    time = np.tile(np.append(np.arange(200), np.arange(900, 1100)), 2)
    table = {
        "id": np.repeat(["a", "b"], 400),
        "time": time,
        "lon": 10,
        "lat": 50,
        "lc": ["3", "A"] * 400,
    }
    blank = msc.read_tracks(pd.DataFrame(table)).split(100)
    tracks = msc.simulate(
        blank, 0.3, 0.2, None, error_scale=msc.by_group([2, 0.5], "lc"), random_seed=1
    )
    with pm.Model(coords={"class": ["A", "3"]}):
        scale = msc.by_group(pm.LogNormal("scale", dims="class"), "lc")
        msc.CTCRW(
            "fixes",
            None,
            pm.LogNormal("beta"),
            pm.LogNormal("sigma"),
            observed=tracks,
            error_scale=scale,
        )
        idata = msc.sample(500, 500, 1, **QUIET)
    draws = idata.posterior["scale"].values[0]
    assert (np.abs(draws.mean(axis=0) - [0.5, 2]) < 3.5 * draws.std(axis=0)).all()
    assert idata.posterior["fixes__error_scale"].shape == (1, 500, 2)


def test_by_group_finds_coordinates_in_a_parent_model():
    with pm.Model(coords={"kind": [1, 0]}) as model:
        sd = pm.Data("sd", [0.7, 0.1], dims="kind")
        with pm.Model("seal"):
            msc.CTCRW("fixes", None, 1, 1, observed=TRACKS, error_sd=msc.by_group(sd, "true_state"))
    density = model.compile_logp(mode="FAST_COMPILE")({})
    assert density == pytest.approx(with_sd(np.where(STATE, 0.7, 0.1)))


def test_by_group_refuses_an_expression_that_lost_its_order():
    with pm.Model(coords={"kind": [1, 0]}):
        in_km = msc.by_group(pm.Data("metres", [700, 100], dims="kind") / 1000, "true_state")
        with pytest.raises(ValueError, match="metres.*Deterministic"):
            msc.CTCRW("fixes", None, 1, 1, observed=TRACKS, error_sd=in_km)
