"""The saved fits of a study: their file names, what marks them as done, and reading them."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..._compat import Trace, groups
from ...results.netcdf import load

_ATTRIBUTE = "pymc_msctcrw_each"
_LONGEST_STEM = 40


def file_name(animal: str) -> str:
    """Safe on every system. The hash keeps apart names such as "a/b", "a b" and "A b"."""
    stem = "_".join(re.findall("[A-Za-z0-9]+", animal))[:_LONGEST_STEM] or "animal"
    return f"{stem}-{hashlib.sha256(json.dumps(animal).encode()).hexdigest()[:12]}.nc"


def _checksum(idata: Trace) -> str:
    """Of the draws and the data. netCDF does not notice damage to an uncompressed array."""
    digest, datasets = hashlib.sha256(), groups(idata)
    for group in ("posterior", "constant_data"):
        for name in sorted(datasets[group], key=str):
            digest.update(datasets[group][name].to_numpy().tobytes())
    return digest.hexdigest()


def stamp(idata: Trace, animal: str, fingerprint: str, messages: list[str]) -> None:
    record = {
        "animal": animal,
        "fingerprint": fingerprint,
        "checksum": _checksum(idata),
        "warnings": messages,
    }
    idata.attrs = {**idata.attrs, _ATTRIBUTE: json.dumps(record)}


def stamped_warnings(idata: Trace) -> list[str]:
    return json.loads(idata.attrs[_ATTRIBUTE])["warnings"]


def stamped_fingerprint(idata: Trace) -> str:
    return json.loads(idata.attrs[_ATTRIBUTE])["fingerprint"]


def load_if_whole(file: Path) -> Trace | None:
    """None if the file is missing or damaged."""
    try:
        idata = load(file)
        is_whole = json.loads(idata.attrs[_ATTRIBUTE])["checksum"] == _checksum(idata)
    except MemoryError:
        raise
    except Exception:  # damage can surface as almost any error
        return None
    return idata if is_whole else None


class Fits(Mapping[str, Trace]):
    """Each fitted animal's trace. It is read from its file at every look-up, to spare memory.

    Attributes
    ----------
    files : dict of str to Path
        Where each fitted animal is saved.
    warnings : dict of str to list of str
        The warnings of each fit that gave any.
    failures : dict of str to str
        The cause for each animal that has no fit.
    """

    def __init__(
        self,
        folder: Path,
        fingerprints: dict[str, str],
        warnings: dict[str, list[str]],
        failures: dict[str, str],
    ) -> None:
        self._folder, self._fingerprints = folder, fingerprints
        self.files = {animal: folder / file_name(animal) for animal in fingerprints}
        self.warnings, self.failures = warnings, failures

    def __getitem__(self, animal: str) -> Trace:
        if animal in self.failures:
            raise KeyError(f"Animal {animal!r} was not fitted: {self.failures[animal]}")
        if animal not in self:
            raise KeyError(f"There is no animal {animal!r}. Use one of {list(self)}.")
        idata = load_if_whole(self.files[animal])
        if idata is None or stamped_fingerprint(idata) != self._fingerprints[animal]:
            raise ValueError(
                f"{self.files[animal]} no longer holds this fit of animal {animal!r}. Call "
                "fit_each again, with a separate out= for each choice of data and settings."
            )
        return idata

    def __contains__(self, animal: object) -> bool:
        return animal in self.files

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)

    def __repr__(self) -> str:
        return (
            f"<{len(self)} animal(s) fitted in {self._folder}, {len(self.warnings)} with warnings; "
            f"{len(self.failures)} failed>"
        )
