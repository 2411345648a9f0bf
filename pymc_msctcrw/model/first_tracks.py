"""Tracks that keep to the allowed cells, for the chains to start from.

There are two, which pass on either side of an island if they can. Chains that cannot cross from one
route to the other then disagree, instead of all being sure of the shorter.
"""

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
_WILD_STEPS = 3.0  # from the running median, beyond which a fix is not followed
_RIVAL = 1.3  # the length of another route that is worth a start, over that of the shortest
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

    def route(
        self, start: Ints, end: Ints, longest: float, wall: Floats | None = None
    ) -> Floats | None:
        """The centres along the shortest way between two cells, if there is one near them.

        A `wall` runs from its first point, through its second, and on.
        """
        reach = max(np.abs(end - start).max(), _DETOUR_CELLS)
        low, high = np.maximum(np.minimum(start, end) - reach, 0), np.maximum(start, end) + reach
        near = self.is_allowed[low[0] : high[0] + 1, low[1] : high[1] + 1]
        if near.size > _MOST_SEARCHED:
            return None
        if wall is not None:
            offsets = self.centres(np.indices(near.shape).T + low).swapaxes(0, 1) - wall[0]
            along = (offsets @ [1, 1j]) * np.exp(-1j * np.angle((wall[1] - wall[0]) @ [1, 1j]))
            near = near & ~((along.real > 0) & (np.abs(along.imag) < self.cell))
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


def _routes(chart: _Chart, ends: Floats, obstacle: Floats, longest: float) -> list[Floats]:
    """The shortest, and any that is nearly as short on the other side of this forbidden point."""
    start, end = chart.cells(ends)
    if (shortest := chart.route(start, end, longest)) is None:
        return []
    beside = shortest[np.hypot(*(shortest - obstacle).T).argmin()]
    length = np.hypot(*np.diff(shortest, axis=0).T).sum()
    rival = chart.route(start, end, _RIVAL * length, np.array([obstacle, beside]))
    return [shortest, shortest if rival is None else rival]


def _round_obstacles(chart: _Chart, layout: Layout, straight: Floats, snapped: Floats) -> Floats:
    """Two tracks. Where the straight line between two fixes is blocked, they follow `_routes`."""
    gaps, tracks = layout.gaps(), np.array([snapped, snapped])
    timed, inland = gaps.interval > 0, np.hypot(*(snapped - straight).T)
    speed = np.median(gaps.distance[timed] / gaps.interval[timed]) if timed.any() else 0.0
    for start, end, interval, distance in zip(*gaps, strict=True):
        if not (interval > 0 and inland[between := slice(start + 1, end)].any()):
            continue
        longest = _LONGEST_DETOUR * max(distance, speed * interval, chart.cell)
        obstacle, share = (
            straight[between][inland[between].argmax()],
            (layout.time[between] - layout.time[start]) / interval,
        )
        for track, route in zip(
            tracks, _routes(chart, snapped[[start, end]], obstacle, longest), strict=False
        ):
            track[between] = route[np.rint(share * (len(route) - 1)).astype(int)]
    return tracks


def _one_for_each_time(layout: Layout, tracks: Floats, is_exact: Array) -> Floats:
    """Rows that share a time take the position of an exact fix among them, or of the first."""
    knot = np.cumsum((np.diff(layout.time, prepend=-1) != 0) | _opens_a_segment(layout)) - 1
    order = np.lexsort((~layout.has_fix, ~is_exact, knot))
    return tracks[:, order[np.searchsorted(knot, knot)]]


def _opens_a_segment(layout: Layout) -> Array:
    return np.diff(layout.segment_of_row, prepend=-1) != 0


def first_tracks(tracks: Tracks, mask: Window | None, is_exact: Array) -> tuple[Floats, list[str]]:
    """(2, rows, 2), through the exact fixes and near the others. Also any cautions."""
    layout = layout_of(tracks)
    steady, step = running_median(layout), np.quantile(layout.gaps().distance, 0.75)
    is_wild = ~is_exact & (np.hypot(*(layout.xy - steady).T) > _WILD_STEPS * step)
    guide = np.where(is_wild[:, None], steady, layout.xy)
    if mask is None:
        straight = layout._replace(xy=guide).interpolated()
        return _one_for_each_time(layout, np.array([straight, straight]), is_exact), []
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
    both = _round_obstacles(chart, layout, straight, in_the_water(straight))
    return _one_for_each_time(layout, both, is_exact), cautions
