"""GPX and KML, as a table with a row for each point."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from .frames import frame_from_records
from .limits import too_large

Record = dict[str, Any]

_GPX_POINTS = ("trkpt", "rtept", "wpt")
_DEEPEST = 100
_TRACK, _FOLDER = "path of track", "path of folder"


def is_xml(data: bytes) -> bool:
    return re.match(rb"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(gpx|kml)\b)", data) is not None


def _closed_elements(data: bytes, name: str) -> Iterator[tuple[Element, list[Element]]]:
    """Each element as it ends, with its ancestors. Tags lose their namespaces."""
    # The text is UTF-8 by now, whatever it declares.
    stream = io.BytesIO(data)
    if declaration := re.match(rb"\s*<\?xml[^>]*\?>", data):
        stream.seek(declaration.end())
    parents: list[Element] = []
    try:
        for event, element in iterparse(stream, ("start", "end"), forbid_dtd=True):
            if event == "end":
                yield parents.pop(), parents
                continue
            element.tag = element.tag.rpartition("}")[2]
            parents.append(element)
            if parents[0].tag not in ("gpx", "kml"):
                raise ValueError(f"{name} is XML, but not GPX or KML. Export it as CSV.")
            if len(parents) > _DEEPEST:
                raise too_large(name, f"{_DEEPEST} levels of XML")
    except DefusedXmlException:
        raise ValueError(
            f"{name} has a DOCTYPE, which could expand entities without limit. GPX and KML need "
            "none: remove it."
        ) from None
    except ParseError as error:
        raise ValueError(f"{name} is truncated or damaged ({error}). Export it again.") from None


def _text(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def _gpx_point(point: Element) -> Record:
    record = {child.tag: _text(child, ".") for child in point.iter() if not len(child)}
    record.pop(point.tag, None)
    if "name" in record:  # of the point, not of the animal
        record["point label"] = record.pop("name")
    return record | {"lon": point.get("lon"), "lat": point.get("lat")}


def _position(text: str | None) -> Record:
    values = re.split(r"[,\s]+", text) if text else []
    return dict(zip(("lon", "lat", "altitude"), values, strict=False))


def _placemark(mark: Element, folders: tuple[str, ...], name: str) -> Iterator[Record]:
    own: Record = {data.get("name", ""): _text(data, "value") for data in mark.iter("Data")}
    own |= {data.get("name", ""): _text(data, ".") for data in mark.iter("SimpleData")}
    for track in mark.iter("Track"):
        times, places = track.findall("when"), track.findall("coord")
        if len(times) != len(places):
            raise ValueError(
                f"{name}: the track {_text(mark, 'name')!r} has {len(times)} times and "
                f"{len(places)} positions. Export it again."
            )
        arrays = {a.get("name", ""): a.findall("value") for a in track.iter("SimpleArrayData")}
        for i, (when, place) in enumerate(zip(times, places, strict=True)):
            extra = {key: _text(cells[i], ".") for key, cells in arrays.items() if i < len(cells)}
            fix = {"timestamp": _text(when, "."), **_position(_text(place, "."))}
            yield {**own, **extra, **fix, _TRACK: (*folders, _text(mark, "name") or "track")}
    moment = _text(mark, "TimeStamp/when") or _text(mark, "TimeSpan/begin")
    for point in mark.iter("Point"):
        fix = ({"timestamp": moment} if moment else {}) | _position(_text(point, "coordinates"))
        yield {"placemark label": _text(mark, "name"), **own, **fix, _FOLDER: folders or None}


def _records(data: bytes, name: str) -> Iterator[Record]:
    track, tracks = None, 0
    for element, parents in _closed_elements(data, name):
        if element.tag == "name" and parents[-1].tag in ("trk", "rte"):
            track = _text(element, ".")
        elif element.tag in ("trk", "rte"):
            track, tracks = None, tracks + 1
        elif element.tag in _GPX_POINTS:
            label = None if element.tag == "wpt" else (track or f"track {tracks + 1}",)
            yield {**_gpx_point(element), _TRACK: label}
            parents[-1].remove(element)
        elif element.tag == "Placemark":
            folders = tuple(_text(p, "name") or "folder" for p in parents if p.tag == "Folder")
            yield from _placemark(element, folders, name)
            parents[-1].remove(element)


def read_xml(data: bytes, name: str) -> pd.DataFrame:
    """`track_id` names each track, or in a file with no tracks each folder of points."""
    frame = frame_from_records(_records(data, name), name)
    found = [frame.pop(column) for column in (_TRACK, _FOLDER) if column in frame]
    paths = next((column for column in found if column.notna().any()), None)
    if paths is None:
        return frame
    # Each animal's folder may hold one called "Points", so the last name need not be enough.
    distinct = set(paths.dropna())
    enough = len({path[-1] for path in distinct}) == len(distinct)
    labels = paths.map(lambda path: path[-1] if enough else "/".join(path), na_action="ignore")
    return frame.rename(columns={"track_id": "track_id_"}).assign(track_id=labels)
