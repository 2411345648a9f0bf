"""`fit` with habitat layers and land, and the results of such a fit."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Transformer

import pymc_msctcrw as msc
from pymc_msctcrw.cli import main
from pymc_msctcrw.fitting.each.settings import Settings
from pymc_msctcrw.fitting.habitat import as_given, habitat_among
from pymc_msctcrw.maps.layers import fix_table
from pymc_msctcrw.results.habitat import slowed_by_the_mask, unsettled_positions
from pymc_msctcrw.results.trace import Fit
from pymc_msctcrw.tracks.inside import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHORT = {"draws": 60, "tune": 60, "chains": 2, "pilots": 1, "cores": 1, "progressbar": False}
UTM, ORIGIN = "EPSG:32630", np.array([500_000, 6_000_000])
AXIS = np.arange(-39.5, 40)


def write_geotiff(file, values):
    """Cells of a kilometre, around the origin."""
    transform = rasterio.Affine(1000, 0, ORIGIN[0] - 40_000, 0, -1000, ORIGIN[1] + 40_000)
    about = {"width": 80, "height": 80, "count": 1, "dtype": "float64", "crs": UTM}
    with rasterio.open(file, "w", transform=transform, **about) as out:
        out.write(values[::-1].astype(float), 1)
    return file


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two seals that circle an island of radius 6 km, a kilometre from its shore."""
    folder, rng = tmp_path_factory.mktemp("island"), np.random.default_rng(0)
    hours = np.cumsum(rng.exponential(1, 120))
    angle = np.cumsum(np.diff(hours, prepend=0) * np.where(hours % 30 < 15, 0.05, 0.6))
    xy = rng.normal(7 * np.column_stack([np.cos(angle), np.sin(angle)]), 1)
    lon, lat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(*(1000 * xy + ORIGIN).T)
    time = (pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(hours, "h")).round("s")
    table = pd.DataFrame({"id": np.repeat(["a", "b"], 60), "time": time, "lon": lon, "lat": lat})
    table.to_csv(folder / "seals.csv", index=False)
    write_geotiff(folder / "land.tif", np.hypot(AXIS, AXIS[:, None]) < 6)
    write_geotiff(folder / "depth.tif", 200 + 10 * AXIS + 0 * AXIS[:, None])
    return folder


@pytest.fixture(scope="module")
def fitted(study):
    """It is saved and loaded, and the rasters that it was given are then gone."""
    land, depth = (study / f"copy_{name}.tif" for name in ("land", "depth"))
    for copy in (land, depth):
        copy.write_bytes((study / copy.name.removeprefix("copy_")).read_bytes())
    given = {"allowed": ~msc.read_raster(land), "habitat": {"depth": depth}}
    idata = msc.fit(msc.read_tracks(study / "seals.csv"), random_seed=0, **given, **SHORT)
    msc.save(idata, study / "fit.nc")
    land.unlink(), depth.unlink()
    return msc.load(study / "fit.nc")


def on_land(study, fitted, table):
    source = msc.read_raster(study / "land.tif")._source
    return source.values_at(table[["x", "y"]].to_numpy(), Fit(fitted, None).tracks.crs)


@pytest.mark.slow
def test_the_results_keep_off_the_land(study, fitted):
    fit = Fit(fitted, None)
    assert on_land(study, fitted, fit.tracks.to_frame().dropna(subset="x")).mean() > 0.1
    assert not on_land(study, fitted, msc.impute(fitted, 100)).any()
    assert not on_land(study, fitted, fix_table(fit)).any()
    drawn = fitted.constant_data["habitat__kept_positions"].values
    np.testing.assert_allclose(msc.predict(fitted)[["x", "y"]], drawn.mean(axis=0), atol=1e-8)
    cells = msc.occurrence(fitted, cell=0.1).to_dataframe().reset_index()
    assert cells.occurrence @ on_land(study, fitted, cells) < 0.02
    straight = np.hypot(*np.diff(drawn, axis=1).T)[np.diff(fit.layout.time) > 0].sum(axis=0).mean()
    assert straight < msc.distance(fitted, by_state=False)["mean"].item() < 1.5 * straight


@pytest.mark.slow
def test_the_curves_are_in_the_layers_own_units(fitted):
    assert list(msc.summary(fitted).filter(like="habitat", axis=0).index) == [
        "habitat_effect[depth, 0]",
        "habitat_effect[depth, 1]",
    ]
    mean = Fit(fitted, None).settings["habitat"]["layers"]["depth"]["mean"]
    assert 130 < mean < 270
    curves = msc.effects(fitted, "depth", values=[mean + 30]).query("quantity == 'dwell'")
    rates = fitted.posterior["rates"] * np.exp(30 * fitted.posterior["habitat_effect"][:, :, 0])
    np.testing.assert_allclose(curves["mean"], (1 / rates).mean(["chain", "draw"]))


@pytest.mark.slow
def test_results_that_would_ignore_it_are_refused_by_name(study, fitted):
    tracks = msc.read_tracks(study / "seals.csv")
    for name in ("residuals", "add_log_likelihood", "plot_checks", "forecast", "decode"):
        with pytest.raises(ValueError, match=f"^{name} cannot take account of the habitat"):
            getattr(msc, name)(fitted, *{"forecast": [1], "decode": [tracks]}.get(name, []))


@pytest.mark.slow
def test_chains_on_two_sides_of_an_island_are_reported(fitted):
    parted = fitted.copy()
    kept = parted.constant_data["habitat__kept_positions"].values.copy()
    kept[len(kept) // 2 :, 0] += 20
    parted.constant_data["habitat__kept_positions"].values = kept
    [message] = unsettled_positions(Fit(parted, None))
    assert "row(s): 0" in message


@pytest.mark.slow
def test_a_speed_that_the_mask_has_lowered_is_reported(fitted):
    fit = Fit(fitted, None)
    typical = {name: np.median(fit.draws(name), axis=(0, 1)) for name in ("beta", "sigma")}
    for factor, count in ((1, 0), (3, 1)):
        fit.settings["modes"] = [typical | {"sigma": typical["sigma"] * [1, factor]}]
        assert sum("lowered nu in state 1" in text for text in slowed_by_the_mask(fit)) == count


@pytest.mark.slow
def test_the_command_takes_polygons_of_land_and_resumes(study, tmp_path, capsys):
    to_degrees = Transformer.from_crs(UTM, 4326, always_xy=True).transform
    island = shapely.transform(shapely.Point(ORIGIN).buffer(6000), to_degrees, interleaved=False)
    (tmp_path / "land.geojson").write_text(json.dumps(island.__geo_interface__))
    words = ["fit", study / "seals.csv", "--forbidden", tmp_path / "land.geojson", "--states", 1]
    words += [
        "--chains",
        2,
        "--tune",
        40,
        "--cores",
        1,
        "--max-time",
        "1s",
        "--out",
        tmp_path / "out",
    ]
    for more in ([], ["--resume"]):
        assert main([*map(str, words + more)]) == 0
    drawn = msc.impute(msc.load(tmp_path / "out" / "trace.nc"), 20)
    assert not shapely.contains_xy(island.buffer(-0.002), drawn.lon, drawn.lat).any()
    report = (tmp_path / "out" / "report.html").read_text()
    assert "lying in allowed cells" in report
    assert "added times" in report


def test_rows_are_added_until_a_step_crosses_two_cells():
    tracks = msc.Tracks.from_arrays(range(0, 60, 2), np.c_[np.arange(30) * 2.0 - 30, np.zeros(30)])
    for cell, step in ((1, 2), (0.25, 0.5)):
        axis = np.arange(-40, 40, cell)
        water = msc.Raster.from_arrays(np.ones((len(axis), len(axis))), axis, axis)
        chosen = habitat_among(tracks, 1, {"allowed": water})
        assert np.diff(chosen.tracks.to_frame().time) == pytest.approx(step, rel=0.35)
        assert f"{len(chosen.tracks) - 30} added times" in chosen.rows_in_words
        assert chosen.maps.cautions == []


def test_the_step_suits_the_trips_of_an_animal_that_mostly_rests():
    x = np.r_[np.random.default_rng(0).normal(0, 0.01, 180), np.arange(20) * 8.0]
    tracks, axis = msc.Tracks.from_arrays(range(200), np.c_[x, 0 * x]), np.arange(-9.0, 170)
    water = msc.Raster.from_arrays(np.ones((179, 179)), axis, axis)
    assert np.diff(habitat_among(tracks, 1, {"allowed": water}).tracks.to_frame().time).max() < 0.3


def test_a_layers_range_leaves_out_the_land():
    tracks, axis = msc.Tracks.from_arrays(range(10), np.c_[:10, :10]), np.arange(10)
    height, water = (
        msc.Raster.from_arrays(np.tile(v, (10, 1)), axis, axis) for v in (axis, axis < 7)
    )
    chosen = habitat_among(tracks, 2, {"habitat": {"height": height}, "allowed": water})
    assert chosen.scales["height"].high == 6


def test_a_rare_class_is_scaled_as_in_a_formula():
    tracks, axis = msc.Tracks.from_arrays(range(100), np.c_[:100, :100]), np.arange(100)
    cover = msc.Raster.from_arrays(np.outer(axis == 50, axis == 50), axis, axis)
    [layer] = habitat_among(tracks, 2, {"habitat": {"cover": cover}}).maps.layers
    assert layer.values.max() == pytest.approx(4)


@pytest.mark.slow
def test_a_study_recognises_the_tracks_that_it_fitted(study, fitted):
    assert fingerprint(as_given(Fit(fitted, None))) == fingerprint(
        msc.read_tracks(study / "seals.csv")
    )


def test_it_says_when_the_cells_are_too_small_to_follow():
    tracks = msc.Tracks.from_arrays(range(900), np.c_[np.arange(900) % 2 * 0.1, np.arange(900)])
    strip = msc.Raster.from_arrays(np.ones((2, 3000)), np.arange(3000) / 100 - 15, [0, 900])
    chosen = habitat_among(tracks, 1, {"allowed": strip})
    assert len(chosen.tracks) <= 3 * 900
    assert "can jump obstacles" in chosen.maps.cautions[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_states": 1, "habitat": {"depth": "depth.tif"}}, "needs two states"),
        ({"habitat": ["depth.tif"]}, "Give a dict"),
        ({"habitat": {"x": "depth.tif"}, "speed": "~ x"}, "names both"),
        ({"allowed": np.ones((2, 2))}, "bare array"),
        ({"allowed": "nowhere.tif"}, "There is no file"),
    ],
)
def test_bad_options_are_refused(study, monkeypatch, options, message):
    monkeypatch.chdir(study)
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        msc.fit(msc.read_tracks("seals.csv"), **options)


def test_a_study_is_fitted_again_when_its_mask_changes(tmp_path):
    def described(**options):
        return Settings(0, {"n_states": 2} | options).describe()

    file = write_geotiff(tmp_path / "water.tif", np.ones((80, 80)))
    before = described(allowed=file)
    assert described(allowed=file) == before != described() == described(allowed=None)
    assert described(allowed=write_geotiff(file, np.eye(80))) != before


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "options",
    [
        {"n_states": 3, "switching": "~ wave", "streams": {"wave": "normal"}},
        {"pooling": "partial", "errors": "stated", "known_states": "seen"},
        {"states_by": "speed", "speed": "~ wave"},
    ],
    ids=lambda options: ", ".join(options),
)
def test_it_combines_with_the_other_options(study, options):
    table = pd.read_csv(study / "seals.csv")
    table = table.assign(wave=np.sin(np.arange(120)), seen=np.where(table.index == 5, 0, np.nan))
    maps = {
        "allowed": ~msc.read_raster(study / "land.tif"),
        "habitat": {"depth": study / "depth.tif"},
    }
    short = SHORT | {"draws": 10, "tune": 10, "chains": 1, "random_seed": 0}
    idata = msc.fit(msc.read_tracks(table), **options, **maps, **short)
    assert not on_land(study, idata, msc.impute(idata, 10)).any()
    assert msc.effects(idata, "depth").query("quantity == 'budget'")["mean"].notna().any()


@pytest.mark.exhaustive
def test_each_animal_is_fitted_with_the_mask_and_only_once(study, tmp_path):
    tracks, water = msc.read_tracks(study / "seals.csv"), ~msc.read_raster(study / "land.tif")
    options = {
        "allowed": water,
        "draws": 10,
        "tune": 10,
        "chains": 1,
        "pilots": 1,
        "random_seed": 0,
    }
    fits = msc.fit_each(tracks, 1, out=tmp_path, cores=1, **options)
    assert not on_land(study, fits["a"], msc.impute(fits["a"], 10)).any()
    saved = {file: file.stat().st_mtime_ns for file in tmp_path.glob("*.nc")}
    msc.fit_each(msc.read_tracks(pd.read_csv(study / "seals.csv")[:60]), 1, out=tmp_path, **options)
    assert len(saved) == 2
    assert {file: file.stat().st_mtime_ns for file in saved} == saved
