"""The CPU time of a whole fit, against another version of this project or against aniMotum.

    python benchmarks/whole_fit.py default FILE --against CHECKOUT
    python benchmarks/whole_fit.py compiling --against CHECKOUT
    python benchmarks/whole_fit.py animotum FILE

`default` fits the file with each version's defaults, until it converges.

`compiling` is what `msctcrw fit --example` takes with empty caches, less what it takes again.

`animotum` fits one state to one animal's Argos fixes, until it converges, and has R's aniMotum fit
the same rows. FILE has the columns id, time (as 2017-08-01T18:32:49Z), lon, lat, lc, smaj, smin
and eor.
"""

import argparse
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from checkouts import measure_in

import pymc_msctcrw as msc

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = """
from pymc_msctcrw.cli import main
main(["fit", "--example", "--cores", "1", "--draws", "20", "--tune", "100"])
"""


def fit_seconds(file: Path, n_states: int, seed: int) -> float:
    """NaN if it does not converge."""
    tracks, options = msc.read_tracks(file), {"random_seed": seed, "cores": 1, "progressbar": False}
    msc.fit(tracks, n_states, draws=4, tune=4, chains=1, pilots=1, **options)  # compiles
    began = time.process_time()
    summary = msc.summary(msc.fit(tracks, n_states, **options))
    seconds, ess = time.process_time() - began, summary[["ess_bulk", "ess_tail"]].min(axis=None)
    return seconds if summary.r_hat.max() < 1.01 and ess > 400 else float("nan")


def compile_seconds(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {
            "PYTHONPATH": str(checkout.resolve()),
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
        }

        def seconds() -> float:
            """With those of the C compiler, which is a child process."""
            before, command = os.times(), [sys.executable, "-c", EXAMPLE]
            subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)
            return sum(os.times()[2:4]) - sum(before[2:4])

        return seconds() - seconds()


def animotum_seconds(file: Path) -> float:
    if shutil.which("Rscript") is None:
        sys.exit("Rscript was not found. Install R and aniMotum, and put Rscript on PATH.")
    command = ["Rscript", Path(__file__).with_name("animotum.R"), file]
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output(command, env=os.environ | one_thread).split()[-1])


def compare(ours: Callable[[int], float], theirs: Callable[[int], float], runs: int) -> None:
    table = pd.DataFrame([{"ours": ours(run), "theirs": theirs(run)} for run in range(runs)])
    table["ratio"] = table.ours / table.theirs
    table.loc["median"] = table.median(skipna=False)
    print("CPU seconds; NaN is a fit that did not converge", table.round(2), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("measure", choices=["default", "compiling", "animotum"])
    parser.add_argument("file", type=Path, nargs="?")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--runs", type=int, default=3, help="each with its own seed")
    parser.add_argument("--only-seed", type=int, help=argparse.SUPPRESS)  # in one checkout
    arguments = parser.parse_args()
    measure, file, against = arguments.measure, arguments.file, arguments.against
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")

    def default_in(checkout: Path) -> Callable[[int], float]:
        return lambda seed: measure_in(checkout, __file__, measure, file, "--only-seed", seed)

    if measure != "compiling" and file is None:
        parser.error(f"{measure} needs a FILE.")
    elif arguments.only_seed is not None:
        print(fit_seconds(file, 2, arguments.only_seed))
    elif measure == "animotum":
        compare(
            lambda seed: fit_seconds(file, 1, seed),
            lambda _: animotum_seconds(file),
            arguments.runs,
        )
    elif against is None:
        parser.error(f"{measure} needs --against CHECKOUT.")
    elif measure == "default":
        compare(default_in(ROOT), default_in(against), arguments.runs)
    else:
        compare(lambda _: compile_seconds(ROOT), lambda _: compile_seconds(against), arguments.runs)


if __name__ == "__main__":
    main()
