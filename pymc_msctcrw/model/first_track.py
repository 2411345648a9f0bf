"""A track that keeps to the allowed cells, for a chain to start from."""

import numpy as np
from scipy.ndimage import distance_transform_edt, label
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ..kernels.jit import Array, Floats, Ints
from ..tracks.covariates.columns import in_rows
from ..tracks.covariates.window import Window, running_median
from ..tracks.inside import layout_of
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .habitat_maps import values_in

_MOST_ACROSS = 1500  # cells of a chart
_LEAST_RUN = 3  # fixes in a row, which show that the animal was in a body of water
_DETOUR_CELLS, _MOST_SEARCHED = 10, 40_000
_LONGEST_DETOUR = 3.0  # as a multiple of the straight line, or of the usual distance in that time


class _Chart:
    """The mask on square cells of the tracks' plane. A cell is allowed if its centre is."""

    def __init__(self, mask: Window, xy: Floats) -> None:
        margin = max(np.ptp(xy, axis=0).max() / 2, 2 * _DETOUR_CELLS * mask.cell)
        self._low, extent = xy.min(axis=0) - margin, np.ptp(xy, axis=0) + 2 * margin
        self.cell = max(0.7 * mask.cell, extent.max() / _MOST_ACROSS)  # so that none is skipped
        self._shape = np.ceil(extent / self.cell).astype(int)
        centres = self.centres(np.indices(self._shape).reshape(2, -1).T)
        self.is_allowed = values_in(mask, centres).reshape(self._shape) > 0

    def centres(self, cells: Ints) -> Floats:
        return self._low + (cells + 0.5) * self.cell

    def cells(self, xy: Floats) -> Ints:
        return np.clip((xy - self._low) // self.cell, 0, self._shape - 1).astype(np.int64)

    def route(self, start: Ints, end: Ints, longest: float) -> Floats | None:
        """The centres along the shortest way between two cells, if there is one near them."""
        reach = max(np.abs(end - start).max(), _DETOUR_CELLS)
        low, high = np.maximum(np.minimum(start, end) - reach, 0), np.maximum(start, end) + reach
        near = self.is_allowed[low[0] : high[0] + 1, low[1] : high[1] + 1]
        if near.size > _MOST_SEARCHED:
            return None
        source, target = (np.ravel_multi_index(tuple(c - low), near.shape) for c in (start, end))
        _, before = dijkstra(_neighbours(near), False, source, True, limit=longest / self.cell)
        nodes = [target]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        cells = np.transpose(np.unravel_index(nodes[::-1], near.shape)) + low
        return self.centres(cells) if nodes[-1] == source else None


def _neighbours(is_allowed: Array) -> coo_array:
    """The distances between allowed cells that touch, in cells."""
    size, width = is_allowed.size, is_allowed.shape[1]
    i, j = np.nonzero(is_allowed)
    padded, links = np.pad(is_allowed, 1), []
    for di, dj in ((0, 1), (1, -1), (1, 0), (1, 1)):
        own = (i * width + j)[padded[i + 1 + di, j + 1 + dj]]
        links.append((np.full(len(own), np.hypot(di, dj)), own, own + di * width + dj))
    lengths, sources, targets = map(np.concatenate, zip(*links, strict=True))
    return coo_array((lengths, (sources.astype(np.int32), targets.astype(np.int32))), (size, size))


def _waters_visited(chart: _Chart, tracks: Tracks, is_exact: Array) -> tuple[Array, list[str]]:
    """The cells of the connected waters that hold a segment's fixes, and any caution."""
    layout, (waters, _) = layout_of(tracks), label(chart.is_allowed, np.ones((3, 3)))
    of_row, visited = np.zeros(len(layout.time), np.int64), []
    of_row[layout.has_fix] = waters[tuple(chart.cells(layout.xy[layout.has_fix]).T)]
    apart = np.zeros(len(of_row), bool)
    for first, stop, _ in layout.segments:
        if len(rows := first + np.flatnonzero(of_row[first:stop])) == 0:
            continue
        own, main = of_row[rows], np.bincount(of_row[rows]).argmax()
        run = np.cumsum(np.diff(own, prepend=0) != 0)
        apart[rows] = (own != main) & ((np.bincount(run)[run] >= _LEAST_RUN) | is_exact[rows])
        visited += [main, *own[apart[rows]]]
    caution = (
        f"The fixes in {in_rows(tracks, apart)} are in allowed cells that do not connect with "
        "those of their animal's other fixes, so the track has to jump forbidden cells between two "
        "rows, or else take these fixes for errors. If a narrow channel joins the two, use a finer "
        "mask or open the channel."
    )
    return np.isin(waters, visited) if visited else chart.is_allowed, [caution] * int(apart.any())


def _round_obstacles(chart: _Chart, layout: Layout, track: Floats, is_blocked: Array) -> None:
    """Put the rows between two fixes on the shortest way, where the straight line is blocked."""
    gaps = layout.gaps()
    timed = gaps.interval > 0
    speed = np.median(gaps.distance[timed] / gaps.interval[timed]) if timed.any() else 0.0
    for start, end, interval, distance in zip(*gaps, strict=True):
        if not (interval > 0 and is_blocked[start + 1 : end].any()):
            continue
        longest = _LONGEST_DETOUR * max(distance, speed * interval, chart.cell)
        if (
            route := chart.route(chart.cells(track[start]), chart.cells(track[end]), longest)
        ) is not None:
            share = (layout.time[start + 1 : end] - layout.time[start]) / interval
            track[start + 1 : end] = route[np.rint(share * (len(route) - 1)).astype(int)]


def _one_for_each_time(layout: Layout, track: Floats, is_exact: Array) -> Floats:
    """Rows that share a time take the position of an exact fix among them, or of the first."""
    knot = np.cumsum((np.diff(layout.time, prepend=-1) != 0) | _opens_a_segment(layout)) - 1
    order = np.lexsort((~layout.has_fix, ~is_exact, knot))
    return track[order[np.searchsorted(knot, knot)]]


def _opens_a_segment(layout: Layout) -> Array:
    return np.diff(layout.segment_of_row, prepend=-1) != 0


def first_track(tracks: Tracks, mask: Window | None, is_exact: Array) -> tuple[Floats, list[str]]:
    """(rows, 2), through the exact fixes and near the others. Also any cautions."""
    layout = layout_of(tracks)
    guide = np.where(is_exact[:, None], layout.xy, running_median(layout))
    if mask is None:
        return _one_for_each_time(layout, layout._replace(xy=guide).interpolated(), is_exact), []
    if (ashore := is_exact & (values_in(mask, layout.xy) == 0)).any():
        raise ValueError(
            f"The fix has no error, and lies in a forbidden cell, in {in_rows(tracks, ashore)}. "
            "Pass a positive error_sd, use a finer mask, or remove those rows."
        )
    chart = _Chart(mask, guide[layout.has_fix])
    waters, cautions = _waters_visited(chart, tracks, is_exact)
    if not waters.any():
        raise ValueError(
            "The mask allows no cell near the fixes. Check that it is 0 where the animal cannot "
            "be, and that its coordinates and theirs are what they are said to be."
        )
    nearest = distance_transform_edt(~waters, return_distances=False, return_indices=True)

    def in_the_water(xy: Floats) -> Floats:
        cells = tuple(chart.cells(np.nan_to_num(xy)).T)
        stays = is_exact | np.isnan(xy[:, 0]) | (waters[cells] & (values_in(mask, xy) > 0))
        return np.where(stays[:, None], xy, chart.centres(nearest[:, *cells].T))

    straight = layout._replace(xy=in_the_water(guide)).interpolated()
    track = in_the_water(straight)
    _round_obstacles(chart, layout, track, (track != straight).any(axis=1))
    return _one_for_each_time(layout, track, is_exact), cautions
