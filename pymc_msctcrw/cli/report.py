"""`msctcrw report`."""

import argparse
from functools import partial
from typing import Any

from ..reporting.page import render
from ..results.diagnosis import diagnose
from . import trace_options
from .output import write_all, write_text

REPORT = "report.html"


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "report",
        help="write the HTML report of a saved fit",
        description="Write the HTML report of a saved fit.",
    )
    trace_options.add_trace(parser)
    trace_options.add_options(parser, f"{REPORT} beside the trace")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    fit, file = trace_options.fit_and_file(arguments, REPORT)
    diagnosis = diagnose(fit)
    diagnosis.show()
    page = render(fit, diagnosis)
    write_all(file.parent, {file.name: partial(write_text, page)}, arguments.overwrite)
