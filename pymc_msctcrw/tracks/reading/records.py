"""A table from points that each bring their own fields, within the limits of a text file."""

import contextlib
from collections.abc import Iterable
from typing import Any

import pandas as pd

from . import delimited, names, source


def require_shape(rows: int, columns: int, name: str) -> None:
    if rows > source.MAX_ROWS:
        raise source.too_large(name, f"{source.MAX_ROWS:,} rows")
    if columns > delimited.MAX_COLUMNS:
        raise source.too_large(name, f"{delimited.MAX_COLUMNS:,} columns")
    source.require_size(8 * rows * columns, name)  # even an empty cell takes memory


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
        if not set(names.ID_ROLES) & set(names.ranks(column)):  # animal 007 keeps its zeros
            with contextlib.suppress(ValueError, TypeError):
                frame[column] = pd.to_numeric(frame[column])
    return frame
