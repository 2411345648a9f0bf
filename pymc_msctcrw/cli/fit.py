"""`msctcrw fit`."""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..example import TRUTH, example_tracks
from ..fitting.fit import fit
from ..results.files import write_csv
from ..results.reading import Fit
from ..results.states import state_probabilities
from ..results.storage import save
from ..results.summary import summary
from . import reading
from .output import check_folder, write_all

_FILES = ("summary.csv", "state_probabilities.csv", "trace.nc")


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "fit", help="fit a tracking file", description="Fit a tracking file."
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help="the tracks")
    source.add_argument("--example", action="store_true", help="fit a simulated track instead")
    parser.add_argument("--states", type=int, default=2, metavar="N", help="default: 2")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the results here")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument(
        "--error-sd",
        type=float,
        metavar="KM",
        help="SD of the fixes that state no error; 0 for exact fixes (default: estimate it)",
    )
    reading.add_options(parser)
    sampling = parser.add_argument_group("sampling")
    sampling.add_argument(
        "--draws", type=int, help="for each chain (default: 1000, or more if needed)"
    )
    sampling.add_argument("--tune", type=int, default=500, help="for each chain (default: 500)")
    sampling.add_argument("--chains", type=int, default=4, help="default: 4")
    sampling.add_argument("--cores", type=int, help="default: up to 4")
    sampling.add_argument("--seed", type=int, help="for a repeatable fit")
    parser.set_defaults(run=run)


def format_summary(table: pd.DataFrame) -> str:
    formats = {"ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}"}
    formatters = {column: formats.get(column, "{:.4g}").format for column in table}
    return table.to_string(formatters=formatters, na_rep="")


def run(arguments: argparse.Namespace) -> None:
    if arguments.out is not None:
        check_folder(arguments.out, _FILES, arguments.overwrite)
    tracks = reading.prepare(
        example_tracks() if arguments.example else reading.read(arguments), arguments
    )
    print(tracks, end="\n\n", flush=True)
    idata = fit(
        tracks,
        arguments.states,
        error_sd=arguments.error_sd,
        draws=arguments.draws,
        tune=arguments.tune,
        chains=arguments.chains,
        cores=arguments.cores,
        random_seed=arguments.seed,
        progressbar=sys.stdout.isatty(),
        compute_convergence_checks=False,
    )
    table = summary(idata)
    print(format_summary(table), end="\n\n")
    if arguments.example:
        print("Simulated from", ", ".join(f"{name} = {value}" for name, value in TRUTH.items()))
    elif tracks._dated and tracks.crs is not None:
        print("Units: kilometres and hours.")

    if arguments.out is None:
        print("Nothing was written. Pass --out DIR to keep the results.")
    else:
        writers = (
            partial(write_csv, table.rename_axis("parameter").reset_index()),
            partial(write_csv, state_probabilities(idata)),
            partial(save, idata),
        )
        write_all(arguments.out, dict(zip(_FILES, writers, strict=True)), arguments.overwrite)
    result = Fit(idata, None)
    if result.settings["interrupted"]:
        chains, draws = result.shape
        raise KeyboardInterrupt(f"the results are from {chains} chain(s) of {draws} draws.")
