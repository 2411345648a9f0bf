"""The `fit_each` function."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from ..._compat import available_cores
from ...model.values import require_count
from ...tracks.inside import each_animal, require_tracks
from ...tracks.tracks import Tracks
from .job import Job
from .ledger import Ledger
from .running import as_executor, run_jobs
from .saved_fits import Fits
from .settings import Settings


def _make_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"Cannot save fits in {folder} ({error.strerror}). Give out= a folder you can write to."
        ) from None


class Study:
    """Making one looks at what the folder already holds, and fits nothing."""

    def __init__(
        self, tracks: Tracks, out: str | os.PathLike[str], settings: Settings, is_quiet: bool
    ) -> None:
        jobs = [Job(animal, settings) for animal in each_animal(tracks)]
        self._folder, self._tracks, self._settings = Path(out).absolute(), tracks, settings
        self.ledger = Ledger(self._folder, jobs, logging.DEBUG if is_quiet else logging.INFO)
        self._remaining = self.ledger.remaining()

    def run(self, executor: Executor | None, cores: int | None) -> Fits:
        """Its warnings are given on behalf of the public function that calls it."""
        if self._remaining:
            self._settings.rehearse(self._tracks)
            _make_writable(self._folder)
            run_jobs(self._remaining, executor, cores or available_cores(), self.ledger.enter)
        fits = self.ledger.fits()
        for message in _warnings(fits, self.ledger.in_earlier_projection):
            warnings.warn(message, stacklevel=3)
        return fits


def _warnings(fits: Fits, in_earlier_projection: list[str]) -> Iterator[str]:
    for animal, messages in fits.warnings.items():
        yield from (f"Animal {animal!r}: {message}" for message in messages)
    if in_earlier_projection:
        yield (
            f"{len(in_earlier_projection)} animal(s), such as {in_earlier_projection[0]!r}, were "
            "fitted before other fixes moved the centre of the default projection. Their fits "
            "hold, but their x and y are in the earlier projection. Compare animals by lon and "
            "lat, or pass crs= when reading."
        )
    if fits.failures:
        causes = "".join(f"\n  {animal!r}: {reason}" for animal, reason in fits.failures.items())
        yield (
            f"{len(fits.failures)} of {len(fits) + len(fits.failures)} animals were not fitted, "
            f"and are missing from the results. The same call tries only these again.{causes}"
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
        From `read_tracks`, `Tracks.from_arrays` or `simulate`.
    n_states : int
        The number of behavioural states, from 1 to 12.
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
    if cores is not None:
        require_count(cores, "cores", 1)
    settings = Settings(random_seed, {"n_states": n_states, **options})
    is_quiet = not progressbar or bool(options.get("quiet"))
    return Study(tracks, out, settings, is_quiet).run(executor, cores)
