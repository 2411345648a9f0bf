import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import QUIET, small_tracks, two_animals

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups
from pymc_msctcrw.fitting import rounds, stages

BRIEF = {"draws": 90, "tune": 30, "chains": 2, "pilots": 2, "thin": 1, **QUIET}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Killed(BaseException):
    pass


@pytest.fixture
def runs(monkeypatch):
    """The `draws` of each run of the chains. After `left` more runs, the fit is killed."""
    monkeypatch.setattr(rounds, "_LEAST_PART", 30)
    made, run = {"draws": [], "left": np.inf}, stages.Stages.run

    def counted(self, starts, draws, *rest):
        if made["left"] == 0:
            made["left"] = np.inf
            raise Killed
        made["left"] -= 1
        made["draws"].append(draws)
        return run(self, starts, draws, *rest)

    monkeypatch.setattr(stages.Stages, "run", counted)
    return made


@pytest.mark.slow
def test_a_resumed_fit_repeats_no_round_and_ends_as_an_unbroken_one(runs, tmp_path):
    tracks, file = small_tracks(), tmp_path / "progress.nc"
    unbroken = msc.fit(tracks, checkpoint=tmp_path / "other.nc", **BRIEF)
    every_run, runs["draws"] = runs["draws"], []
    for runs["left"] in (1, 2):  # after the pilots, and after two rounds more
        with pytest.raises(Killed):
            msc.fit(tracks, checkpoint=file, resume=True, **BRIEF)
    resumed = msc.fit(tracks, checkpoint=file, resume=True, **BRIEF | {"random_seed": None})
    assert runs["draws"] == every_run == [60, 30, 30, 30]
    xr.testing.assert_equal(groups(resumed)["posterior"], groups(unbroken)["posterior"])
    pd.testing.assert_frame_equal(msc.predict(resumed), msc.predict(unbroken))
    assert resumed.attrs == unbroken.attrs

    for changes, message in [
        ({"tracks": small_tracks(seed=1)}, "other tracks"),
        ({"n_states": 3}, "n_states = 2, not 3"),
        ({"error_sd": 0}, "error_sd = None, not 0"),
        ({"draws": 100}, "draws = 90, not 100"),
        ({"random_seed": 2}, "random_seed = 1, not 2"),
        ({"resume": False}, "Pass resume=True"),
        ({"checkpoint": None}, "needs checkpoint="),
    ]:
        with pytest.raises((ValueError, FileExistsError), match=message):
            msc.fit(**{"tracks": tracks, "checkpoint": file, "resume": True, **BRIEF, **changes})


@pytest.mark.exhaustive
def test_a_two_stage_fit_with_partial_pooling_is_resumed(runs, tmp_path):
    options = {"states_by": "speed", "pooling": "partial", "checkpoint": tmp_path / "progress.nc"}
    runs["left"] = 4  # the errors, the pilots, settling, and one round
    with pytest.raises(Killed):
        msc.fit(two_animals(), **options, **BRIEF)
    idata = msc.fit(two_animals(), **options, resume=True, **BRIEF)
    assert runs["draws"][3:] == [30, 30, 30]
    assert idata.posterior["sigma"].shape == (2, 90, 2, 2)
    assert np.ptp(idata.posterior["error_sd"].values) == 0
    assert "first fit" in json.loads(idata.attrs["pymc_msctcrw_fit"])["priors"]["error_sd"]
