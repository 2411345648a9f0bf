"""Parsing the command line, and turning every failure into one line."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from ..results.notices import is_for_the_user
from . import answers, decode, fit, inspect, occurrence, predict, report, track_options

INTERRUPTED = 130


def _say(kind: str, message: object) -> None:
    print(f"msctcrw: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message}. See {self.prog} --help.")
        raise SystemExit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="msctcrw", description="Infer behavioural states from animal tracks.")
    parser.add_argument("--version", action="version", version=version("pymc_msctcrw"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (inspect, fit, predict, report, answers, occurrence, decode):
        command.add_command(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if "settle" in arguments:  # what argparse cannot sort out by itself
        arguments.settle(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    said: set[str] = set()

    def collect(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        if is_for_the_user(message, category) and str(message) not in said:
            said.add(str(message))
            _say("warning", track_options.in_flags(str(message)))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)  # whatever PYTHONWARNINGS says
            warnings.showwarning = collect
            return arguments.run(arguments) or 0
    except KeyboardInterrupt as interrupt:
        _say("interrupted", str(interrupt) or "nothing was written.")
        return INTERRUPTED
    except (ValueError, OSError) as error:
        _say("error", track_options.in_flags(str(error)))
        return 1
    except Exception as error:
        _say("error", f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}")
        return 1
