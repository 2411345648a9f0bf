"""`fit`'s habitat layers and mask, and the rows that it adds for them."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..model.graph import shape_of
from ..model.habitat import Setting, add_habitat
from ..model.habitat_maps import Maps, checked_maps, values_in
from ..results.formulas import HABITAT, STANDARDISED, effect_name
from ..results.trace import Fit
from ..tracks.covariates.columns import with_columns
from ..tracks.covariates.design import FURTHEST
from ..tracks.covariates.window import running_median
from ..tracks.editing import with_gaps_divided
from ..tracks.inside import column_of, layout_of, only_rows
from ..tracks.layout import Layout
from ..tracks.overview import duration_in_words
from ..tracks.tracks import Tracks
from .covariates import columns_named, given_among
from .priors import EFFECT, Prior

HABITAT_ARGUMENTS = ("habitat", "allowed")
_CELLS_IN_A_STEP = 2.0
_GIVEN = "given_to_fit"  # a column of the tracks, which is empty in the added rows
_ADDED_FOR_A_FIX, _ALWAYS_AFFORDABLE = 2, 1000  # rows, at most


class Scale(NamedTuple):
    """Of a layer's values along the tracks."""

    mean: float
    unit: float  # the SD, or more, as for the terms of a formula
    low: float
    high: float


class ChosenHabitat(NamedTuple):
    tracks: Tracks  # with the added rows
    maps: Maps  # the layers are standardised
    scales: dict[str, Scale]
    rows_in_words: str

    def for_the_record(self) -> dict[str, Any]:
        layers = {name: scale._asdict() for name, scale in self.scales.items()}
        return {HABITAT: {"layers": layers, "rows": self.rows_in_words}}

    def priors(self) -> dict[str, Prior]:
        return {effect_name(HABITAT) + STANDARDISED: EFFECT}

    def digest(self) -> str:
        arrays = (np.array(part).tobytes() for window in self.maps.windows for part in window)
        return hashlib.sha256(repr(list(self.scales)).encode() + b"".join(arrays)).hexdigest()


def _travelling_speed(layout: Layout) -> float:
    """Half of the distance is covered faster than this, however long the animal rests."""
    gaps = layout._replace(xy=running_median(layout)).gaps()
    if not (moves := (gaps.interval > 0) & (gaps.distance > 0)).any():
        return 0.0
    distance, interval = gaps.distance[moves], gaps.interval[moves]
    return float(np.quantile(distance / interval, 0.5, weights=distance, method="inverted_cdf"))


def _step(layout: Layout, cell: float) -> tuple[float, float]:
    """The longest time between rows, and the cells that a travelling animal crosses in it."""
    speed, intervals = _travelling_speed(layout), np.maximum(np.diff(layout.time), 0)
    step = min(_CELLS_IN_A_STEP * cell / speed if speed else np.inf, intervals.max())
    most = max(_ADDED_FOR_A_FIX * layout.has_fix.sum(), _ALWAYS_AFFORDABLE)
    while np.maximum(np.ceil(intervals / step) - 1, 0).sum() > most:
        step *= 1.05
    return float(step), float(step * speed / cell)


def _with_rows(tracks: Tracks, maps: Maps) -> tuple[Tracks, str, list[str]]:
    """Also what was done, and any caution."""
    step, cells = _step(layout_of(tracks), min(window.cell for window in maps.windows))
    finer = with_gaps_divided(with_columns(tracks, {_GIVEN: np.ones(len(tracks))}), step)
    words = (
        f"The habitat was read at the fixes and at {len(finer) - len(tracks):,} added times, at "
        f"most {duration_in_words(step, layout_of(tracks).dated)} apart, in which a "
        f"travelling animal crosses about {cells:.2g} cell(s)."
    )
    caution = (
        f"{words} More rows would make the fit too slow, so the track can jump obstacles and "
        "patches narrower than that. To add rows all the same, use tracks.with_times."
    )
    return finer, words, [caution] * (cells > 2 * _CELLS_IN_A_STEP)


def as_given(fit: Fit) -> Tracks:
    """Its tracks, without any rows that `fit` added."""
    if HABITAT not in fit.settings:
        return fit.tracks
    return only_rows(fit.tracks, column_of(fit.tracks, _GIVEN, "The fit").notna().to_numpy())


def _scale(name: str, values: Any) -> Scale:
    if np.ptp(values) == 0:
        raise ValueError(
            f"The habitat layer {name!r} is {values[0]:g} all along the tracks, so it can have no "
            "effect. Leave it out."
        )
    unit = max(values.std(), np.abs(values - values.mean()).max() / FURTHEST)
    return Scale(*map(float, (values.mean(), unit, values.min(), values.max())))


def _check_layers(layers: Any, n_states: int, columns: list[str]) -> None:
    """`columns` are those that the formulas name."""
    if not (isinstance(layers, Mapping) and all(isinstance(name, str) for name in layers)):
        raise TypeError(f'habitat is {layers!r}. Give a dict, such as {{"depth": raster}}.')
    if layers and n_states == 1:
        raise ValueError("habitat needs two states or more. Leave it out, or fit more.")
    if shared := [name for name in layers if name in columns]:
        raise ValueError(
            f"{shared[0]!r} names both a habitat layer and a column. Rename the layer."
        )


def habitat_among(
    tracks: Tracks, n_states: int, options: Mapping[str, Any]
) -> ChosenHabitat | None:
    """From those arguments of `fit` that are among the options."""
    layers, allowed = options.get("habitat"), options.get("allowed")
    layers = {} if layers is None else layers
    _check_layers(layers, n_states, columns_named(given_among(options)))
    if not layers and allowed is None:
        return None
    maps = checked_maps(tracks, list(layers.values()), allowed)
    tracks, words, cautions = _with_rows(tracks, maps)
    along, pairs = layout_of(tracks).interpolated(), zip(layers, maps.layers, strict=True)
    if maps.allowed is not None and (is_allowed := values_in(maps.allowed, along) > 0).any():
        along = along[is_allowed]  # or the heights of the land would count among the depths
    scales = {name: _scale(name, values_in(window, along)) for name, window in pairs}
    standardised = [
        window._replace(values=(window.values - scale.mean) / scale.unit)
        for window, scale in zip(maps.layers, scales.values(), strict=True)
    ]
    maps = Maps(standardised, maps.allowed, maps.cautions + cautions)
    return ChosenHabitat(tracks, maps, scales, words)


def add_to(model: pm.Model, chosen: ChosenHabitat, setting: Setting) -> None:
    name, dims, effects = effect_name(HABITAT), ("layer", "state"), None
    with model:
        if chosen.scales:
            model.add_coord("layer", list(chosen.scales))
            effects = EFFECT.variable(name + STANDARDISED, dims)
            pm.Deterministic(
                name, effects / np.c_[[s.unit for s in chosen.scales.values()]], dims=dims
            )
            effects = pt.specify_shape(effects, shape_of(effects))
        add_habitat(HABITAT, model["fixes"], setting, effects)
