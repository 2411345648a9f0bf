"""What the map shows of a fit, as tables and arrays."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from ..answers.occurrence import Visits
from ..answers.regions import contours
from ..kernels.jit import Array, Floats
from ..plots.colours import shade
from ..results.fix_errors import errors_if_known, is_wild
from ..results.habitat import allowed_near
from ..results.prediction import can_locate, predict
from ..results.states import probabilities_at, probabilities_at_rows
from ..results.trace import Fit, once
from ..tracks.clock import MICROSECONDS_PER_HOUR
from ..tracks.inside import columns_of
from ..tracks.queries import with_lon_lat

_SHADES = 8  # of each state's colour
_POSITION_DRAWS, _STRIP_DRAWS = 100, 200
_MOST_BINS, _BINS_IN_ALL = 4000, 200_000


class Strip(NamedTuple):
    """An animal's states at regular times, as places in the palette. NaN is outside its track."""

    start: float
    span: float
    colours: Array


def palette(n_states: int) -> list[str]:
    certainty = np.linspace(1e-6, 1, _SHADES)[:, None]
    chances = np.vstack([(1 - certainty) / n_states + certainty * own for own in np.eye(n_states)])
    return [to_hex(tuple(colour)) for colour in shade(chances)]


def _place_in_palette(probabilities: Floats) -> Array:
    n_states = probabilities.shape[1]
    certainty = (n_states * probabilities.max(axis=1) - 1) / max(n_states - 1, 1)
    return (_SHADES * probabilities.argmax(axis=1) + np.rint(certainty * (_SHADES - 1))).astype(
        np.float32
    )


def clock_of(fit: Fit) -> Floats:
    """Each row's time as the browser has it: milliseconds, if it is a date."""
    return fit.layout.clock / (1000 if fit.layout.dated else 1)


def fix_table(fit: Fit) -> pd.DataFrame:
    """A row for each fix, at the estimated position. `fix_x` and `fix_y` are as recorded.

    With a habitat, the rows between the fixes are there too, to lead the line round any land.
    """
    fit.require_fixes()
    chances, errors, layout = probabilities_at_rows(fit), errors_if_known(fit), fit.layout
    places = predict(fit, draws=_POSITION_DRAWS) if can_locate(fit) else fit.tracks.to_frame()
    table = columns_of(fit.tracks, "animal", "segment").assign(
        time=clock_of(fit),
        fix_x=layout.xy[:, 0],
        fix_y=layout.xy[:, 1],
        state=np.array(fit.states, object)[chances.argmax(axis=1)],
        chance=chances.max(axis=1).astype(np.float32),
        colour=_place_in_palette(chances),
        error=np.nan if errors is None else errors["distance"].astype(np.float32),
        wild=errors is not None and is_wild(errors),
    )
    is_shown = layout.has_fix
    if fit.habitat_name is not None and can_locate(fit):
        x, y = allowed_near(fit, places[["x", "y"]].to_numpy()).T
        places, is_shown = with_lon_lat(fit.tracks, places.assign(x=x, y=y)), np.full(len(x), True)
    table = table.join(places[["x", "y"]])[is_shown]
    if fit.tracks.crs is not None:
        table = table.join(places[["lon", "lat"]].astype(np.float32))
    following = table.groupby("segment")[["x", "y"]].shift(-1).fillna(table[["x", "y"]])
    return table.assign(next_x=following["x"], next_y=following["y"])


def strips(fit: Fit) -> list[Strip]:
    """For each animal, from its first row to its last."""
    layout, clock = fit.layout, clock_of(fit)
    first, stop, owner = layout.segments.T
    unit, bins = (
        MICROSECONDS_PER_HOUR / 1000 if layout.dated else 1,
        min(_MOST_BINS, _BINS_IN_ALL // layout.n_animals + 20),
    )
    starts = clock[first[np.searchsorted(owner, range(layout.n_animals))]]
    spans = clock[stop[np.searchsorted(owner, range(layout.n_animals), "right") - 1] - 1] - starts
    times = starts[:, None] + spans[:, None] * (np.arange(bins) + 0.5) / bins
    inside = [
        np.flatnonzero((times[a] >= clock[i]) & (times[a] <= clock[j - 1]))
        for i, j, a in layout.segments
    ]
    at = [(times[a, own] - clock[i]) / unit for own, i, a in zip(inside, first, owner, strict=True)]
    bounds = np.cumsum([0, *map(len, at)])
    colours = np.full(times.shape, np.nan, np.float32)
    places = _place_in_palette(probabilities_at(fit, np.concatenate(at), bounds, _STRIP_DRAWS))
    colours[np.repeat(owner, np.diff(bounds)), np.concatenate(inside)] = places
    return [Strip(*each) for each in zip(starts.tolist(), spans.tolist(), colours, strict=True)]


@once
def occurrence_regions(fit: Fit) -> dict[int, pd.DataFrame]:
    """The contours of each state that is visited, for all the animals together."""
    if not can_locate(fit):
        return {}
    visits = Visits(fit, None, None)
    return {s: contours(visits.grid(s)) for s in range(len(fit.states)) if visits.has(s)}
