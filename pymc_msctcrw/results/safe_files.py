"""Writing files so that none is ever seen half-written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import pandas as pd

from ..tracks.spreadsheet_text import protected


@contextmanager
def replacing(file: str | os.PathLike[str]) -> Iterator[Path]:
    """A scratch path that becomes `file` if the block succeeds, and is removed if it does not."""
    target = Path(file)
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write {target}: no folder {target.parent}. Create it first."
        )
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        with scratch.open("rb+") as stream:  # or a power cut could leave the name on an empty file
            os.fsync(stream.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def remove_scratch(file: Path) -> None:
    """What a process that was killed in `replacing` has left."""
    for scratch in file.parent.glob(f".{file.name}.*.part"):
        scratch.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, file: Path | TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = table.select_dtypes(exclude=["number", "datetimetz", "bool"])
    safe = table.assign(**{str(name): column.map(protected) for name, column in text.items()})
    safe.rename(columns=protected).to_csv(file, index=False)
