"""Positions for a GIS, as RFC 7946 has them: WGS 84, with longitudes from -180 to 180."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import antimeridian
import numpy as np
import pandas as pd
import shapely

from ..kernels.jit import Floats
from ..tracks.inside import columns_of, layout_of
from ..tracks.tracks import Tracks

Collection = dict[str, Any]

_DECIMALS = 7  # about a centimetre
_CHUNK = 1000  # rows


def _coordinates(table: pd.DataFrame) -> Floats:
    """(rows, 2). The date line itself is always -180."""
    lon, lat = table[["lon", "lat"]].to_numpy().round(_DECIMALS).T
    return np.column_stack([(lon + 180) % 360 - 180, lat]).round(_DECIMALS)


def collection(kind: str, shapes: Iterable[Any], properties: pd.DataFrame) -> Collection:
    """Its features are made as they are written, as Python objects would fill the memory."""

    def rows() -> Iterator[dict[str, Any]]:
        for start in range(0, len(properties), _CHUNK):
            chunk = properties.iloc[start : start + _CHUNK]
            yield from json.loads(
                chunk.to_json(orient="records", date_format="iso", double_precision=15)
            )

    features = (
        {"type": "Feature", "geometry": {"type": kind, "coordinates": shape}, "properties": row}
        for shape, row in zip(shapes, rows(), strict=True)
    )
    return {"type": "FeatureCollection", "features": features}


def cut_at_date_line(line: Floats) -> list[list[list[float]]]:
    """Pieces that meet at the date line. Uncut, a step across it would go round the world."""
    cut = antimeridian.fix_line_string(shapely.LineString(line), great_circle=False)
    return [shapely.get_coordinates(piece).tolist() for piece in shapely.get_parts(cut)]


def points(table: pd.DataFrame) -> Collection:
    """A point for each row, from `lon` and `lat`. The other columns are its properties."""
    return collection("Point", map(list, _coordinates(table)), table.drop(columns=["lon", "lat"]))


def fix_points(tracks: Tracks, probabilities: pd.DataFrame, **columns: pd.Series) -> Collection:
    """Each fix, with its likeliest `state`, its row of `state_probabilities`, and the columns."""
    by_state = probabilities.drop(columns=["animal", "time"])
    table = columns_of(tracks, "row", "animal", "segment", "time", "lon", "lat")
    table = table.assign(state=by_state.idxmax(axis=1).str.removeprefix("p_")).join(by_state)
    return points(table.assign(**columns)[layout_of(tracks).has_fix])


def track_lines(tracks: Tracks, wild: Any = np.False_) -> Collection:
    """A line through the fixes that are not wild, in each segment that has at least two."""
    fixes = columns_of(tracks, "animal", "segment", "time", "lon", "lat")[
        layout_of(tracks).has_fix & ~wild
    ]
    segments = fixes[fixes["segment"].duplicated(keep=False)].groupby(["segment", "animal"])
    about = segments["time"].agg(start="first", end="last", fixes="size").reset_index()
    shapes = (cut_at_date_line(_coordinates(segment)) for _, segment in segments)
    return collection("MultiLineString", shapes, about)


def write_geojson(features: Collection, file: Path) -> None:
    with file.open("w", encoding="utf-8") as stream:
        stream.write('{"type": "FeatureCollection", "features": [')
        for i, feature in enumerate(features["features"]):
            stream.write(",\n" * (i > 0) + json.dumps(feature, allow_nan=False))
        stream.write("]}\n")
