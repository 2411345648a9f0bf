"""GeoJSON, as a table with a row for each point."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from .frames import frame_from_records

_TIMES_OF_A_LINE = ("coordTimes", "times", "timestamps", "time", "timestamp")


def is_geojson(data: bytes) -> bool:
    return re.match(rb'\s*\{\s*"', data) is not None


def _point(coordinates: Any) -> dict[str, Any]:
    x, y, *_ = coordinates or (None, None)
    return {"geometry x": x, "geometry y": y}


def _records(features: list[Any], name: str) -> Iterator[dict[str, Any]]:
    for i, feature in enumerate(features):
        properties, geometry = feature.get("properties") or {}, feature.get("geometry") or {}
        plain = {k: v for k, v in properties.items() if not isinstance(v, list | dict)}
        kind, points = geometry.get("type", "Point"), geometry.get("coordinates")
        if kind == "Point":
            yield plain | _point(points)
            continue
        lists = {k: v for k, v in properties.items() if isinstance(v, list)}
        lists = {k: v for k, v in lists.items() if len(v) == len(points or ())}
        times = next((key for key in _TIMES_OF_A_LINE if key in lists), None)
        if kind not in ("LineString", "MultiPoint") or times is None:
            raise ValueError(
                f"{name}, feature {i}: it is a {kind} with no time for each position. "
                "Export the fixes as points, each with its time."
            )
        plain.pop("time", None)  # of the whole line
        lists["timestamp"] = lists.pop(times)
        for j, point in enumerate(points):  # type: ignore[arg-type]
            yield {"track_id": i + 1} | plain | {k: v[j] for k, v in lists.items()} | _point(point)


def read_geojson(data: bytes, name: str) -> tuple[pd.DataFrame, str]:
    """The table, and the coordinate system of its "geometry x" and "geometry y"."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is truncated or damaged ({error}). Export it again.") from None
    try:
        features = [document] if document["type"] == "Feature" else document["features"]
        crs = document["crs"]["properties"]["name"] if document.get("crs") else "EPSG:4326"
        frame = frame_from_records(_records(features, name), name)
    except (KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{name} is JSON, but not a GeoJSON collection of features. Export it as CSV."
        ) from None
    return frame, "EPSG:4326" if str(crs).endswith("CRS84") else crs
