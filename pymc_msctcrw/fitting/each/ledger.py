"""Keeping account of which animals of a study are done."""

import logging
from pathlib import Path

from ..._compat import Trace
from ...results.netcdf import save
from ...results.trace import Fit
from ...tracks.inside import differ_only_in_centre
from ..habitat import as_given
from .job import Job, TraceOrFailure, cause
from .saved_fits import Fits, file_name, load_if_whole, stamped_fingerprint, stamped_warnings

_log = logging.getLogger("pymc.msctcrw")


class Ledger:
    """Saves each outcome in the folder, and keeps account of which animals are done."""

    def __init__(self, folder: Path, jobs: list[Job], level: int) -> None:
        self._folder, self._jobs, self._level = folder, jobs, level
        self._done: dict[str, list[str]] = {}  # with their warnings
        self._failed: dict[str, str] = {}
        self._fingerprints = {job.animal: job.fingerprint for job in jobs}
        self.in_earlier_projection: list[str] = []
        self.with_other_settings: list[str] = []

    def _is_current(self, job: Job, idata: Trace) -> bool:
        if (fingerprint := stamped_fingerprint(idata)) == job.fingerprint:
            return True
        try:
            fitted = as_given(Fit(idata, None))
        except (KeyError, ValueError):
            return False
        if not job.has_settings_of(fingerprint, fitted):
            self.with_other_settings.append(job.animal)
        elif differ_only_in_centre(fitted, job.tracks) and job.has_covariates_of(fitted):
            self._fingerprints[job.animal] = fingerprint
            self.in_earlier_projection.append(job.animal)
            return True
        return False

    def remaining(self) -> list[Job]:
        """The jobs that the folder has no fit for."""
        for job in self._jobs:
            idata = load_if_whole(self._file(job))
            if idata is not None and self._is_current(job, idata):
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
        animals = self._fingerprints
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
