"""The options that add covariates to the tracks, and that put them in the model."""

import argparse
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..model.stream_families import FAMILIES
from ..results.formulas import FORMULAS
from ..tracks.covariates.columns import SUN
from ..tracks.covariates.raster_files import as_raster, read_raster
from ..tracks.tracks import Tracks

_CHANGED = {"switching": "the rates of switching", "speed": "nu", "persistence": "tau"}


def _pair(text: str) -> tuple[str, str]:
    left, equals, right = text.rpartition("=")
    if not (left and equals and right):
        raise argparse.ArgumentTypeError(f"{text!r} must be two words joined by =")
    return left, right


def add_sources(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("adding covariates", "Each may be repeated.")
    group.add_argument(
        "--covariates",
        action="append",
        type=Path,
        metavar="CSV",
        help="join a table that has a column animal or time, or both",
    )
    group.add_argument(
        "--raster",
        action="append",
        type=_pair,
        metavar="NAME=FILE",
        help="add the value under each fix, from a GeoTIFF or netCDF; FILE:LAYER picks a layer",
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    group = parser.add_argument_group(
        "covariates in the model",
        'A formula is such as "~ cyclic(solar_hour, 24) + depth". solar_hour and sun_elevation '
        'are worked out for you. Repeat an option to compare its formulas; "~ 1" has no terms.',
    )
    for name in FORMULAS:
        group.add_argument(
            f"--{name}", action="append", metavar="FORMULA", help=f"for {_CHANGED[name]}"
        )
    group.add_argument(
        "--flow",
        nargs=3,
        metavar=("EAST", "NORTH", "UNIT"),
        help="two columns of wind or current, and m/s, cm/s, km/h or knots",
    )
    group.add_argument(
        "--streams",
        action="append",
        type=_pair,
        metavar="COLUMN=FAMILY",
        help=f"other data that follow the state: {', '.join(FAMILIES)}; may be repeated",
    )
    group.add_argument("--known-states", metavar="COLUMN", help="labels, empty where not known")

    group = parser.add_argument_group(
        "habitat and land, at the true position",
        "A FILE is a GeoTIFF or netCDF, where FILE:LAYER picks a layer, or polygons in GeoJSON.",
    )
    group.add_argument(
        "--habitat",
        action="append",
        type=_pair,
        metavar="NAME=FILE",
        help="a layer that changes the rates of switching; may be repeated",
    )
    mask = group.add_mutually_exclusive_group()
    mask.add_argument("--allowed", metavar="FILE", help="a map of where the animal can be")
    mask.add_argument("--forbidden", metavar="FILE", help="a map of where it cannot, such as land")


def _raster(text: str) -> Any:
    file, _, layer = text.rpartition(":")
    if Path(text).exists() or not Path(file).is_file():
        return text
    return read_raster(file, layer=int(layer) if layer.isdigit() else layer)


def habitat_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """For `fit`."""
    found: dict[str, Any] = {}
    if arguments.habitat:
        found["habitat"] = {name: as_raster(_raster(file)) for name, file in arguments.habitat}
    if arguments.allowed is not None:
        found["allowed"] = as_raster(_raster(arguments.allowed))
    if arguments.forbidden is not None:
        found["allowed"] = ~as_raster(_raster(arguments.forbidden))
    return found


def with_sun_for(tracks: Tracks, columns: Iterable[str]) -> Tracks:
    """If any of these columns is one of the sun's, and the tracks lack it."""
    return tracks.with_sun() if (set(SUN) & set(columns)) - set(tracks.to_frame()) else tracks


def add_covariates(tracks: Tracks, arguments: argparse.Namespace) -> Tracks:
    for table in arguments.covariates or ():
        tracks = tracks.with_covariates(table)
    for name, file in arguments.raster or ():
        tracks = tracks.with_raster(name, _raster(file))
    return tracks


def formula_sets(arguments: argparse.Namespace) -> list[dict[str, str]]:
    """Every combination of the formulas that were given."""
    given = {name: dict.fromkeys(texts) for name in FORMULAS if (texts := getattr(arguments, name))}
    return [dict(zip(given, each, strict=True)) for each in itertools.product(*given.values())]
