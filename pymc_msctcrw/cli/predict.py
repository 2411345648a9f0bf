"""`msctcrw predict`."""

import argparse
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..results.prediction import predict
from ..results.states import state_probabilities
from ..results.trace import Fit
from ..tracks.spreadsheet_text import as_written
from . import trace_options

PREDICTIONS = "predictions.csv"


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "predict",
        help="estimate positions, velocities and states from a saved fit",
        description="Estimate positions, velocities and states from a saved fit, at the rows of "
        "its tracks by default. The result is CSV, or GeoJSON if --out ends in .geojson.",
    )
    parser.add_argument(
        "trace", nargs="?", type=Path, metavar="TRACE", help="a saved fit, or its folder"
    )
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--every", metavar="DURATION", help="on a grid, such as 30min")
    when.add_argument(
        "--times",
        nargs="+",
        metavar="TIME",
        help="times such as 2008-04-09T15:00 (UTC), or a CSV file with the columns time and, "
        "for several animals, animal",
    )
    parser.add_argument("--animal", help="only this animal")
    parser.add_argument("--draws", type=int, help="use this many, evenly spaced (default: all)")
    trace_options.add_options(parser, "standard output")
    run = partial(trace_options.write_table, PREDICTIONS, _predictions)
    parser.set_defaults(run=run, settle=partial(_settle, parser))


def _settle(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    """--times takes every word after it, and the last may be TRACE."""
    if arguments.trace is None:
        if len(arguments.times or ()) < 2:
            parser.error("the following arguments are required: TRACE")
        arguments.trace = Path(arguments.times.pop())


def _read_times(file: Path) -> pd.DataFrame:
    """As text, so that an animal called 007 or NA keeps its name."""
    try:
        table = pd.read_csv(file, dtype=str, keep_default_na=False, na_values={"time": [""]})
    except ValueError as error:
        raise ValueError(f"--times {file} cannot be read ({error}). Give a UTF-8 CSV.") from None
    if "time" not in table:
        raise ValueError(f'--times {file} has the columns {list(table)}. Call one of them "time".')
    return table.assign(animal=table["animal"].map(as_written)) if "animal" in table else table


def _when(words: list[str] | None, animal: str | None) -> dict[str, Any]:
    """The `times` and `animal` to ask for."""
    if words is None:
        return {"animal": animal}
    file = Path(words[0])
    is_file = len(words) == 1 and (file.suffix.lower() == ".csv" or file.is_file())
    table = _read_times(file) if is_file else pd.DataFrame({"time": words})
    with suppress(ValueError):  # what is not a number is a date
        table["time"] = table["time"].astype(float)
    if "animal" not in table:
        return {"times": table["time"], "animal": animal}
    if animal is not None and animal not in set(table["animal"]):
        raise ValueError(f"--times {file} has no rows for {animal!r}. Check --animal.")
    return {"times": table if animal is None else table[table["animal"] == animal]}


def _predictions(fit: Fit, arguments: argparse.Namespace) -> pd.DataFrame:
    query = _when(arguments.times, arguments.animal) | {"every": arguments.every}
    positions = predict(fit, draws=arguments.draws, **query)
    return positions.join(state_probabilities(fit, **query).drop(columns=["animal", "time"]))
