"""Two columns of wind or current, as a velocity on the tracks' own grid."""

from typing import Any

import numpy as np

from ..projection import Floats, onto_grid
from ..tracks import Tracks
from .columns import complete_values, is_numeric

_KM_PER_HOUR = {"m/s": 3.6, "cm/s": 0.036, "km/h": 1.0, "knots": 1.852}
AS_TRACKS = "tracks"  # as a unit: along x and y, in the tracks' own units


def flow_words(flow: Any) -> list[str]:
    """The two columns, and then any unit."""
    words = list(flow) if isinstance(flow, list | tuple) else []
    if words and isinstance(words[0], list | tuple):
        words = [*words[0], *words[1:]]
    if len(words) not in (2, 3) or not all(isinstance(word, str) for word in words):
        raise ValueError(
            f"flow is {flow!r}. Give the columns of its eastward and northward parts, and their "
            'unit, as in ("u", "v", "m/s").'
        )
    return words


def flow_of(tracks: Tracks, flow: Any) -> Floats:
    """(rows, 2)."""
    east, north, *unit = flow_words(flow)
    parts = {name: complete_values(tracks, name, "flow") for name in (east, north)}
    if len(parts) == 1 or not all(map(is_numeric, parts.values())):
        raise ValueError(f"flow names {east!r} and {north!r}. Give two columns of numbers.")
    velocity, has_units = (
        np.column_stack(list(parts.values())),
        tracks.crs is not None and tracks._dated,
    )
    if unit == [AS_TRACKS] or not (unit or has_units):
        return velocity
    if not has_units:
        raise ValueError(
            f"flow is in {unit[0]}, but the units of these tracks are not known. Give it along x "
            f'and y in their units, and call its unit "{AS_TRACKS}".'
        )
    if not unit or unit[0] not in _KM_PER_HOUR:
        raise ValueError(
            f"flow has {f'the unit {unit[0]!r}' if unit else 'no unit'}. Give one of "
            f'{list(_KM_PER_HOUR)} after the two columns, as in ({east!r}, {north!r}, "m/s").'
        )
    assert tracks.crs is not None
    return onto_grid(tracks.crs, tracks._layout.interpolated(), velocity * _KM_PER_HOUR[unit[0]])
