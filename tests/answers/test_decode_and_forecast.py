import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from samples import ellipses, fixes
from scipy.linalg import expm
from support import QUIET, REFERENCE, assert_mean, small_tracks
from traces import ANIMALS, awkward, known, variant

import pymc_msctcrw as msc
from benchmarks.simulated import STUDY
from pymc_msctcrw._compat import groups
from pymc_msctcrw.results.trace import Fit

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_decoding_gives_the_posterior_under_the_same_parameters(tmp_path):
    track, direct = known(1)
    msc.save(msc.decode(known(0)[1], track.tracks), tmp_path / "decoded.nc")
    decoded = msc.load(tmp_path / "decoded.nc")
    ours, expected = (msc.state_probabilities(idata).p_fast for idata in (decoded, direct))
    error = np.sqrt(2 * (expected * (1 - expected) + 0.005) / 100)  # for 100 effective draws each
    assert (np.abs(ours - expected) < 4.5 * error).all()
    np.testing.assert_allclose(msc.predict(decoded).x, msc.predict(direct).x, atol=0.02)
    assert msc.residuals(decoded, draws=2).x.std() == pytest.approx(1, abs=0.15)


def test_new_tracks_are_reprojected_and_a_fitted_animal_keeps_its_parameters():
    tracks, idata = awkward()
    table = fixes(8, lon=179.975, lat=51, id=ANIMALS[1], hdop=2.0)
    decoded = msc.decode(idata, msc.read_tracks(table, animal="id", crs=3995), draws=40)
    direct, fit = msc.read_tracks(table, animal="id", crs=tracks.crs), Fit(decoded, None)
    columns = ["x", "y", "var_x", "var_y"]
    np.testing.assert_allclose(
        fit.tracks.to_frame()[columns], direct.to_frame()[columns], rtol=1e-4
    )
    np.testing.assert_array_equal(fit.argument("beta")[:, :, 0], idata.posterior["beta"][:, :, 1])
    with pytest.raises(ValueError, match="none for 'other'"):
        msc.decode(idata, msc.read_tracks(table.assign(id="other"), animal="id"))


@pytest.mark.slow
def test_a_robust_fit_finds_a_wild_fix_in_new_tracks():
    fitted = msc.load(REFERENCE / "format_2.nc")
    lon, lat = Fit(fitted, None).tracks.to_frame()[["lon", "lat"]].iloc[0]
    table = ellipses(20, lon=lon).assign(lat=lat + 3 * (np.arange(20) == 12))
    decoded = msc.decode(fitted, msc.read_tracks(table), draws=40)
    assert msc.fix_errors(decoded, draws=40).query("p_wild > 0.5").row.tolist() == [12]
    with pytest.raises(ValueError, match="fixes whose error_source is 'none'"):
        msc.decode(fitted, msc.read_tracks(fixes(5, lon, lat)))


def test_what_cannot_be_carried_over_is_refused():
    with pytest.raises(ValueError, match="new tracks are in km and hours"):
        msc.decode(known()[1], msc.read_tracks(fixes()))
    with pm.Model():
        path = msc.StatePath(
            "path", [0.3, 0.2], tracks=small_tracks(), rate_factor=np.ones((30, 2))
        )
        msc.CTCRW("fixes", path, STUDY["beta"], STUDY["sigma"], observed=small_tracks())
        idata = msc.sample(2, 2, 1, **QUIET)
    with pytest.raises(ValueError, match="cannot carry rate_factor over"):
        msc.decode(idata, small_tracks(30, seed=1))


def test_a_forecast_has_the_chances_and_moments_of_the_model():
    """The moments of (position, velocity) in each state follow linear equations."""
    _, idata = known()
    table, last = msc.forecast(idata, 30, every=10), msc.predict(idata).iloc[-1]
    (beta, sigma, rates), now = (
        map(np.array, STUDY.values()),
        msc.state_probabilities(idata).iloc[-1],
    )
    start = now[["p_slow", "p_fast"]].to_numpy(float)
    assert start.max() > 0.95
    flow = np.array([[-rates[0], rates[1]], [rates[0], -rates[1]]])
    system = np.kron(np.eye(6), flow)  # of 1, v, z, vv, zv and zz
    for row, column, weights in [
        (1, 1, -beta),
        (2, 1, 1),
        (3, 3, -2 * beta),
        (3, 0, sigma**2),
        (4, 4, -beta),
        (4, 3, 1),
        (5, 4, 2),
    ]:
        system[2 * row : 2 * row + 2, 2 * column : 2 * column + 2] += np.eye(2) * weights
    first = np.kron([1, last.vx, 0, last.vx**2 + last.vx_sd**2, 0, 0], start)
    moments = np.array([(expm(system * t) @ first).reshape(6, 2) for t in (10, 20, 30)])
    mean, square = moments[:, 2].sum(axis=1), moments[:, 5].sum(axis=1)
    assert table.time.tolist() == [210, 220, 230]
    np.testing.assert_allclose(table.p_fast, moments[:, 0, 1], atol=4.5 * 0.5 / np.sqrt(2000))
    np.testing.assert_allclose(table.x - last.x, mean, atol=0.5)
    np.testing.assert_allclose(table.x_sd, np.sqrt(square - mean**2), rtol=0.08)


def test_a_forecast_starts_at_each_animals_last_fix():
    tracks, idata = awkward()
    table = msc.forecast(idata, "3h")
    expected = tracks.to_frame().time.max() + pd.to_timedelta([1, 2, 3], "h")
    assert table.time.tolist() == 3 * list(expected) and list(table.animal[::3]) == ANIMALS
    np.testing.assert_allclose(table.filter(like="p_").sum(axis=1), 1)
    assert (table.lon > 180).all() and "path" in groups(idata)["posterior"]
    for horizon in (0, "-1D", "soon"):
        with pytest.raises(ValueError, match="not a positive length of time"):
            msc.forecast(idata, horizon)


def test_new_animals_of_a_partly_pooled_fit_come_from_the_population():
    def with_population(posterior):
        typical = xr.ones_like(posterior["beta"].isel(animal=0, drop=True))
        return posterior.assign(beta_population=5 * typical, beta_spread=0.3 * typical)

    idata = variant(awkward()[1], with_population, errors="stated")
    tables = [fixes(3, lon=179.9, id=name) for name in (ANIMALS[0], "new")]
    decoded = msc.decode(idata, msc.read_tracks(pd.concat(tables), animal="id"), draws=200)
    beta = groups(decoded)["posterior"]["beta"]
    assert np.isin(beta.sel(animal=ANIMALS[0]), groups(idata)["posterior"]["beta"][:, :, 0]).all()
    standardised = np.log(beta.sel(animal="new").to_numpy() / 5) / 0.3
    assert_mean(np.stack([standardised, standardised**2 - 1], axis=-1), 0)
