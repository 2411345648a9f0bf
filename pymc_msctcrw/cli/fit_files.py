"""The files that `msctcrw fit` writes for one fit."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from ..reporting.page import render
from ..results.diagnosis import Diagnosis
from ..results.effects import covariates_of, effect_table
from ..results.estimates import estimates
from ..results.fix_errors import errors_if_known, is_wild
from ..results.geojson import fix_points, track_lines, write_geojson
from ..results.netcdf import save
from ..results.safe_files import write_csv
from ..results.states import state_probabilities
from ..results.trace import Fit
from .output import write_all, write_text
from .predict import PREDICTIONS
from .report import REPORT
from .trace_options import TRACE

SUMMARY, PROBABILITIES, COMPARISON = "summary.csv", "state_probabilities.csv", "comparison.csv"
ERRORS, POINTS, LINES = "fix_errors.csv", "fixes.geojson", "track.geojson"
EFFECTS = "effects.csv"
FILES = (SUMMARY, PROBABILITIES, EFFECTS, ERRORS, TRACE, REPORT, POINTS, LINES)
INTERRUPTED = "interrupted"  # a folder, for draws that must not replace an earlier fit


def warn_of_leftovers(folder: Path, written: Iterable[str]) -> None:
    """Results of an earlier fit could be taken for this one's."""
    known = {
        *FILES,
        PREDICTIONS,
        COMPARISON,
        INTERRUPTED,
        *(path.name for path in folder.glob("states_[0-9]*")),
    }
    if left := sorted(name for name in known - set(written) if (folder / name).exists()):
        warnings.warn(
            f"{folder} still holds {', '.join(left)} from an earlier run. Move or delete what "
            "does not belong with these results.",
            stacklevel=1,
        )


def write_results(fit: Fit, diagnosis: Diagnosis, folder: Path, overwrite: bool) -> None:
    """The draws took long to make, so they are written first."""
    probabilities = state_probabilities(fit)
    first: dict[str, Callable[[Path], object]] = {
        SUMMARY: partial(write_csv, estimates(fit).rename_axis("parameter").reset_index()),
        PROBABILITIES: partial(write_csv, probabilities),
        TRACE: partial(save, fit.idata),
    }
    write_all(folder, first, overwrite)
    writers: dict[str, Callable[[Path], object]] = {}
    try:
        if curves := {name: effect_table(fit, name) for name in covariates_of(fit)}:
            table = pd.concat(curves, names=["covariate"]).reset_index("covariate")
            writers[EFFECTS] = partial(write_csv, table)
        errors = errors_if_known(fit)
        assert errors is not None  # fit keeps all that they need
        writers[ERRORS] = partial(write_csv, errors)
        if fit.tracks.crs is None:
            print("No GeoJSON is written, as the tracks have no coordinate system.")
        else:
            # Not p_wild, as a property that begins with p_ is a state's.
            columns = {"error_distance": errors["distance"], "wild_chance": errors["p_wild"]}
            fixes = fix_points(fit.tracks, probabilities, **columns, wild=is_wild(errors))
            writers[POINTS] = partial(write_geojson, fixes)
            writers[LINES] = partial(write_geojson, track_lines(fit.tracks, is_wild(errors)))
        writers[REPORT] = partial(write_text, render(fit, diagnosis))
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"make the report with: msctcrw report {folder}") from None
    finally:
        if writers:
            write_all(folder, writers, overwrite)
        warn_of_leftovers(folder, first | writers)
