"""How true the answers are, and how their cost grows with the tracks.

    python benchmarks/answers.py accuracy
    python benchmarks/answers.py scaling [--keep FOLDER]

`accuracy` simulates tracks every 0.01 hours, keeps about one position in 50, adds errors, and fits
them with the defaults. `scaling` times each answer at 10,000 and 100,000 fixes, each in a process
of its own, and gives its peak memory. FOLDER keeps the traces and the reports.
"""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import shapely
from matplotlib.figure import Figure
from memory import peak_gigabytes
from simulated import STUDY, FineTrack

import pymc_msctcrw as msc
from pymc_msctcrw.results.trace import Fit

QUIET = {"cores": 1, "chains": 2, "progressbar": False}
SHORT = QUIET | {"draws": 400, "tune": 300, "pilots": 2}
AHEAD = [1, 4, 12]  # hours


def holds(table: pd.DataFrame, truth: np.ndarray) -> float:
    return np.mean((table.lower <= truth) & (truth <= table.upper))


def misclassified(idata: object, track: FineTrack) -> float:
    return np.mean((msc.state_probabilities(idata).p_1 > 0.5) != track.state[track.kept])


def forecast_coverage(idata: object, seed: int) -> float:
    """Of each coordinate's mean and 1.96 SDs, for 100 short tracks that are decoded together."""
    tracks = [FineTrack.simulated([seed, i], hours=20, more=max(AHEAD)) for i in range(100)]
    rows = pd.concat([t.tracks.to_frame().assign(animal=i) for i, t in enumerate(tracks)])
    new = msc.Tracks.from_arrays(rows.time, rows[["x", "y"]], animal=rows.animal)
    table = msc.forecast(msc.decode(idata, new, draws=100), max(AHEAD), every=1)
    table = table[table.groupby("animal").cumcount().add(1).isin(AHEAD)]
    truth = np.vstack([t.xy[t.kept[-1] + 100 * np.array(AHEAD)] for t in tracks])
    return np.mean(np.abs(table[["x", "y"]] - truth) < 1.96 * table[["x_sd", "y_sd"]].to_numpy())


def scores(seed: int, earlier: object) -> tuple[dict[str, float], object]:
    track = FineTrack.simulated(seed, hours=400)
    idata = msc.fit(track.tracks, random_seed=seed, **SHORT)
    total, budget = msc.distance(idata, by_state=False), msc.activity_budget(idata)
    region = msc.contours(msc.occurrence(idata), 0.95).geometry[0]
    found = {
        "distance: relative error": total["mean"].item() / track.distances.sum() - 1,
        "distance: total covered": holds(total, track.distances.sum()),
        "distance: states covered": holds(msc.distance(idata), track.distances),
        "budget: error": budget["mean"][0] - track.shares[0],
        "budget: covered": holds(budget, track.shares),
        "occurrence: path in 95%": shapely.contains_xy(region, *track.xy.T).mean(),
        "forecast: covered": forecast_coverage(idata, seed),
    }
    if earlier is not None:
        decoded = misclassified(msc.decode(earlier, track.tracks), track)
        found["decode: more misclassified"] = decoded - misclassified(idata, track)
    return found, idata


def accuracy(seeds: int) -> pd.DataFrame:
    """Each track is decoded with the fit to the one before."""
    rows, idata = [], None
    for seed in range(seeds):
        found, idata = scores(seed, idata)
        rows.append(found)
    return pd.DataFrame(rows).agg(["mean", "min", "max"]).T


ANSWERS = {
    "activity_budget": lambda idata, _: msc.activity_budget(idata, by="day"),
    "distance": lambda idata, _: msc.distance(idata, by="day"),
    "occurrence, contours": lambda idata, _: msc.contours(msc.occurrence(idata)),
    "decode": lambda idata, _: msc.decode(idata, Fit(idata, None).tracks, draws=100),
    "forecast": lambda idata, _: msc.forecast(idata, "1D"),
    "plot_checks": lambda idata, _: msc.plot_checks(idata, ax=Figure()),
    "report": lambda idata, file: msc.report(idata, file.with_suffix(".html")),
}


def save_trace(rows: int, file: Path) -> None:
    """Of 400 draws under the true parameters, for a track at sea with a fix every half hour."""
    hours = np.cumsum(np.random.default_rng(0).exponential(0.5, rows))
    xy = msc.simulate(hours, **STUDY, error_sd=0.05, random_seed=0).to_frame()[["x", "y"]]
    table = xy.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, "h"))
    tracks = msc.read_tracks(table, source_crs="+proj=stere +lat_0=45 +lon_0=-30 +units=km")
    with pm.Model():
        path = msc.StatePath("path", STUDY["rates"], tracks=tracks)
        msc.CTCRW("fixes", path, STUDY["beta"], STUDY["sigma"], observed=tracks, error_sd=0.05)
        msc.save(msc.sample(200, 100, thin=1, random_seed=0, **QUIET), file)


def measure_one(name: str, file: Path) -> None:
    ANSWERS[name](msc.load(file.with_name("100.nc")), file.with_name("100.nc"))  # compiles
    idata, began = msc.load(file), time.process_time()
    ANSWERS[name](idata, file)
    print(time.process_time() - began, peak_gigabytes())


def scaling(folder: Path) -> pd.DataFrame:
    files, rows = [folder / f"{rows}.nc" for rows in (100, 10_000, 100_000)], {}
    for file in files:
        if not file.exists():
            save_trace(int(file.stem), file)
    for name in ANSWERS:
        commands = ([sys.executable, __file__, "one", "--one", name, file] for file in files[1:])
        (small, _), (large, memory) = (
            map(float, subprocess.check_output(c).split()) for c in commands
        )
        rows[name] = {"time, large / small": large / small, "seconds": large, "peak GB": memory}
    rows["report"]["MB"] = files[-1].with_suffix(".html").stat().st_size / 1e6
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("measure", choices=["accuracy", "scaling", "one"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    if arguments.measure == "one":
        measure_one(arguments.one[0], Path(arguments.one[1]))
    elif arguments.measure == "accuracy":
        print(accuracy(arguments.seeds).round(3))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            print(scaling(arguments.keep or Path(scratch)).round(2))


if __name__ == "__main__":
    main()
