"""Reading rasters at true positions."""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, Ints, entry, kernel
from .plane import Vector, load


class Grids(NamedTuple):
    """Any number of rasters, each with its own cells, and perhaps in another projection.

    A lattice of nodes spans each one's frame in the tracks' plane. At each node, `warps` has the
    raster's own coordinates. They are interpolated, and then looked up among the cells' edges.
    """

    values: Floats  # row by row, one raster after another
    shapes: Ints  # (rasters, 3): where its values start, its columns, and its rows
    edges: Floats  # (rasters, 2, most): of the columns and of the rows, rising
    frames: Floats  # (rasters, 2, 2): the lower left corner and the upper right
    warps: Floats  # (rasters, nodes along x, nodes along y, 2)


@kernel
def _stencil(share: float, n_nodes: int) -> tuple[int, tuple[float, float, float]]:
    """The first of the three nearest nodes, and their weights in a quadratic through them."""
    place = min(max(share, 0.0), 1.0) * (n_nodes - 1)
    middle = min(max(int(place + 0.5), 1), n_nodes - 2)
    t = place - middle
    return middle - 1, (t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2)


@kernel
def _own_coordinates(grids: Grids, raster: int, xy: Vector) -> Vector:
    frame, warps = grids.frames[raster], grids.warps
    i, along_x = _stencil((xy.x - frame[0, 0]) / (frame[1, 0] - frame[0, 0]), warps.shape[1])
    j, along_y = _stencil((xy.y - frame[0, 1]) / (frame[1, 1] - frame[0, 1]), warps.shape[2])
    total = Vector(0.0, 0.0)
    for a in range(3):
        for b in range(3):
            node = Vector(warps[raster, i + a, j + b, 0], warps[raster, i + a, j + b, 1])
            total = total + (along_x[a] * along_y[b]) * node
    return total


@kernel
def _cell(grids: Grids, raster: int, axis: int, at: float) -> int:
    """Beyond the edges, the nearest."""
    low, high = 0, grids.shapes[raster, 1 + axis]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if grids.edges[raster, axis, middle] <= at else (low, middle)
    return low


@kernel
def value_at(grids: Grids, raster: int, xy: Vector) -> float:
    if not math.isfinite(xy.x + xy.y):
        return math.nan
    own, start = _own_coordinates(grids, raster, xy), grids.shapes[raster, 0]
    column, row = _cell(grids, raster, 0, own.x), _cell(grids, raster, 1, own.y)
    return grids.values[start + row * grids.shapes[raster, 1] + column]


@entry
def values_at(xy: Floats, grids: Grids) -> Floats:
    """(points, rasters)"""
    out = np.empty((len(xy), len(grids.shapes)))
    for point in range(len(xy)):
        for raster in range(len(grids.shapes)):
            out[point, raster] = value_at(grids, raster, load(xy, point))
    return out


@entry
def is_off_grids(xy: Floats, grids: Grids) -> np.ndarray:
    """For each point, whether it lies beyond any raster's cells or frame."""
    out = np.zeros(len(xy), np.bool_)
    for point in range(len(xy)):
        for raster in range(len(grids.shapes)):
            own = _own_coordinates(grids, raster, load(xy, point))
            for axis in range(2):
                edges, frame = grids.edges[raster, axis], grids.frames[raster, :, axis]
                is_inside = edges[0] <= own[axis] <= edges[grids.shapes[raster, 1 + axis]]
                out[point] |= not (is_inside and frame[0] <= xy[point, axis] <= frame[1])
    return out
