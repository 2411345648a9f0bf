"""One animal's fit: what identifies it, and running it on a worker."""

import hashlib
import json
import threading
import warnings
from typing import Any

from ..._compat import Trace
from ...results.notices import is_for_the_user
from ...results.trace import Fit
from ...tracks.inside import covariate_digest, fingerprint
from ...tracks.tracks import Tracks
from ..fit import fit
from .children import Children
from .saved_fits import stamp
from .settings import Settings

TraceOrFailure = (
    Trace | str
)  # text is the cause of a failure: not every exception survives a pickle


def cause(error: BaseException) -> str:
    kind, message = type(error).__name__, str(error)
    if isinstance(error, ValueError | ChildProcessError) and message:
        return message
    return f"{kind}: {message}" if message else kind


def _fingerprint(tracks: Tracks, settings: Settings) -> str:
    text = settings.describe() + fingerprint(tracks) + covariate_digest(tracks, settings.columns)
    return hashlib.sha256(text.encode()).hexdigest()


def _seed(animal: str, random_seed: int | None) -> int | None:
    if random_seed is None:
        return None
    return int.from_bytes(hashlib.sha256(json.dumps([random_seed, animal]).encode()).digest()[:4])


def _worth_passing_on(caught: list[warnings.WarningMessage]) -> list[str]:
    messages = (str(w.message) for w in caught if is_for_the_user(w.message, w.category))
    return list(dict.fromkeys(messages))


class Job:
    """It touches no file, because a cluster's workers may not share the caller's."""

    def __init__(self, tracks: Tracks, settings: Settings) -> None:
        (self.animal,) = tracks.animals
        self.fingerprint = _fingerprint(tracks, settings)
        self.tracks, self._settings = tracks, settings
        seed = _seed(self.animal, settings.random_seed)
        self._options: dict[str, Any] = settings.options | {"random_seed": seed}

    def has_settings_of(self, fingerprint: str, tracks: Tracks) -> bool:
        """Whether the fit with this fingerprint, of those tracks, had the same settings."""
        return fingerprint == _fingerprint(tracks, self._settings)

    def has_covariates_of(self, tracks: Tracks) -> bool:
        columns = self._settings.columns
        return covariate_digest(tracks, columns) == covariate_digest(self.tracks, columns)

    def run(self, children: Children) -> TraceOrFailure:
        """Other threads may be fitting too, so only a main thread does the work itself."""
        if threading.current_thread() is threading.main_thread():
            return self._run_here()
        return children.call(self._run_here)

    def _run_here(self) -> TraceOrFailure:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                idata = fit(self.tracks, **self._options)
        except Exception as error:
            return cause(error)
        if Fit(idata, None).settings["interrupted"]:  # a short trace must not pass as done
            raise KeyboardInterrupt
        stamp(idata, self.animal, self.fingerprint, _worth_passing_on(caught))
        return idata
