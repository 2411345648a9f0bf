"""A `Habitat`'s rasters: cut to the tracks, checked, and packed for the kernels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..kernels.grids import Grids, is_off_grids, values_at
from ..kernels.jit import Array, Floats
from ..tracks.covariates.columns import in_rows
from ..tracks.covariates.raster import source_of
from ..tracks.covariates.raster_files import as_raster
from ..tracks.covariates.window import Window, frame_around, misses_the_tracks
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks

_WRONG_WAY_ROUND = 0.5  # of the fixes, where they are not allowed
_INVERT = (
    "If it is a map of where the animal cannot be, pass ~raster (in the command, --forbidden)."
)


class Maps(NamedTuple):
    """Every cell has a value, and those of `allowed` are 0 or 1."""

    layers: list[Window]
    allowed: Window | None
    cautions: list[str]

    @property
    def windows(self) -> list[Window]:
        return self.layers + ([] if self.allowed is None else [self.allowed])


def grids_of(windows: Sequence[Window]) -> Grids:
    shapes = np.array([window.values.shape[::-1] for window in windows], np.int64).reshape(-1, 2)
    edges, sizes = np.full((len(shapes), 2, shapes.max(initial=0) + 1), np.inf), shapes.prod(axis=1)
    for own, window in zip(edges, windows, strict=True):
        own[0, : len(window.column_edges)] = window.column_edges
        own[1, : len(window.row_edges)] = window.row_edges
    return Grids(
        np.concatenate([np.empty(0), *(window.values.ravel() for window in windows)]),
        np.column_stack([np.cumsum(sizes) - sizes, shapes]),
        edges,
        np.array([window.frame for window in windows], order="C").reshape(-1, 2, 2),
        np.array([window.warp for window in windows] or np.empty((0, 0, 0, 2)), order="C"),
    )


def values_in(window: Window, xy: Floats) -> Floats:
    return values_at(np.ascontiguousarray(xy), grids_of([window]))[:, 0]


def _cut(tracks: Tracks, raster: Any, frame: Floats) -> tuple[str, Window, Array]:
    """Its name, its window, and the rows whose fix is in a cell with no data."""
    layout, source = layout_of(tracks), source_of(as_raster(raster))
    window = source.window(frame, tracks.crs)
    if is_off_grids(layout.xy[layout.has_fix], grids_of([window])).all():
        raise misses_the_tracks(source.name)
    if np.isinf(window.values).any():
        window = window._replace(values=np.where(np.isinf(window.values), np.nan, window.values))
    return source.name, window, layout.has_fix & np.isnan(values_in(window, layout.xy))


def _layer(tracks: Tracks, raster: Any, frame: Floats, cautions: list[str]) -> Window:
    name, window, without_data = _cut(tracks, raster, frame)
    if without_data.sum() == layout_of(tracks).has_fix.sum():
        raise ValueError(f"{name} has no data under any fix. Use a layer that covers the tracks.")
    if without_data.any():
        cautions.append(
            f"{name} has no data under the fix in {in_rows(tracks, without_data)}. Such cells take "
            "the value of the nearest one that has data. Fill them yourself if that is wrong."
        )
    if (missing := np.isnan(window.values)).any():
        nearest = distance_transform_edt(missing, return_distances=False, return_indices=True)
        window = window._replace(values=window.values[tuple(nearest)])
    return window


def _mask(tracks: Tracks, raster: Any, frame: Floats, cautions: list[str]) -> Window:
    (name, window, without_data), layout = _cut(tracks, raster, frame), layout_of(tracks)
    is_allowed = np.nan_to_num(window.values, nan=window.if_missing) != 0
    if not is_allowed.any():
        raise ValueError(f"{name} allows no cell near the tracks: all are 0 or empty. {_INVERT}")
    if without_data.any():
        cautions.append(
            f"{name} has no data under the fix in {in_rows(tracks, without_data)}. Such cells "
            f"count as {'allowed' if window.if_missing else 'not allowed'}. Fill them yourself if "
            "that is wrong."
        )
    if np.unique(window.values[is_allowed]).size > 2 and is_allowed.mean() > 0.99:
        cautions.append(
            f"{name} has many values and is hardly ever 0, so it forbids almost nothing. If it is "
            "a depth or a height, make a mask from it that is 0 where the animal cannot be."
        )
    window = window._replace(values=is_allowed.astype(float))
    outside = layout.has_fix & (values_in(window, layout.xy) == 0)
    if (share := outside.sum() / layout.has_fix.sum()) > _WRONG_WAY_ROUND:
        cautions.append(
            f"{name} seems to be the wrong way round: it forbids {share:.0%} of the fixes, in "
            f"{in_rows(tracks, outside)}. {_INVERT}"
        )
    return window


def checked_maps(tracks: Tracks, layers: Sequence[Any], allowed: Any) -> Maps:
    frame = frame_around(layout_of(tracks))
    cautions: list[str] = []
    windows = [_layer(tracks, layer, frame, cautions) for layer in layers]
    mask = None if allowed is None else _mask(tracks, allowed, frame, cautions)
    return Maps(windows, mask, cautions)
