"""Tracks as one matrix of numbers and a JSON header, which is what a trace can carry.

This is part of the saved format: see docs/format.md. The input's other columns are left out.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import CRS

from .clock import from_clock
from .tracks import Provenance, Tracks

_COLUMNS = ["row", "animal", "segment", "time", "x", "y", "var_x", "var_y", "cov_xy"]
_COLUMNS += ["error_source", "lon", "lat"]
_TEXT = ("animal", "error_source")


def pack(tracks: Tracks) -> tuple[NDArray[np.float64], dict[str, Any]]:
    provenance, clock = tracks._provenance, tracks._layout.clock
    columns = _COLUMNS if tracks.crs is not None else _COLUMNS[:-2]
    frame, labels = tracks._frame[columns].copy(), {}
    for name in _TEXT:
        frame[name], values = pd.factorize(frame[name])
        labels[name] = values.tolist()
    epoch = int(clock.min()) if tracks._dated else None
    frame["time"] = clock - (epoch or 0)  # whole microseconds are exact for 285 years
    header = {
        "columns": columns,
        "labels": labels,
        "epoch": epoch,
        "crs": None if tracks.crs is None else tracks.crs.srs,
        "longitudes_to_360": provenance.longitudes_to_360,
        "dropped": {
            why: rows.tolist() for why, rows in provenance.dropped.groupby("reason")["row"]
        },
        "notes": list(provenance.notes),
    }
    return frame.to_numpy(float), header


def unpack(matrix: NDArray[np.float64], header: dict[str, Any]) -> Tracks:
    frame = pd.DataFrame(matrix, columns=header["columns"])
    frame = frame.astype({"row": "int64", "segment": "int64"})
    for name in _TEXT:
        frame[name] = pd.Index(header["labels"][name])[frame[name].to_numpy(np.int64)]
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
