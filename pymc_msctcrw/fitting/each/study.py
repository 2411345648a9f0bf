"""The `fit_each` function."""

import logging
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

from ..._compat import available_cores
from ...model.values import require_count
from ...results.netcdf import save
from ...tracks.inside import each_animal, require_tracks
from ...tracks.tracks import Tracks
from .job import Job, TraceOrFailure, cause
from .running import as_executor, run_jobs
from .saved_fits import Fits, file_name, load_if_current, stamped_warnings
from .settings import Settings

_log = logging.getLogger("pymc.msctcrw")


class _Ledger:
    """Saves each outcome in the folder, and keeps account of which animals are done."""

    def __init__(self, folder: Path, jobs: list[Job], level: int) -> None:
        self._folder, self._jobs, self._level = folder, jobs, level
        self._done: dict[str, list[str]] = {}  # with their warnings
        self._failed: dict[str, str] = {}

    def remaining(self) -> list[Job]:
        """The jobs that the folder has no fit for."""
        for job in self._jobs:
            if (idata := load_if_current(self._file(job), job.fingerprint)) is not None:
                self._done[job.animal] = stamped_warnings(idata)
        _log.log(self._level, f"{self._count()} animals are already fitted in {self._folder}")
        remaining = [job for job in self._jobs if job.animal not in self._done]
        if stale := sum(self._file(job).is_file() for job in remaining):
            _log.log(self._level, f"{stale} more are damaged or from other data or settings")
        return remaining

    def enter(self, job: Job, outcome: TraceOrFailure) -> None:
        if isinstance(outcome, str):
            return self._fail(job, outcome)
        try:
            save(outcome, self._file(job))
        except Exception as error:
            return self._fail(job, f"its fit could not be saved in {self._folder}: {cause(error)}")
        self._done[job.animal] = stamped_warnings(outcome)
        _log.log(self._level, f"Animal {job.animal!r} is fitted ({self._count()})")

    def fits(self) -> Fits:
        """In the order of the tracks, whatever the order in which they ended."""
        animals = {job.animal: job.fingerprint for job in self._jobs}
        return Fits(
            self._folder,
            fingerprints={name: animals[name] for name in animals if name in self._done},
            warnings={name: self._done[name] for name in animals if self._done.get(name)},
            failures={name: self._failed[name] for name in animals if name in self._failed},
        )

    def _fail(self, job: Job, reason: str) -> None:
        if self._file(job).is_file():
            reason += f" (Do not use {self._file(job).name}: it is left from an earlier run.)"
        self._failed[job.animal] = reason
        _log.log(self._level, f"Animal {job.animal!r} failed ({self._count()}): {reason}")

    def _file(self, job: Job) -> Path:
        return self._folder / file_name(job.animal)

    def _count(self) -> str:
        return f"{len(self._done) + len(self._failed)} of {len(self._jobs)}"


def _make_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"Cannot save fits in {folder} ({error.strerror}). Give out= a folder you can write to."
        ) from None


def _warn(fits: Fits) -> None:
    for animal, messages in fits.warnings.items():
        for message in messages:
            warnings.warn(f"Animal {animal!r}: {message}", stacklevel=3)
    if fits.failures:
        causes = "".join(f"\n  {animal!r}: {reason}" for animal, reason in fits.failures.items())
        warnings.warn(
            f"{len(fits.failures)} of {len(fits) + len(fits.failures)} animals were not fitted, "
            f"and are missing from the results. The same call tries only these again.{causes}",
            stacklevel=3,
        )


def fit_each(
    tracks: Tracks,
    n_states: int = 2,
    *,
    out: str | os.PathLike[str],
    executor: Any = None,
    cores: int | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    **options: Any,
) -> Fits:
    """Fit every animal by itself, several at a time, and save each fit as soon as it ends.

    An animal whose fit is already in `out`, from the same data and settings, is not fitted again.
    So the same call resumes a study after Ctrl-C or a crash. One animal's failure stops no other.
    At the end come each fit's warnings under its animal's name, and one that lists the failures.

    Parameters
    ----------
    tracks : Tracks
    n_states : int
    out : path
        The folder for the fits, a netCDF file for each animal. It is created if need be. An
        animal's earlier fit, from other data or settings, is replaced.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to fit; by default, in local processes. It is left running.
    cores : int, optional
        With no `executor`, how many animals to fit at a time; by default, one on every core.
    random_seed : int, optional
        An animal's seed comes from this and its name, whichever other animals there are.
    progressbar : bool
        Whether to log a line as each animal ends.
    **options
        For `fit`, such as `error_sd` or `draws`.

    Returns
    -------
    mapping of str to trace
        The fitted animals. A trace is read from disk each time it is looked up. The attributes
        `failures`, `warnings` and `files` are dictionaries by animal.
    """
    require_tracks(tracks, "tracks")
    executor = as_executor(executor)
    cores = available_cores() if cores is None else cores
    require_count(cores, "cores", 1)
    settings = Settings(random_seed, {"n_states": n_states, **options})
    jobs = [Job(animal, settings) for animal in each_animal(tracks)]
    folder = Path(out).absolute()
    level = logging.INFO if progressbar and not options.get("quiet") else logging.DEBUG

    ledger = _Ledger(folder, jobs, level)
    if remaining := ledger.remaining():
        settings.rehearse()
        _make_writable(folder)
        run_jobs(remaining, executor, cores, ledger.enter)
    fits = ledger.fits()
    _warn(fits)
    return fits
