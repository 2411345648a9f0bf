"""Effective draws per CPU second through `msc.sample`, beside a bare Numba sampler and MScrawl.

    python benchmarks/speed.py REFERENCE_FOLDER SEAL_CSV

REFERENCE_FOLDER holds yardstick.py and paper_study.csv. The measure is the smallest bulk ESS over
beta, sigma and rates, for one chain on one core. It counts the whole call: building the steps,
tuning and making the trace. A short run beforehand takes compilation out of it.

Where R has the authors' package MScrawl, one chain of it runs on the study too.
"""

import argparse
import importlib.util
import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import arviz as az
import mscrawl
import numpy as np
import pandas as pd
import pymc as pm

import pymc_msctcrw as msc

WORKLOADS = ("study", "seal")


class Workload(NamedTuple):
    tracks: msc.Tracks
    priors: Callable[[], tuple[Any, Any]]
    draws: int
    yardstick_options: dict[str, Any]


def study(reference: Path) -> Workload:
    table = pd.read_csv(reference / "paper_study.csv")

    def priors() -> tuple[Any, Any]:
        return pm.LogNormal("beta", np.log([1, 0.3]), 1), pm.LogNormal("sigma", np.log([1, 3]), 1)

    options = {"centre": [1, 0.3, 1, 3], "sweeps": 2, "moves": 4, "boost": 0.3, "draws": 10_000}
    return Workload(msc.Tracks.from_arrays(table.time, table[["x", "y"]]), priors, 10_000, options)


def seal(file: Path) -> Workload:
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
    return Workload(msc.read_tracks(file, crs="EPSG:32630"), priors, 4000, options)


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


def load_yardstick(reference: Path) -> Any:
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location("yardstick", reference / "yardstick.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def beside_yardstick(name: str, workload: Workload, yardstick: Any, seeds: int) -> float:
    """Print the comparison, and return our rate."""
    runs = [
        (our_rate(workload, seed), yardstick_rate(yardstick, workload, seed))
        for seed in range(seeds)
    ]
    ours, theirs = np.mean(runs, axis=0)
    each = ", ".join(f"{a / b:.2f}" for a, b in runs)
    print(f"{name:6} ours {ours:.1f}  yardstick {theirs:.1f}  ratio {ours / theirs:.2f} ({each})")
    return ours


def beside_mscrawl(ours: float, reference: Path, iterations: int) -> None:
    if not mscrawl.is_installed():
        print("study  MScrawl is not installed in R, so it is not compared")
        return
    draws, seconds = mscrawl.sample(reference / "paper_study.csv", iterations, seed=0)
    ess = smallest_ess(draws)
    print(
        f"study  ours {ours:.1f}  MScrawl {ess / seconds:.3f}  ratio {ours * seconds / ess:.0f} "
        f"(its ESS is {ess:.0f}, from {iterations} iterations in {seconds:.0f} s)"
    )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("reference", type=Path)
    parser.add_argument("seal", type=Path, nargs="?", help="needed for the seal workload")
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
    if "seal" in arguments.workloads and arguments.seal is None:
        parser.error("the seal workload needs its file. Give it, or pass --workloads study.")
    if arguments.mscrawl_iterations and arguments.mscrawl_iterations < 100:
        parser.error("--mscrawl-iterations is too small for an ESS. Give 100 or more, or 0.")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    yardstick = load_yardstick(arguments.reference)
    print(f"PyMC {pm.__version__}; effective draws per CPU second")
    if "study" in arguments.workloads:
        ours = beside_yardstick("study", study(arguments.reference), yardstick, arguments.seeds)
        if arguments.mscrawl_iterations:
            beside_mscrawl(ours, arguments.reference, arguments.mscrawl_iterations)
    if "seal" in arguments.workloads:
        beside_yardstick("seal", seal(arguments.seal), yardstick, arguments.seeds)


if __name__ == "__main__":
    main()
