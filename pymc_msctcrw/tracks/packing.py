"""Tracks as one matrix of numbers and a JSON header, which is what a trace can carry.

This is part of the saved format: see docs/format.md.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from .clock import from_clock
from .covariates.columns import OWN_COLUMNS, as_covariate, is_numeric
from .tracks import Provenance, Tracks

_TEXT = ("animal", "error_source")
_MOST_LEVELS = 100  # text with more is a note or a time, and no covariate


def _covariates(frame: pd.DataFrame) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The input's other columns as numbers, and the levels of those that are factors."""
    numbers, levels = {}, {}
    for name, column in frame.items():
        if not isinstance(name, str) or name in OWN_COLUMNS or column.dtype.kind in "mMc":
            continue
        try:
            values = as_covariate(column)
        except TypeError:  # such as lists, which cannot be levels
            continue
        if is_numeric(values):
            numbers[name] = values
        elif values.nunique() <= _MOST_LEVELS:
            numbers[name], found = pd.factorize(values)
            levels[name] = found.tolist()
    return numbers, levels


def pack(tracks: Tracks) -> tuple[NDArray[np.float64], dict[str, Any]]:
    provenance, clock = tracks._provenance, tracks._layout.clock
    columns = OWN_COLUMNS if tracks.crs is not None else OWN_COLUMNS[:-2]
    frame, labels = tracks._frame[columns].copy(), {}
    for name in _TEXT:
        frame[name], values = pd.factorize(frame[name])
        labels[name] = values.tolist()
    epoch = int(clock.min()) if tracks._dated else None
    frame["time"] = clock - (epoch or 0)  # whole microseconds are exact for 285 years
    others, levels = _covariates(tracks._frame)
    header = {
        "columns": [*columns, *others],
        "labels": labels,
        "levels": levels,
        "epoch": epoch,
        "crs": None if tracks.crs is None else tracks.crs.srs,
        "longitudes_to_360": provenance.longitudes_to_360,
        "dropped": {
            why: rows.tolist() for why, rows in provenance.dropped.groupby("reason")["row"]
        },
        "notes": list(provenance.notes),
    }
    return np.column_stack([frame.to_numpy(float), *others.values()]), header


def unpack(matrix: NDArray[np.float64], header: dict[str, Any]) -> Tracks:
    frame = pd.DataFrame(matrix, columns=header["columns"])
    frame = frame.astype({"row": "int64", "segment": "int64"})
    for name in _TEXT:
        frame[name] = pd.Index(header["labels"][name])[frame[name].to_numpy(np.int64)]
    for name, levels in header.get("levels", {}).items():  # formats 1 and 2 have none
        values = np.array([*levels, np.nan], object)[frame[name].to_numpy(np.int64)]
        # As a category, levels such as "1" and "2" stay a factor.
        frame[name] = pd.Series(values, dtype="category" if isinstance(levels[0], str) else object)
    if header["epoch"] is not None:
        frame["time"] = from_clock(frame["time"].to_numpy(np.int64) + header["epoch"])
    pairs = sorted((row, why) for why, rows in header["dropped"].items() for row in rows)
    provenance = Provenance(
        crs=None if header["crs"] is None else CRS(header["crs"]),
        longitudes_to_360=header["longitudes_to_360"],
        dropped=pd.DataFrame(pairs, columns=["row", "reason"]).astype(
            {"row": "int64", "reason": str}
        ),
        notes=tuple(header["notes"]),
    )
    return Tracks(frame, provenance)
