"""A fit's progress on disk, so that another process can go on from it."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from .._compat import Trace, groups, make_trace
from ..results.netcdf import load, save
from ..tracks.inside import fingerprint
from ..tracks.tracks import Tracks

CHECKPOINT_ATTRIBUTE = "pymc_msctcrw_checkpoint"


class Progress(NamedTuple):
    """All that has been decided so far, besides the draws."""

    random_seed: int
    generator: dict[str, Any]  # its state
    error_sizes: dict[str, Any]  # those that a first fit has fixed
    capacity: int
    modes: list[dict[str, Any]]
    pilots: list[int]  # those of the best mode
    cycle_seconds: float
    rounds: int  # 0 if the draws are the pilots'


class Checkpoint:
    """With no file, it keeps nothing."""

    def __init__(
        self, file: str | os.PathLike[str] | None, tracks: Tracks, settings: dict[str, Any]
    ) -> None:
        self.file = None if file is None else Path(file)
        identity = {"tracks": None if file is None else fingerprint(tracks), **settings}
        self._identity = json.loads(json.dumps(identity, default=float))
        if self.file is not None and not self.file.parent.is_dir():
            raise FileNotFoundError(
                f"checkpoint is {self.file}, but there is no folder {self.file.parent}. Create it."
            )

    def write(self, idata: Trace, progress: Progress) -> None:
        if self.file is not None:
            text = json.dumps({"identity": self._identity, "progress": progress._asdict()})
            save(make_trace(groups(idata), {CHECKPOINT_ATTRIBUTE: text}), self.file)

    def read(self, resume: bool, random_seed: Any) -> tuple[Trace, Progress] | None:
        """None if there is nothing to go on from. A `random_seed` of None suits any checkpoint."""
        if self.file is None and resume:
            raise ValueError("resume=True needs checkpoint=, the file to go on from.")
        if self.file is None or not self.file.exists():
            return None
        if not resume:
            raise FileExistsError(
                f"{self.file} exists. Pass resume=True to go on from it, or delete it."
            )
        idata = load(self.file)
        if CHECKPOINT_ATTRIBUTE not in idata.attrs:
            raise ValueError(f"{self.file} is not a checkpoint. Give another file as checkpoint=.")
        stored = json.loads(idata.attrs[CHECKPOINT_ATTRIBUTE])
        progress, ours = Progress(**stored["progress"]), self._identity.copy()
        theirs = stored["identity"] | {"random_seed": progress.random_seed}
        ours["random_seed"] = progress.random_seed if random_seed is None else random_seed
        for name in (name for name in ours if ours[name] != theirs.get(name)):
            what = f"{name} = {theirs.get(name)!r}, not {ours[name]!r}"
            what = f"other {name}" if name in ("tracks", "covariates", "habitat") else what
            raise ValueError(
                f"{self.file} is from a fit with {what}. "
                "Resume with the same data and settings, or delete it to start again."
            )
        return make_trace(groups(idata)), progress
