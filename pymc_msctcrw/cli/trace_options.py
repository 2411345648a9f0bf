"""The options of the commands that start from a saved fit."""

import argparse
from pathlib import Path

TRACE = "trace.nc"


def add_options(parser: argparse.ArgumentParser, default_out: str) -> None:
    parser.add_argument("--name", help="which CTCRW, if the model has several")
    parser.add_argument(
        "--out", type=Path, metavar="PATH", help=f"a file or a folder (default: {default_out})"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier file")


def trace_file(path: Path) -> Path:
    """The path itself, or the trace in a folder of results."""
    if not path.is_dir():
        return path
    if (path / TRACE).is_file():
        return path / TRACE
    inner = ", ".join(str(file.parent) for file in sorted(path.glob(f"*/{TRACE}")))
    cure = f"Choose one of {inner}" if inner else "Give the --out folder of a fit, or a trace file"
    raise FileNotFoundError(f"{path} has no {TRACE}. {cure}.")


def out_file(out: Path, default_name: str, trace: Path) -> Path:
    """`out` is a folder if there is one of that name, or if it has no extension."""
    file = out / default_name if out.is_dir() or not out.suffix else out
    if file.exists() and trace.exists() and file.samefile(trace):
        raise ValueError(f"--out {out} is the saved fit itself. Choose another --out.")
    return file
