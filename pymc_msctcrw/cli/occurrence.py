"""`msctcrw occurrence`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from ..answers.exporting import write_contours, write_geotiff
from ..answers.occurrence import occurrence
from ..answers.regions import contours
from . import trace_options
from .output import check_folder, write_all


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "occurrence",
        help="where the animals were, as a GeoTIFF and its contours as GeoJSON",
        description="From a saved fit: where the animals were while they were tracked. --out may "
        "be a folder for both files, or one file that ends in .tif or .geojson.",
    )
    trace_options.add_trace(parser)
    parser.add_argument("--state", help="only the time in this state")
    parser.add_argument("--animal", help="only this animal")
    parser.add_argument("--cell", type=float, metavar="KM", help="default: up to 400 across")
    parser.add_argument(
        "--levels", nargs="+", type=float, default=[0.5, 0.95], help="default: 0.5 0.95"
    )
    trace_options.add_options(parser, "beside the trace")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    fit, file = trace_options.fit_and_file(arguments, "occurrence.tif")
    names = [file.name] if file == arguments.out else [file.name, "occurrence.geojson"]
    if file.suffix.lower() not in (".tif", ".tiff", ".geojson"):
        raise ValueError(
            f"--out is {file}. Give a folder, or a file that ends in .tif or .geojson."
        )
    check_folder(file.parent, names, arguments.overwrite)
    grid = occurrence(fit, state=arguments.state, animal=arguments.animal, cell=arguments.cell)
    regions = contours(grid, arguments.levels)
    print(regions[["level", "area"]].to_string(index=False, float_format="{:.4g}".format))
    print(f"The cells are {grid.attrs['cell']:g} wide.")
    writers = {
        name: partial(write_contours, regions)
        if Path(name).suffix.lower() == ".geojson"
        else partial(write_geotiff, grid)
        for name in names
    }
    write_all(file.parent, writers, arguments.overwrite)
