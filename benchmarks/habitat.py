"""Whether a Habitat's intervals cover the truth, how its cost grows, and what it does for narwhals.

    python benchmarks/habitat.py coverage
    python benchmarks/habitat.py scaling
    python benchmarks/habitat.py narwhals FOLDER [--animal ID] [--states N] [--fits NAME ...]

`coverage` simulates 1,000 fixes whose errors are as large as the habitat's patches. It fits them
with the layer at the true position, and with the layer under the fix. FOLDER has narwhals.csv,
narwhal_land.tif and narwhal_bathymetry.tif (see docs/validation.md), which are not shipped.
"""

import argparse
import logging
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from scipy.linalg import expm

import pymc_msctcrw as msc
from pymc_msctcrw.sampling.sample import build_steps

QUIET = {"cores": 1, "progressbar": False}
BETA, SIGMA, RATES = np.array([1, 0.3]), np.array([0.5, 2]), np.array([0.08, 0.08])
PATCH, ERROR_SD, AXIS = 2.0, 2.0, 2.0 * np.arange(-499.5, 500)


def moved(motion: np.ndarray, state: int, hours: float, rng: np.random.Generator) -> np.ndarray:
    """(2, 2): position and velocity, on both axes. The transition is Van Loan's."""
    drift, noise = np.array([[0, 1], [0, -BETA[state]]]), np.diag([0, SIGMA[state] ** 2])
    blocks = expm(np.block([[-drift, noise], [np.zeros((2, 2)), drift.T]]) * hours)
    step = blocks[2:, 2:].T
    return step @ motion + rng.multivariate_normal([0, 0], step @ blocks[:2, 2:], 2).T


def simulated(rows: int, rng: np.random.Generator) -> tuple[msc.Tracks, msc.Raster, np.ndarray]:
    """Patches are -1 or 1 at random, and the effects are drawn from their prior."""
    layer, effects = rng.choice([-1.0, 1.0], (len(AXIS), len(AXIS))), rng.normal(size=2)
    gaps, state, track = rng.exponential(0.5, rows), rng.integers(2), []
    motion = np.outer([0, SIGMA[state] / np.sqrt(2 * BETA[state])], rng.normal(size=2))
    for left in gaps:
        track.append(motion[0])
        column, row = np.clip(np.rint((motion[0] - AXIS[0]) / PATCH), 0, len(AXIS) - 1).astype(int)
        rates = RATES * np.exp(effects * layer[row, column])
        while (wait := rng.exponential(1 / rates[state])) < left:
            motion, state, left = moved(motion, state, wait, rng), 1 - state, left - wait
        motion = moved(motion, state, left, rng)
    tracks = msc.Tracks.from_arrays(np.cumsum(gaps) - gaps, rng.normal(track, ERROR_SD))
    return tracks, msc.Raster.from_arrays(layer, AXIS, AXIS), effects


def model_of(tracks: msc.Tracks, layer: msc.Raster, under_fix: bool) -> pm.Model:
    with pm.Model() as model:
        beta, sigma = (
            pm.LogNormal("beta", np.log(BETA), 0.4),
            pm.LogNormal("sigma", np.log(SIGMA), 0.3),
        )
        rates, effect = pm.Gamma("rates", 4, 4 / RATES), pm.Normal("effect", shape=(1, 2))
        seen = tracks.with_raster("layer", layer).to_frame()[["layer"]].fillna(0)
        factor = msc.log_linear(seen, effect) if under_fix else None
        path = msc.StatePath("path", rates, tracks=tracks, rate_factor=factor)
        fixes = msc.CTCRW("fixes", path, beta, sigma, observed=tracks, error_sd=ERROR_SD)
        if not under_fix:
            msc.Habitat("habitat", fixes, layers=[layer], rate_effect=effect)
    return model


def coverage(seeds: int) -> pd.DataFrame:
    rows = []
    for seed in range(seeds):
        tracks, layer, truth = simulated(1000, np.random.default_rng(seed))
        for name, under_fix in (("at the true position", False), ("under the fix", True)):
            options = {"model": model_of(tracks, layer, under_fix), "random_seed": seed}
            idata = msc.sample(1000, 150, 1, thin=3, var_names=["effect"], **options, **QUIET)
            draws = idata.posterior["effect"].to_numpy()[0, :, 0]
            low, high = np.quantile(draws, [0.025, 0.975], axis=0)
            found = {"truth": truth, "mean": draws.mean(axis=0), "width": high - low}
            rows.append(
                pd.DataFrame(found).assign(read=name, covered=(low < truth) & (truth < high))
            )

    def scores(own: pd.DataFrame) -> pd.Series:
        slope = own["mean"] @ own.truth / (own.truth @ own.truth)
        error = np.sqrt(np.mean((own["mean"] - own.truth) ** 2))
        return pd.Series(
            {"slope on the truth": slope, "RMS error": error, **own[["covered", "width"]].mean()}
        )

    return pd.concat(rows).groupby("read").apply(scores)


def cycle_seconds(rows: int, seed: int) -> float:
    model = model_of(*simulated(rows, np.random.default_rng(seed))[:2], under_fix=False)
    steps, point = build_steps(model, {}), model.initial_point()
    for cycle in range(210):
        if cycle == 110:
            began = time.process_time()
        for step in steps:
            point, _ = step.step(point)
    return (time.process_time() - began) / 100


def scaling(seeds: int) -> pd.Series:
    ratios = [cycle_seconds(20_000, seed) / cycle_seconds(2000, seed) for seed in range(seeds)]
    return pd.Series(ratios, name="time for a cycle, with 20,000 rows against 2,000")


def against_gps(
    idata, tracks: msc.Tracks, table: pd.DataFrame, land: msc.Raster
) -> dict[str, float]:
    gps = (
        msc.read_tracks(table[table.type == "FastGPS"], crs=tracks.crs).filter_speed(15).to_frame()
    )
    times = tracks.to_frame().groupby("animal").time
    gps = gps[gps.time.between(gps.animal.map(times.min()), gps.animal.map(times.max()))]
    found = msc.predict(idata, times=gps[["animal", "time"]], draws=400)
    miss = found[["x", "y"]].to_numpy() - gps[["x", "y"]].to_numpy()
    squares = (miss**2 / (found[["x_sd", "y_sd"]].to_numpy() ** 2 + 0.05**2)).sum(axis=1)
    scores = {"median miss": np.median(np.hypot(*miss.T)), "inside 95%": np.mean(squares < 5.991)}
    for name, every in (("on land: rows", None), ("on land: any time", "7min")):
        drawn = msc.impute(idata, 50, every=every, random_seed=0)
        drawn = drawn.assign(animal=drawn.animal + drawn.draw.astype(str))[
            ["animal", "time", "lon", "lat"]
        ]
        scores[name] = msc.read_tracks(drawn).with_raster("land", land).to_frame().land.mean()
    return scores


def narwhals(arguments: argparse.Namespace) -> pd.DataFrame:
    table = pd.read_csv(arguments.folder / "narwhals.csv", dtype={"lc": str})
    table = table[table.id == arguments.animal] if arguments.animal else table
    tracks = msc.read_tracks(table[table.type == "Argos"])
    land = msc.read_raster(arguments.folder / "narwhal_land.tif")
    depth = {"depth": arguments.folder / "narwhal_bathymetry.tif"}
    fits = {"plain": {}, "land": {"allowed": ~land}, "depth": {"allowed": ~land, "habitat": depth}}
    rows = {}
    for name in arguments.fits:
        options = {"n_states": arguments.states, "random_seed": 1, **fits[name], **QUIET}
        msc.fit(tracks, draws=2, tune=2, chains=1, pilots=1, **options)  # compiles
        began = time.process_time()
        idata = msc.fit(tracks, max_time=arguments.max_time, **options)
        seconds, summary = time.process_time() - began, msc.summary(idata)
        print(name, summary.round(3).to_string(), sep="\n", flush=True)
        worst = {
            "R-hat": summary.r_hat.max(),
            "ESS": summary[["ess_bulk", "ess_tail"]].min(axis=None),
        }
        rows[name] = {"CPU seconds": seconds, **worst, **against_gps(idata, tracks, table, land)}
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("measure", choices=["coverage", "scaling", "narwhals"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--seeds", type=int, help="default: 20 for coverage, and 3 for scaling")
    parser.add_argument("--animal")
    parser.add_argument("--states", type=int, default=1)
    parser.add_argument("--fits", nargs="+", default=["plain", "land"], help="or depth")
    parser.add_argument("--max-time", default="20min")
    arguments = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    if arguments.measure == "narwhals":
        print(narwhals(arguments).round(4))
    else:
        measure, seeds = {"coverage": (coverage, 20), "scaling": (scaling, 3)}[arguments.measure]
        print(measure(arguments.seeds or seeds).round(2))


if __name__ == "__main__":
    main()
