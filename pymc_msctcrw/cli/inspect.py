"""`msctcrw inspect`."""

import argparse
from pathlib import Path
from typing import Any

from . import track_options


def add_command(commands: Any) -> None:
    about = "show how a tracking file is read, without fitting it"
    parser = commands.add_parser("inspect", help=about, description=f"{about.capitalize()}.")
    parser.add_argument("file", type=Path, metavar="FILE", help="the tracks")
    track_options.add_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    print(track_options.prepare(track_options.read(arguments), arguments))
