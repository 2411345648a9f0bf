"""`msctcrw fit --each`."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from ..fitting.each.running import as_executor
from ..fitting.each.saved_fits import Fits
from ..fitting.each.settings import Settings
from ..fitting.each.study import Study
from ..model.values import require_count
from ..results.diagnosis import has_converged
from ..results.estimates import estimates
from ..results.safe_files import write_csv
from ..results.trace import Fit
from ..tracks.overview import by_animal, printable
from ..tracks.tracks import Tracks
from .candidates import Candidate
from .output import check_folder, write_all

STUDY, ESTIMATES = "study.csv", "study_estimates.csv"
_PRINTED = ["animal", "fixes", "converged", "r_hat", "ess", "file"]


def check_options(models: list[Candidate], arguments: argparse.Namespace) -> None:
    if not arguments.each:
        if arguments.scheduler is not None:
            raise ValueError("--scheduler shares out the animals of a study. Pass --each too.")
        return
    if arguments.out is None:
        raise ValueError("--each needs --out, the folder for the animals' fits.")
    if len(models) > 1:
        raise ValueError(
            "--each fits one number of states, and one formula of each kind. Run it once for each, "
            "with its own --out."
        )
    if arguments.pooling is not None:
        raise ValueError("--each fits every animal by itself. Leave out --pooling, or --each.")
    if arguments.cores is not None:
        require_count(arguments.cores, "cores", 1)
    check_folder(arguments.out, [STUDY, ESTIMATES], overwrite=True)


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask. Install it with pip install ".[dask]" in your clone.'
        ) from None
    try:
        client = Client(scheduler)
    except (OSError, ValueError) as error:
        raise OSError(
            f"--scheduler {scheduler} cannot be reached ({error}). Give the address that "
            "dask scheduler printed, or leave it out to fit here."
        ) from None
    with client:
        yield as_executor(client)


def _tables(tracks: Tracks, fits: Fits) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each animal, and a row for each animal's each estimate."""
    rows, tables = [], []
    for animal, fixes in by_animal(tracks)[["animal", "fixes"]].itertuples(index=False):
        row: dict[str, Any] = {"animal": animal, "fixes": fixes, "converged": False}
        if animal in fits:
            fit = Fit(fits[animal], None)
            row["converged"], table = has_converged(fit), estimates(fit)
            row["r_hat"] = table["r_hat"].max()
            row["ess"] = table[["ess_bulk", "ess_tail"]].min(axis=None)
            row["file"] = fits.files[animal].name
            row["warnings"] = " ".join(fits.warnings.get(animal, ()))
            labels = {"animal": animal, "converged": row["converged"], "parameter": table.index}
            tables.append(pd.DataFrame(labels, table.index).join(table))
        rows.append(row | {"failure": fits.failures.get(animal)})
    return pd.DataFrame(rows)[[*_PRINTED, "warnings", "failure"]], pd.concat(tables)


def fit_animals(tracks: Tracks, model: Candidate, arguments: argparse.Namespace) -> bool:
    """Returns whether every animal has a fit that converged."""
    settings = Settings(arguments.seed, {"n_states": model.n_states, **model.keywords})
    study = Study(tracks, arguments.out, settings, is_quiet=False)
    if (others := study.ledger.with_other_settings) and not arguments.overwrite:
        raise OSError(
            f"{arguments.out} holds fits of {len(others)} animal(s) from other options or another "
            "version. Pass --overwrite, or choose another --out."
        )
    try:
        with _executor(arguments.scheduler) as executor:
            fits = study.run(executor, arguments.cores)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("the finished fits are kept. Run it again to go on.") from None
    if not fits:
        raise ValueError("No animal could be fitted. The warning above gives the causes.")

    animals, table = _tables(tracks, fits)
    writers = {STUDY: partial(write_csv, animals), ESTIMATES: partial(write_csv, table)}
    write_all(arguments.out, writers, overwrite=True)
    shown = animals[_PRINTED].fillna({"file": "not fitted"})
    formats = {"r_hat": "{:.3f}".format, "ess": "{:.0f}".format}
    text = shown.assign(animal=shown["animal"].map(printable))
    print(text.to_string(index=False, formatters=formats, na_rep=""), end="\n\n")
    print(f"{animals['converged'].sum()} of {len(animals)} animals converged.")
    print(f"Their estimates are in {arguments.out / ESTIMATES}.")
    return bool(animals["converged"].all())
