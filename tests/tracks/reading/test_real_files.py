import numpy as np
import pymc as pm
import pytest
from support import QUIET, real_file

import pymc_msctcrw as msc

ROWS_FIXES_ANIMALS = {
    "greyseal_paper_movebank": (2535, 2535, 1),
    "crawl_northernFurSeal": (795, 795, 1),
    "crawl_harborSeal": (7059, 1114, 1),
    "crawl_beardedSeals": (27547, 27547, 3),
    "wc_160941-Locations": (976, 976, 1),
    "noaa_seals_dateline": (3392, 3392, 2),
    "animotum_ellie": (64, 64, 1),
    "animotum_sese": (4163, 4163, 4),
    "movebank_albatross_envdata": (1676, 1624, 2),
    "movebank_barnacle_geese": (6853, 6853, 7),
    "ctmm_buffalo": (17342, 17342, 6),
    "sftrack_raccoon_hdop": (445, 277, 2),
    "vectronic_roedeer_GSM01438": (2800, 2307, 1),
    "snowpetrel_dmy": (125, 125, 1),
}


@pytest.mark.filterwarnings("ignore:.*scale is off")
@pytest.mark.parametrize("name", ROWS_FIXES_ANIMALS)
def test_reads_with_no_options_and_loses_nothing(name):
    rows, fixes, animals = ROWS_FIXES_ANIMALS[name]
    tracks = msc.read_tracks(real_file(f"{name}.csv"))
    frame, dropped = tracks.to_frame(), tracks.dropped
    assert sorted([*frame.row, *dropped.row]) == list(range(rows))
    assert frame.x.count() + dropped.reason.str.contains("class Z|copy").sum() == fixes
    assert len(tracks.animals) == animals


def test_the_elk_has_no_time():
    with pytest.raises(ValueError, match="no time column"):
        msc.read_tracks(real_file("movehmm_elk.csv"))


@pytest.mark.slow
def test_the_fur_seal_matches_crawl():
    albers = "+proj=aea +lat_1=30 +lat_2=70 +lat_0=52 +lon_0=-170 +ellps=GRS80"
    with pytest.warns(UserWarning, match="scale is off"):
        tracks = msc.read_tracks(real_file("crawl_northernFurSeal.csv"), crs=albers)
    sd = msc.by_group({3: 0.25, 2: 0.5, 1: 1.5, 0: 1.596, "A": 1.535}, "loc_class")
    with pm.Model():
        beta, sigma = pm.LogNormal("beta", 0, 10), pm.LogNormal("sigma", 0, 10)
        msc.CTCRW("fixes", None, beta, sigma, observed=tracks, error_scale=0, error_sd=sd)
        posterior = msc.sample(chains=1, **QUIET).posterior
    assert np.log(posterior["beta"]).mean() == pytest.approx(-2.233, abs=0.094)
    assert np.log(posterior["sigma"] / posterior["beta"]).mean() == pytest.approx(2.024, abs=0.051)
