"""`msctcrw report`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ..reporting.page import render
from ..results.diagnosis import diagnose
from ..results.netcdf import load
from ..results.trace import Fit
from . import trace_options
from .output import check_folder, write_all, write_text

REPORT = "report.html"


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "report",
        help="write the HTML report of a saved fit",
        description="Write the HTML report of a saved fit.",
    )
    parser.add_argument("trace", type=Path, metavar="TRACE", help="a saved fit, or its folder")
    trace_options.add_options(parser, f"{REPORT} beside the trace")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    trace = trace_options.trace_file(arguments.trace)
    idata = load(trace)
    file = trace_options.out_file(arguments.out or trace.parent, REPORT, trace)
    check_folder(file.parent, [file.name], arguments.overwrite)
    fit = Fit(idata, arguments.name)
    diagnosis = diagnose(fit)
    diagnosis.show()
    page = render(fit, diagnosis)
    write_all(file.parent, {file.name: partial(write_text, page)}, arguments.overwrite)
