"""A `Table` from a DataFrame, and a DataFrame from points that each bring their own fields."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from . import names
from .limits import require_shape
from .table import Table, uses_decimal_comma

_SAMPLE_ROWS = 500
_ZERO_PADDED = re.compile(r"0\d+")  # animal 007 keeps its zeros


def frame_from_records(records: Iterable[dict[str, Any]], name: str) -> pd.DataFrame:
    rows, fields = [], set[str]()
    for record in records:
        rows.append(record)
        fields.update(record)
        require_shape(len(rows), len(fields), name)
    if not rows:
        raise ValueError(
            f"{name} has no points. A line has no times of its own: export the fixes as points."
        )
    frame = pd.DataFrame(rows)
    for column in frame:
        padded = any(
            isinstance(v, str) and _ZERO_PADDED.fullmatch(v) for v in frame[column].tolist()
        )
        if not padded and not set(names.ID_ROLES) & set(names.ranks(column)):
            with contextlib.suppress(ValueError, TypeError):
                frame[column] = pd.to_numeric(frame[column])
    return frame


def from_frame(frame: pd.DataFrame, decimal: str | None, name: str = "The DataFrame") -> Table:
    """A DataFrame's named or dated index counts as columns."""
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and index.name is None and "timestamp" not in frame:
        frame = frame.rename_axis("timestamp")
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    frame = pd.DataFrame(frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    frame = frame.set_axis(names.distinct(frame.columns), axis=1)
    comma = decimal == ","
    if decimal is None:
        degrees = names.candidates("lon", frame) + names.candidates("lat", frame)
        columns = degrees or names.candidates("x", frame) + names.candidates("y", frame)
        cells = [str(v) for column in columns for v in frame[column].dropna()[:_SAMPLE_ROWS]]
        comma = bool(uses_decimal_comma(cells, bool(degrees)))
    return Table(frame, name, comma)
