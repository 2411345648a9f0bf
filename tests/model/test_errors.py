import numpy as np
import pymc as pm
import pytest
from support import small_tracks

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
