"""Running the authors' R package, MScrawl, where it is installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

_SCRIPT = Path(__file__).with_suffix(".R")

# A threaded BLAS would add CPU seconds and no speed on matrices this small.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def is_installed() -> bool:
    if shutil.which("Rscript") is None:
        return False
    return not subprocess.run(["Rscript", "-e", "library(MScrawl)"], capture_output=True).returncode


def sample(track: pd.DataFrame, iterations: int, seed: int) -> tuple[np.ndarray, float]:
    """The draws of beta, sigma and rates, and the CPU seconds of the whole chain.

    The first half of the chain is burn-in, as in MScrawl's demo. The rest is not thinned.
    """
    with tempfile.TemporaryDirectory() as folder:
        fixes, file = Path(folder) / "fixes.csv", Path(folder) / "draws.csv"
        track[["time", "x", "y"]].to_csv(fixes, index=False)
        command = ["Rscript", _SCRIPT, fixes, str(iterations), str(seed), file]
        seconds = subprocess.check_output(command, env=os.environ | _ONE_THREAD, text=True)
        draws = np.loadtxt(file, delimiter=",", skiprows=1)
    return draws[iterations // 2 :], float(seconds)
