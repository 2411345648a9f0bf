import arviz as az
import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import REFERENCE

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups, make_trace
from pymc_msctcrw.results.safe_files import write_csv
from pymc_msctcrw.results.trace import Fit
from pymc_msctcrw.tracks.spreadsheet_text import as_written

pytestmark = pytest.mark.filterwarnings("ignore:The chains disagree", "ignore:There are only")


@pytest.fixture
def saved(sampled, tmp_path):
    msc.save(sampled[2], tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_trace_comes_back_whole(sampled, saved):
    tracks, _, idata = sampled
    loaded = msc.load(saved)
    assert type(loaded) is type(idata)
    for name, dataset in groups(idata).items():
        xr.testing.assert_equal(groups(loaded)[name], dataset)
    pd.testing.assert_frame_equal(msc.summary(loaded), msc.summary(idata))
    frame = tracks.to_frame().astype({"true_state": float})
    pd.testing.assert_frame_equal(Fit(loaded, None).tracks.to_frame(), frame)
    msc.save(loaded, saved)
    assert az.from_netcdf(saved).posterior["beta"].shape == (2, 300, 2)


def test_a_failed_save_leaves_the_old_file(sampled, saved, monkeypatch):
    def fail(tree, path, **options):
        path.write_text("half")
        raise OSError("disk full")

    before = saved.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(OSError, match="disk full"):
        msc.save(sampled[2], saved)
    assert list(saved.parent.iterdir()) == [saved]
    assert saved.read_bytes() == before


def test_newer_damaged_and_missing_files_are_refused(saved):
    with h5netcdf.File(saved, "a") as file:
        file.attrs["pymc_msctcrw_format"] = 99
    with pytest.raises(ValueError, match="format 99.*Upgrade"):
        msc.load(saved)
    saved.write_bytes(saved.read_bytes()[:5000])
    with pytest.raises(ValueError, match="damaged"):
        msc.load(saved)
    with pytest.raises(FileNotFoundError, match="no file"):
        msc.load(saved.with_name("other.nc"))


def test_csv_text_is_never_a_formula(tmp_path):
    write_csv(pd.DataFrame({"animal": ["=1+1", "a"], "@x": [-1.5, 2]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines() == ["animal,'@x", "'=1+1,-1.5", "a,2.0"]


def test_a_fit_saved_in_format_1_opens_whole():
    """The file is never regenerated. It holds a short three-state fit of two simulated animals."""
    idata = msc.load(REFERENCE / "format_1.nc")
    means = {
        "beta[0]": 2.96837507,
        "error_sd": 0.21897236,
        "budget[2]": 0.30483878,
        "n_switches": 5.675,
    }
    assert msc.summary(idata)["mean"][list(means)].to_dict() == pytest.approx(means)
    states = msc.state_probabilities(idata)
    assert states.p_0.sum() == pytest.approx(7.075)
    assert states.time.iloc[-1] == pd.Timestamp("2020-01-13 14:00Z")
    fit = Fit(idata, None)
    assert fit.tracks.animals == ["a", "b"]
    assert fit.tracks.dropped.row.tolist() == [16, 19, 22, 25, 28]
    assert fit.tracks.to_frame().lon[0] == pytest.approx(179.9)
    assert fit.settings["random_seed"] == 1
    assert len(msc.bouts(idata)) == round(40 * (means["n_switches"] + 2))
    assert np.isfinite(msc.predict(idata, every="1h")[["lon", "x_sd"]]).all(axis=None)
    assert msc.residuals(idata, draws=2).x.count() == 22


def test_a_fit_saved_in_format_2_opens_whole():
    """The file is never regenerated. It holds a short robust fit of Argos fixes; row 9 is wild."""
    idata = msc.load(REFERENCE / "format_2.nc")
    means = {"wild_share": 0.024044715, "budget[slow]": 0.469060908, "n_switches": 3.2}
    assert msc.summary(idata)["mean"][list(means)].to_dict() == pytest.approx(means)
    assert msc.predict(idata).y.sum() == pytest.approx(-219.844798)
    assert msc.fix_errors(idata, draws=50).query("p_wild > 0.5").row.tolist() == [9]
    assert msc.residuals(idata, draws=2).x.count() == 19


def test_a_fit_saved_in_format_3_opens_whole():
    """The file is never regenerated. It holds a short fit with two formulas and a stream."""
    idata = msc.load(REFERENCE / "format_3.nc")
    means = {
        "switching_effect[cover[open], slow]": 0.246050855,
        "speed_effect[depth, fast]": 0.042401158,
        "wet_p[slow]": 0.509737253,
    }
    assert msc.summary(idata)["mean"][list(means)].to_dict() == pytest.approx(means)
    assert msc.effects(idata, "depth", values=[10, 30])["mean"].sum() == pytest.approx(211.437222)
    assert msc.activity_budget(idata, by="cover").cover.tolist() == ["ice", "ice", "open", "open"]
    assert msc.predict(idata).vx.sum() == pytest.approx(-0.969006366)
    assert Fit(idata, None).settings["streams"]["wet_stream"]["family"] == "bernoulli"


@pytest.mark.parametrize("share", [0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
def test_a_lost_sector_is_refused_wherever_it_is(saved, share):
    data = bytearray(saved.read_bytes())
    end = max(int(share * len(data)), 512)
    data[end - 512 : end] = bytes(byte ^ 1 for byte in data[end - 512 : end])
    saved.write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        msc.load(saved)


def test_a_copy_made_through_xarray_opens(saved, tmp_path):
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        tree.load().to_netcdf(tmp_path / "copy.nc", engine="h5netcdf")
    assert msc.load(tmp_path / "copy.nc").posterior["beta"].shape == (2, 300, 2)


def test_a_foreign_file_is_refused_before_its_arrays_are_read(tmp_path, monkeypatch):
    tree = xr.DataTree.from_dict({"ocean": xr.Dataset({"sst": ("day", np.zeros(9))})})
    tree.to_netcdf(tmp_path / "sst.nc", engine="h5netcdf")
    monkeypatch.delattr(xr, "open_datatree")
    with pytest.raises(ValueError, match="holds no trace"):
        msc.load(tmp_path / "sst.nc")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.date_range("2024-03-31", periods=2, freq="3h", tz="Europe/Paris"), None),
        (pd.date_range("2024-03-31", periods=2, tz="UTC").astype(object), None),
        (pd.CategoricalIndex(["b", "a"]), None),
        (pd.period_range("2024-01", periods=2, freq="M"), ["2024-01", "2024-02"]),
        (pd.Index(["a", 1]), ["a", "1"]),
    ],
)
def test_coordinates_of_any_kind_are_saved(tmp_path, labels, expected):
    posterior = xr.Dataset({"a": (("chain", "draw", "k"), np.zeros((1, 3, 2)))}, {"k": labels})
    msc.save(make_trace({"posterior": posterior}), tmp_path / "fit.nc")
    found = groups(msc.load(tmp_path / "fit.nc"))["posterior"].indexes["k"]
    assert found.tolist() == (expected or labels.tolist())


def test_escaped_text_can_be_read_back(tmp_path):
    names = ["-7", "'-7", "'a", "=1", "b"]
    write_csv(pd.DataFrame({"animal": names}), tmp_path / "t.csv")
    assert pd.read_csv(tmp_path / "t.csv").animal.map(as_written).tolist() == names
