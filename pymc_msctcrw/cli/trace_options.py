"""The options of the commands that start from a saved fit."""

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..results.geojson import points, write_geojson
from ..results.netcdf import load
from ..results.safe_files import write_csv
from ..results.trace import Fit, open_fit
from .output import check_folder, write_all

TRACE = "trace.nc"


def add_trace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a saved fit, or its folder")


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


def require_other_file(file: Path, trace: Path) -> None:
    if file.exists() and trace.exists() and file.samefile(trace):
        raise ValueError(f"{file} is the saved fit itself. Choose another --out.")


def fit_and_file(arguments: argparse.Namespace, default_name: str) -> tuple[Fit, Path]:
    """--out is a folder if there is one of that name, or if it has no extension."""
    trace = trace_file(arguments.trace)
    fit, out = open_fit(load(trace), arguments.name), arguments.out or trace.parent
    file = out / default_name if out.is_dir() or not out.suffix else out
    require_other_file(file, trace)
    check_folder(file.parent, [file.name], arguments.overwrite)
    return fit, file


def write_table(
    default_name: str, make: Callable[[Fit, Any], pd.DataFrame], arguments: argparse.Namespace
) -> None:
    """As CSV, or as GeoJSON if it has positions and --out ends in .geojson."""
    if arguments.out is None:
        fit = open_fit(load(trace_file(arguments.trace)), arguments.name)
        with suppress(BrokenPipeError):  # the reader, such as head, has had enough
            write_csv(make(fit, arguments), sys.stdout)
        return
    fit, file = fit_and_file(arguments, default_name)
    for_gis = file.suffix.lower() == ".geojson"
    if for_gis and fit.tracks.crs is None:
        raise ValueError(
            f"--out {file}: GeoJSON needs longitudes and latitudes, and these tracks have no "
            "coordinate system. Write a .csv, or fit again with --source-crs."
        )
    table = make(fit, arguments)
    if for_gis and not {"lon", "lat", "vx"} <= set(table):
        raise ValueError(f"--out {file}: this table has no positions. Write a .csv.")
    write = partial(write_geojson, points(table)) if for_gis else partial(write_csv, table)
    write_all(file.parent, {file.name: write}, arguments.overwrite)
