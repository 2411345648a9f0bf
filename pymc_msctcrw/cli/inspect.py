"""`msctcrw inspect`."""

import argparse
from pathlib import Path
from typing import Any

from . import reading


def add_command(commands: Any) -> None:
    about = "show how a tracking file is read, without fitting it"
    parser = commands.add_parser("inspect", help=about, description=f"{about.capitalize()}.")
    parser.add_argument("file", type=Path, metavar="FILE", help="the tracks")
    reading.add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    print(reading.prepare(reading.read(arguments), arguments))
