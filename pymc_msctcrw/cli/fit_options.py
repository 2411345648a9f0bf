"""The options of `msctcrw fit`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from . import covariate_options, track_options

NOT_CONVERGED = 3  # an exit status
_PASSED_ON = (
    "errors",
    "error_sd",
    "states_by",
    "state_names",
    "pooling",
    "flow",
    "known_states",
    "max_time",
    "draws",
    "tune",
    "chains",
)


def add_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help="the tracks")
    source.add_argument("--example", action="store_true", help="fit a simulated track instead")
    parser.add_argument(
        "--states",
        nargs="+",
        default=["2"],
        metavar="N",
        help="how many; give several numbers to fit each and compare them (default: 2)",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the results here")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--resume", action="store_true", help="go on with an unfinished fit in DIR")
    parser.add_argument(
        "--strict",
        action="store_true",
        help=f"exit with {NOT_CONVERGED} if a fit has not converged",
    )
    parser.add_argument(
        "--states-by",
        choices=["movement", "speed"],
        help="what tells states apart; use speed for very frequent fixes (default: movement)",
    )
    parser.add_argument("--state-names", nargs="+", metavar="NAME", help="slowest first")
    parser.add_argument(
        "--errors",
        choices=["robust", "stated"],
        help="allow for wild fixes and learn the errors' size, or trust the file (default: robust)",
    )
    parser.add_argument(
        "--error-sd",
        type=float,
        metavar="KM",
        help="SD of the fixes that state no error; 0 for exact fixes (default: estimate it)",
    )
    parser.add_argument(
        "--pooling",
        choices=["complete", "partial"],
        help="animals share their parameters, or vary about a common mean (default: complete)",
    )
    each = parser.add_argument_group("many animals")
    each.add_argument(
        "--each", action="store_true", help="fit every animal by itself; run it again to resume"
    )
    each.add_argument(
        "--scheduler", metavar="ADDRESS", help="fit them on this Dask cluster (default: here)"
    )
    covariate_options.add_options(parser)
    track_options.add_options(parser)
    sampling = parser.add_argument_group("sampling")
    sampling.add_argument(
        "--draws", type=int, help="for each chain (default: until they converge, or --max-time)"
    )
    sampling.add_argument("--tune", type=int, default=500, help="for each chain (default: 500)")
    sampling.add_argument("--chains", type=int, default=4, help="default: 4")
    sampling.add_argument("--cores", type=int, help="default: up to 4, or all with --each")
    sampling.add_argument("--seed", type=int, help="for a repeatable fit")
    sampling.add_argument(
        "--max-time", metavar="DURATION", help="for each fit without --draws (default: 10min)"
    )
    # Scripts may use these abbreviations, which other options would now make ambiguous.
    parser.add_argument("--r", dest="resume", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--str", dest="strict", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--p", dest="pooling", help=argparse.SUPPRESS)
    parser.set_defaults(settle=partial(_settle, parser))


def _settle(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    """--states and --state-names take every word after them, and the last may be FILE."""
    words, names = arguments.states, arguments.state_names or []
    if arguments.file is None and not arguments.example and names and Path(names[-1]).is_file():
        arguments.file = Path(names.pop())
    if len(names) == 1 and words != ["1"]:
        arguments.state_names = names[0].split(",")
    if arguments.file is None and not arguments.example:
        if len(words) == 1 or (words[-1].isdigit() and not Path(words[-1]).is_file()):
            parser.error("one of the arguments FILE --example is required")
        arguments.file = Path(words.pop())
    try:
        arguments.states = sorted({int(word) for word in words})
    except ValueError:
        parser.error(f"argument --states: {' '.join(words)!r} must be whole numbers")


def keywords_for_fit(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, but for the formulas. The rest keep `fit`'s defaults."""
    given = {keyword: getattr(arguments, keyword) for keyword in _PASSED_ON}
    given["streams"] = arguments.streams and dict(arguments.streams)
    return {keyword: value for keyword, value in given.items() if value is not None}
