"""`msctcrw decode`."""

import argparse
from pathlib import Path
from typing import Any

from ..answers.decoding import decode
from ..results.diagnosis import diagnose
from ..results.formulas import designs_of
from ..results.netcdf import load
from ..results.trace import Fit, open_fit
from . import covariate_options, trace_options, track_options
from .fit_files import FILES, write_results
from .output import check_folder


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "decode",
        help="find states and positions in new tracks, from a saved fit",
        description="Find states and positions in new tracks, with the parameters of a saved fit. "
        "It writes the same files as fit.",
    )
    trace_options.add_trace(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="the new tracks")
    parser.add_argument("--name", help="which CTCRW, if the model has several")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--draws", type=int, default=400, help="over all chains (default: 400)")
    covariate_options.add_sources(parser)
    track_options.add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    trace = trace_options.trace_file(arguments.trace)
    trace_options.require_other_file(arguments.out / trace_options.TRACE, trace)
    check_folder(arguments.out, FILES, arguments.overwrite)
    fitted = open_fit(load(trace), arguments.name)
    tracks = covariate_options.add_covariates(
        track_options.prepare(track_options.read(arguments), arguments), arguments
    )
    needed = [name for design in designs_of(fitted).values() for name in design.covariates]
    tracks = covariate_options.with_sun_for(tracks, needed)
    print(tracks, end="\n\n", flush=True)
    fit = Fit(decode(fitted, tracks, draws=arguments.draws), None)
    diagnosis = diagnose(fit)
    diagnosis.show()
    write_results(fit, diagnosis, arguments.out, arguments.overwrite)
