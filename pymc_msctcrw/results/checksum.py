"""A SHA-256 of a whole netCDF file, kept after its end, where netCDF readers do not look.

A comment on the root group says that there is one, so a file that has lost its end is not taken
for one that never had a checksum. An attribute would not do: xarray would carry it into any copy.
"""

import hashlib
from pathlib import Path
from typing import BinaryIO

import h5py

_MARK = b"pymc_msctcrw sha256 "
_TRAILER = len(_MARK) + hashlib.sha256().digest_size
_CHUNK = 2**20


def _trailer(stream: BinaryIO, size: int) -> bytes:
    """For the first `size` bytes."""
    digest = hashlib.sha256()
    stream.seek(0)
    for start in range(0, size, _CHUNK):
        digest.update(stream.read(min(_CHUNK, size - start)))
    return _MARK + digest.digest()


def seal(file: Path) -> None:
    with h5py.File(file, "r+") as root:
        root["/"].id.set_comment(b".", _MARK)
    with file.open("r+b") as stream:
        stream.write(_trailer(stream, file.stat().st_size))


def is_intact(file: Path, root: h5py.File) -> bool:
    """Also true of a file that was never sealed. `root` is the same file, open."""
    size = max(file.stat().st_size - _TRAILER, 0)
    with file.open("rb") as stream:
        stream.seek(size)
        found = stream.read()
        is_sealed = found.startswith(_MARK) or root["/"].id.get_comment(b".") == _MARK
        return not is_sealed or found == _trailer(stream, size)
