"""Time and memory of `read_tracks` on a made-up Movebank export, beside plain pandas.

python benchmarks/reading.py
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from memory import peak_gigabytes

import pymc_msctcrw as msc

ANIMALS = 20
REPEATS = 5


def write_export(file: Path, rows: int) -> None:
    rng, each = np.random.default_rng(0), rows // ANIMALS
    seconds = np.cumsum(rng.integers(600, 3600, (ANIMALS, each)), axis=1).ravel()
    lon, lat = np.cumsum(rng.normal(0, 0.005, (2, ANIMALS, each)), axis=2).reshape(2, -1)
    times = np.datetime64("2010-01-01", "ms") + seconds.astype("timedelta64[s]")
    names = np.repeat([f"seal-{i}" for i in range(ANIMALS)], each)
    columns = {
        "event-id": np.arange(rows),
        "visible": np.where(rng.random(rows) < 0.001, "false", "true"),
        "timestamp": np.char.replace(np.datetime_as_string(times), "T", " "),
        "location-long": (lon - 3).round(6),
        "location-lat": (lat + 56).round(6),
        "gps:hdop": rng.uniform(1, 5, rows).round(1),
        "sensor-type": "gps",
        "individual-taxon-canonical-name": "Halichoerus grypus",
        "tag-local-identifier": names,
        "individual-local-identifier": names,
        "study-name": "Made-up seals",
    }
    pd.DataFrame(columns).to_csv(file, index=False)


def plain_pandas(file: Path) -> None:
    pd.to_datetime(pd.read_csv(file)["timestamp"])


def best_times(file: Path) -> tuple[float, float]:
    """CPU seconds for us and for pandas. They take turns, so other load affects both alike."""
    times = np.empty((REPEATS, 2))
    for repeat in range(REPEATS):
        for i, read in enumerate((msc.read_tracks, plain_pandas)):
            began = time.process_time()
            read(file)
            times[repeat, i] = time.process_time() - began
    ours, plain = times.min(axis=0)
    return ours, plain


def memory_used(file: Path) -> tuple[float, float]:
    """The peak after the imports, and after reading."""
    before = peak_gigabytes()
    msc.read_tracks(file)
    return before, peak_gigabytes()


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """A process's peak memory never falls, and its children start from it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main() -> None:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "export.csv"
        for rows in (100_000, 1_000_000):
            in_new_process(write_export, file, rows)
            ours, plain = in_new_process(best_times, file)
            imports, peak = in_new_process(memory_used, file)
            times.append(ours)
            print(
                f"{rows:,} rows: {ours / plain:.2f}x pandas; peak memory {peak:.2f} GB, "
                f"of which the imports take {imports:.2f}"
            )
    print(f"Ten times the rows: {times[1] / times[0]:.1f}x the time")


if __name__ == "__main__":
    main()
