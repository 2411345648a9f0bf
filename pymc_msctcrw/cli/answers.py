"""The commands that make one table or picture from a saved fit."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..answers.budget import activity_budget
from ..answers.distance import distance
from ..answers.forecast import forecast
from ..maps.embedding import plot_map
from ..plots.checks import plot_checks
from ..results.effects import effects
from ..results.trace import Fit
from . import trace_options
from .output import write_all, write_text

_BY = "animal, day, hour (UTC) or a column of the tracks; may be repeated"


def _command(commands: Any, name: str, purpose: str, default_out: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=purpose, description=f"From a saved fit: {purpose}.")
    trace_options.add_trace(parser)
    trace_options.add_options(parser, default_out)
    return parser


def _table_command(
    commands: Any, name: str, purpose: str, make: Callable[[Fit, Any], pd.DataFrame]
) -> argparse.ArgumentParser:
    parser = _command(commands, name, purpose, "standard output")
    parser.set_defaults(run=partial(trace_options.write_table, f"{name}.csv", make))
    return parser


def _run_checks(arguments: argparse.Namespace) -> None:
    fit, file = trace_options.fit_and_file(arguments, "checks.png")
    plot_checks(fit, ax=(figure := Figure()))
    write = partial(figure.savefig, format=file.suffix[1:], dpi=200)
    write_all(file.parent, {file.name: write}, arguments.overwrite)


def _run_map(arguments: argparse.Namespace) -> None:
    fit, file = trace_options.fit_and_file(arguments, "map.html")
    write_all(
        file.parent, {file.name: partial(write_text, plot_map(fit).html)}, arguments.overwrite
    )


def _by(fit: Fit, arguments: argparse.Namespace) -> list[str]:
    """A comma separates names too, unless it is part of a column's."""
    columns = set(fit.tracks.to_frame())
    return [
        key
        for text in arguments.by or ()
        for key in ([text] if text in columns else text.split(","))
    ]


def add_command(commands: Any) -> None:
    parser = _table_command(
        commands,
        "budget",
        "the share of time in each state",
        lambda fit, given: activity_budget(fit, by=_by(fit, given)),
    )
    parser.add_argument("--by", action="append", help=_BY)

    parser = _table_command(
        commands,
        "distance",
        "the distance travelled in each state",
        lambda fit, given: distance(fit, by=_by(fit, given), by_state=not given.total),
    )
    parser.add_argument("--by", action="append", help=_BY)
    parser.add_argument("--total", action="store_true", help="over all the states")

    parser = _table_command(
        commands,
        "effects",
        "each state's budget, dwell, nu and tau against a covariate",
        lambda fit, given: effects(fit, given.covariate, values=given.values),
    )
    parser.add_argument("covariate", metavar="COVARIATE", help="a column that a formula names")
    parser.add_argument("--values", nargs="+", type=float, help="default: across its range")

    parser = _table_command(
        commands,
        "forecast",
        "positions and states after each animal's last fix",
        lambda fit, given: forecast(fit, given.horizon, every=given.every),
    )
    parser.add_argument("--horizon", required=True, metavar="DURATION", help="such as 2D")
    parser.add_argument("--every", metavar="DURATION", help="default: the usual time between fixes")

    purpose = "a figure of the fixes beside simulated tracks"
    _command(commands, "checks", purpose, "checks.png beside the trace").set_defaults(
        run=_run_checks
    )
    _command(commands, "map", "the interactive map", "map.html beside the trace").set_defaults(
        run=_run_map
    )
