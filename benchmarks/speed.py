"""Effective draws per CPU second through `msc.sample`.

    python benchmarks/speed.py [--seal FILE] [--against CHECKOUT] [--yardstick FILE]

The measure is the smallest bulk ESS over beta, sigma and rates, for one chain on one core. It
counts the whole call: building the steps, tuning and making the trace. A short run beforehand takes
compilation out of it. Each seed has its own simulation of the paper's study, and of a seal-like
track unless the paper's seal is given.

The rate is compared with that of each of these that is given: another checkout of this project,
and a yardstick, which is a bare Numba sampler with a function `sample`. Where R has the authors'
package MScrawl, one chain of it runs on the study too.
"""

import argparse
import importlib.util
import logging
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import arviz as az
import mscrawl
import numpy as np
import pandas as pd
import pymc as pm
from checkouts import measure_in
from simulated import seal_like_tracks, study_tracks

import pymc_msctcrw as msc

WORKLOADS = ("study", "seal")


class Workload(NamedTuple):
    tracks: msc.Tracks
    priors: Callable[[], tuple[Any, Any]]
    draws: int
    yardstick_options: dict[str, Any]


def study(seed: int) -> Workload:
    def priors() -> tuple[Any, Any]:
        return pm.LogNormal("beta", np.log([1, 0.3]), 1), pm.LogNormal("sigma", np.log([1, 3]), 1)

    options = {"centre": [1, 0.3, 1, 3], "sweeps": 2, "moves": 4, "boost": 0.3, "draws": 10_000}
    return Workload(study_tracks(seed), priors, 10_000, options)


def seal(seed: int, file: Path | None) -> Workload:
    def priors() -> tuple[Any, Any]:
        return pm.Uniform("beta", [1, 0.02], [3, 0.12]), pm.Uniform("sigma", [3, 0.5], [6, 1.1])

    options = {
        "centre": [2, 0.07, 4.5, 0.8],
        "sd": 1e3,
        "box": ([1, 0.02, 3, 0.5], [3, 0.12, 6, 1.1]),
        "sweeps": 1,
        "moves": 2,
        "longest": 6,
        "tune": 3000,
        "draws": 40_000,
    }
    tracks = (
        seal_like_tracks(2535, seed) if file is None else msc.read_tracks(file, crs="EPSG:32630")
    )
    return Workload(tracks, priors, 4000, options)


def smallest_ess(draws: np.ndarray) -> float:
    return min(float(az.ess(column[None])) for column in draws.T)


def our_rate(workload: Workload, seed: int) -> float:
    with pm.Model():
        beta, sigma = workload.priors()
        path = msc.StatePath("path", pm.Gamma("rates", 2, 10, shape=2), tracks=workload.tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=workload.tracks)
        options = {"chains": 1, "cores": 1, "progressbar": False, "random_seed": seed}
        msc.sample(10, 10, **options)
        began = time.process_time()
        posterior = msc.sample(workload.draws, **options).posterior
        seconds = time.process_time() - began
    draws = np.hstack([posterior[name].values[0] for name in ("beta", "sigma", "rates")])
    return smallest_ess(draws) / seconds


def yardstick_rate(yardstick: Any, workload: Workload, seed: int) -> float:
    frame = workload.tracks.to_frame()
    hours = frame.time - frame.time[0]
    if workload.tracks.crs is not None:
        hours /= pd.Timedelta(hours=1)
    data = hours.to_numpy(copy=True), frame[["x", "y"]].to_numpy()
    yardstick.sample(*data, **{**workload.yardstick_options, "tune": 100, "draws": 10})
    draws, _, seconds = yardstick.sample(*data, seed=seed, **workload.yardstick_options)
    return smallest_ess(draws[:, :6]) / seconds


def load_yardstick(file: Path) -> Any:
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location("yardstick", file)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def workload_of(name: str, seed: int, arguments: argparse.Namespace) -> Workload:
    return study(seed) if name == "study" else seal(seed, arguments.seal)


def rates(name: str, arguments: argparse.Namespace) -> pd.DataFrame:
    """A row for each seed: our rate, and its ratio to each of the others.

    Each of our runs has a new process, or it would pay for collecting the others' garbage.
    """
    yardstick = arguments.yardstick and load_yardstick(arguments.yardstick)
    rows = []
    for seed in range(arguments.seeds):
        options = [__file__, "--workloads", name, "--only-seed", seed]
        options += ["--seal", arguments.seal] if arguments.seal else []
        rows.append(row := {"ours": measure_in(Path(__file__).resolve().parents[1], *options)})
        if arguments.against:
            row["ours / checkout"] = row["ours"] / measure_in(arguments.against, *options)
        if yardstick:
            theirs = yardstick_rate(yardstick, workload_of(name, seed, arguments), seed)
            row["ours / yardstick"] = row["ours"] / theirs
    table = pd.DataFrame(rows).rename_axis(columns=name)
    table.loc["median"] = table.median()
    return table


def beside_mscrawl(ours: float, iterations: int) -> None:
    """On the first seed's study."""
    if not mscrawl.is_installed():
        print("study  MScrawl is not installed in R, so it is not compared")
        return
    draws, seconds = mscrawl.sample(study_tracks(0).to_frame(), iterations, seed=0)
    ess = smallest_ess(draws)
    print(
        f"study  ours {ours:.1f}  MScrawl {ess / seconds:.3f}  ratio {ours * seconds / ess:.0f} "
        f"(its ESS is {ess:.0f}, from {iterations} iterations in {seconds:.0f} s)"
    )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seal", type=Path, metavar="FILE", help="default: a simulation like it")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--yardstick", type=Path, metavar="FILE")
    parser.add_argument(
        "--only-seed", type=int, help=argparse.SUPPRESS
    )  # for one of those processes
    parser.add_argument("--seeds", type=int, default=5, help="runs to average over")
    parser.add_argument(
        "--workloads", nargs="+", choices=WORKLOADS, default=WORKLOADS, help="default: all"
    )
    parser.add_argument(
        "--mscrawl-iterations",
        type=int,
        default=100_000,
        metavar="N",
        help="burn-in included; 0 skips MScrawl (default: 100000)",
    )
    arguments = parser.parse_args()
    if arguments.mscrawl_iterations and arguments.mscrawl_iterations < 100:
        parser.error("--mscrawl-iterations is too small for an ESS. Give 100 or more, or 0.")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "PyTensor could not link")
    if (seed := arguments.only_seed) is not None:
        print(our_rate(workload_of(arguments.workloads[0], seed, arguments), seed))
        return
    print(f"PyMC {pm.__version__}; effective draws per CPU second")
    for name in arguments.workloads:
        table = rates(name, arguments)
        print(table.round(2), flush=True)
        if name == "study" and arguments.mscrawl_iterations:
            beside_mscrawl(table["ours"][0], arguments.mscrawl_iterations)


if __name__ == "__main__":
    main()
