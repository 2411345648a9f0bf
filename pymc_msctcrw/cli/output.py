"""The folder that a command writes its results to."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from ..results.safe_files import replacing


def check_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Called before the work as well as after it, so that a refusal costs no time."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise OSError(
            f"--out {folder}: {nearest} is not a folder that you can write to. Choose another."
        )
    for name in names:
        if (folder / name).is_dir():
            raise OSError(f"{folder / name} is a folder. Move it, or choose another --out.")
        if (folder / name).exists() and not overwrite:
            raise OSError(f"{folder / name} exists. Pass --overwrite, or choose another --out.")


def write_all(
    folder: Path, writers: Mapping[str, Callable[[Path], object]], overwrite: bool
) -> None:
    """No file appears until every one has been written."""
    check_folder(folder, writers, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        for name, write in writers.items():
            write(stack.enter_context(replacing(folder / name)))
    print(f"Wrote {', '.join(writers)} to {'this folder' if folder == Path() else folder}")


def write_text(text: str, file: Path) -> None:
    file.write_text(text, encoding="utf-8")
