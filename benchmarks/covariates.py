"""Whether the intervals of covariates' effects cover the truth, and what a formula costs.

    python benchmarks/covariates.py coverage
    python benchmarks/covariates.py cost

`coverage` fits simulations with effects on switching and on speed, and as many with none. `cost`
fits the paper's study with and without formulas of five terms. It gives the CPU time of the whole
fit for each effective draw of its slowest parameter or effect, and the size of the saved fit.
"""

import argparse
import logging
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from simulated import study_tracks

import pymc_msctcrw as msc

QUIET = {"cores": 1, "chains": 2, "progressbar": False}
FIVE_TERMS = "~ cyclic(hour, 24) + warmth * cover"


def with_columns(tracks: msc.Tracks, rng: np.random.Generator) -> msc.Tracks:
    table = tracks.to_frame()[["time"]]
    table["hour"] = table.time % 24
    table["warmth"] = 20 + 5 * np.sin(table.time / rng.uniform(5, 15)) + rng.normal(size=len(table))
    table["cover"] = np.where(np.cumsum(rng.random(len(table)) < 0.1) % 2, "open", "wood")
    return tracks.with_covariates(table)


def covered(seed: int, size: float) -> dict[str, float]:
    """The share of the intervals that hold the truth. Effects are drawn with this SD."""
    rng = np.random.default_rng([seed, size > 0])
    times = np.cumsum(rng.exponential(1, 600))
    blank = with_columns(msc.Tracks.from_arrays(times, np.zeros((600, 2))), rng)
    warmth, (on_rates, on_nu) = blank.to_frame()[["warmth"]] - 20, rng.normal(0, size, (2, 2))
    on_nu = on_nu / 3
    beta, sigma, rates = np.array([1, 0.3]), np.array([1, 3]), np.array([0.1, 0.1])
    factors = {"rate_factor": on_rates, "sigma_factor": on_nu}
    factors = {name: msc.log_linear(warmth, effects[None]) for name, effects in factors.items()}
    tracks = msc.simulate(blank, beta, sigma, rates, error_sd=0.05, random_seed=rng, **factors)
    formulas = {"switching": "~ warmth", "speed": "~ warmth"}
    idata = msc.fit(tracks, draws=500, tune=300, pilots=2, random_seed=seed, **formulas, **QUIET)
    summary, curves = msc.summary(idata), msc.effects(idata, "warmth", values=[16, 24])
    checked = {
        "switching effects": (summary.filter(like="switching_effect", axis=0), on_rates),
        "speed effects": (summary.filter(like="speed_effect", axis=0), on_nu),
        "dwell curves": (
            curves[curves.quantity == "dwell"],
            np.exp(np.outer(on_rates, [4, -4])) / rates[:, None],
        ),
        "nu curves": (
            curves[curves.quantity == "nu"],
            np.exp(np.outer(on_nu, [-4, 4])) * (np.sqrt(np.pi / beta) * sigma / 2)[:, None],
        ),
    }
    return {
        name: np.mean((rows.lower < truth.ravel()) & (truth.ravel() < rows.upper))
        for name, (rows, truth) in checked.items()
    }


def coverage(seeds: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.DataFrame([covered(seed, size) for seed in range(seeds)]).mean()
            for name, size in {"with effects": 0.12, "with none": 0.0}.items()
        }
    )


def time_and_size(tracks: msc.Tracks, seed: int, **formulas: str) -> np.ndarray:
    msc.fit(tracks, draws=4, tune=4, pilots=1, **formulas, **QUIET)  # compiles
    began = time.process_time()
    idata = msc.fit(tracks, draws=2000, random_seed=seed, **formulas, **QUIET)
    seconds = time.process_time() - began
    rows = msc.summary(idata).filter(regex="^(beta|sigma|rates|.*_effect)", axis=0)
    with tempfile.TemporaryDirectory() as folder:
        msc.save(idata, file := Path(folder) / "fit.nc")
        return np.array([seconds / rows.ess_bulk.min(), file.stat().st_size])


def cost(seeds: int) -> pd.DataFrame:
    rows = {}
    for seed in range(seeds):
        plain = time_and_size(study_tracks(seed), seed)
        tracks = with_columns(study_tracks(seed), np.random.default_rng(seed))
        for name in ("switching", "speed", "persistence"):
            rows[name, seed] = time_and_size(tracks, seed, **{name: FIVE_TERMS}) / plain
    table = pd.DataFrame(rows, ["time", "size"]).T
    return table.groupby(level=0, sort=False).agg(["median", "min", "max"])


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("measure", choices=["coverage", "cost"])
    parser.add_argument("--seeds", type=int, help="default: 20 for coverage, and 3 for cost")
    arguments = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    measure, seeds = {"coverage": (coverage, 20), "cost": (cost, 3)}[arguments.measure]
    print(measure(arguments.seeds or seeds).round(2))


if __name__ == "__main__":
    main()
