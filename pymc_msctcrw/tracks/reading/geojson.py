"""GeoJSON, as a table with a row for each point."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from .frames import frame_from_records

_TIMES_OF_A_LINE = ("coordTimes", "times", "timestamps", "time", "timestamp")


def is_geojson(data: bytes) -> bool:
    return re.match(rb'\s*(\[\s*)?\{\s*"', data) is not None


class _Scanner:
    """Steps through JSON, so that a file over the limits is refused before it is all in memory."""

    def __init__(self, text: str) -> None:
        self._text, self._at, self._decoder = text, 0, json.JSONDecoder()

    def _skip_space(self) -> None:
        while self._text.startswith((" ", "\n", "\t"), self._at):
            self._at += 1

    def takes(self, mark: str) -> bool:
        self._skip_space()
        found = self._text.startswith(mark, self._at)
        self._at += found
        return found

    def expect(self, mark: str) -> None:
        if not self.takes(mark):
            raise json.JSONDecodeError(f"Expecting {mark!r}", self._text, self._at)

    def expect_end(self) -> None:
        if self._text[self._at :].strip():
            raise json.JSONDecodeError("Extra data", self._text, self._at)

    def value(self) -> Any:
        self._skip_space()
        value, self._at = self._decoder.raw_decode(self._text, self._at)
        return value

    def items(self, closing: str) -> Iterator[None]:
        """Stop at each item of the object or array that has just been opened."""
        if not self.takes(closing):
            yield
            while self.takes(","):
                yield
            self.expect(closing)


def _features(text: str, members: dict[str, Any]) -> Iterator[Any]:
    """One feature at a time. The document's other members are put in `members`."""
    scanner = _Scanner(text)
    if not scanner.takes("{"):
        raise TypeError
    for _ in scanner.items("}"):
        key = scanner.value()
        scanner.expect(":")
        if key == "features" and scanner.takes("["):
            yield from (scanner.value() for _ in scanner.items("]"))
        else:
            members[key] = scanner.value()
    scanner.expect_end()
    if members["type"] == "Feature":
        yield members
    elif members["type"] != "FeatureCollection":
        raise TypeError


def _point(coordinates: Any) -> dict[str, Any]:
    position = coordinates or (None, None)
    return {"geometry x": position[0], "geometry y": position[1]}


def _records(features: Iterable[Any], name: str) -> Iterator[dict[str, Any]]:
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
    members: dict[str, Any] = {}
    try:
        frame = frame_from_records(_records(_features(data.decode(), members), name), name)
        crs = members["crs"]["properties"]["name"] if members.get("crs") else "EPSG:4326"
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{name} is truncated or damaged ({error}). Export it again.") from None
    except (LookupError, TypeError, AttributeError):
        raise ValueError(
            f"{name} is JSON, but not a GeoJSON collection of features. Export it as CSV."
        ) from None
    return frame, "EPSG:4326" if str(crs).endswith("CRS84") else crs
