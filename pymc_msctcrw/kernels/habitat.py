"""Updates of the true positions where the habitat matters, a stretch at a time.

Without the habitat, `positions.walk` would draw a stretch exactly. So its draws are accepted on
the habitat's terms alone: they must be allowed, and their layers change the path's density. Each
stretch first gets a new path and positions together, and then new positions by themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from .block_proposals import Rows, propose, rows_between
from .dynamics import AnyMovement, movement_of
from .fixes import Estimate, Fixes
from .generator import RandomState, exponential, normal, seeded, uniform
from .grids import Grids, value_at
from .jit import Floats, entry, kernel, routine
from .kalman import Belief, first_belief, no_terms, renew_transitions, transitions
from .messages import Message, backward_messages
from .parameters import Parameters
from .paths import Cursor, Paths, begin, encode
from .plane import Vector, load, store
from .positions import (
    Smoothing,
    Stretch,
    arrive,
    free_knots,
    gather_knots,
    look_back,
    positions_at_rows,
    smoothing_of,
    stretch_density,
    take_in,
    walk,
)
from .switching import Chain, Switching, chain_of, log_ratio_to_mean
from .workspace import (
    Workspace,
    has_room,
    pass_on,
    rows_of,
    splice,
    start_again,
    up_to,
    workspace_for,
)

_SHORTEST, _LONGEST = 3, 96  # stretches, in gaps between knots
_TRIES, _MOST_SHRINKS = 4, 40


class Landscape(NamedTuple):
    layers: Grids
    effects: Floats  # (layers, states)
    allowed: Grids  # one raster, or none


class Offsets(NamedTuple):
    """Each is (knots, 2), and relative to the knots."""

    now: Floats
    candidate: Floats
    mean: Floats  # of a stretch, without the habitat
    other: Floats  # a draw about that mean
    innovations: Floats


class PathPiece(NamedTuple):
    """The path along a stretch."""

    paths: Paths
    cursor: Cursor
    rows: Rows


class Scene(NamedTuple):
    """One segment's. The factor in `switching` is kept at that of the present positions."""

    landscape: Landscape
    switching: Switching
    chain: Chain
    knots: Fixes
    offsets: Offsets


@kernel
def _is_allowed(scene: Scene, stretch: Stretch, offsets: Floats) -> bool:
    allowed, (start, stop) = scene.landscape.allowed, free_knots(stretch)
    for k in range(start, stop):
        xy = load(scene.knots.xy, k) + load(offsets, k)
        if not (
            value_at(allowed, 0, xy) > 0 if len(allowed.shapes) else math.isfinite(xy.x + xy.y)
        ):
            return False
    return True


@routine
def _move_factor(scene: Scene, stretch: Stretch, old: Floats, new: Floats) -> None:
    """From the factor of the old offsets to that of the new."""
    (layers, effects, _), knots, factor = scene.landscape, scene.knots, scene.switching.factor
    start, stop = free_knots(stretch)
    for layer in range(len(effects)):
        for k in range(start, stop):
            change = value_at(layers, layer, load(knots.xy, k) + load(new, k))
            change -= value_at(layers, layer, load(knots.xy, k) + load(old, k))
            for state in range(effects.shape[1] if change != 0 else 0):
                growth = math.exp(effects[layer, state] * change)
                for row in range(knots.row[k], knots.row[k + 1]):
                    for other in range(factor.shape[2]):
                        factor[row, state, other] *= growth


@routine
def _log_weight(scene: Scene, piece: PathPiece) -> float:
    """What the factor and the evidence add to the log density of the piece."""
    (paths, cursor, rows), chain = piece, scene.chain
    return log_ratio_to_mean(chain, chain, scene.switching, paths, cursor, rows.first, rows.last)


@routine
def _take_if(scene: Scene, stretch: Stretch, piece: PathPiece, threshold: float) -> bool:
    """Move to the candidate, if the piece's `_log_weight` there is above the threshold."""
    now, candidate, (start, stop) = scene.offsets.now, scene.offsets.candidate, free_knots(stretch)
    factor = scene.switching.factor[scene.knots.row[start] : scene.knots.row[stop]].ravel()
    before = factor.copy()
    _move_factor(scene, stretch, now, candidate)
    if not _log_weight(scene, piece) > threshold:
        for i in range(len(factor)):
            factor[i] = before[i]
        return False
    for k in range(start, stop):
        store(now, k, load(candidate, k))
    return True


@routine
def _draw(
    rng: RandomState,
    belief: Belief,
    smoothing: Smoothing,
    stretch: Stretch,
    innovations: Floats,
    size: float,
    out: Floats,
) -> None:
    """Without the habitat. A `size` of 0 gives the mean."""
    start, stop = free_knots(stretch)
    for k in range(start, stop):
        store(innovations, k, size * Vector(normal(rng), normal(rng)))
    walk(belief, smoothing, stretch, innovations, out, np.bool_(False))  # type: ignore[arg-type]


@routine
def _slice_sample(
    rng: RandomState, scene: Scene, stretch: Stretch, piece: PathPiece, threshold: float
) -> None:
    """Along the ellipse through the present and the other draw (Murray, Adams & MacKay 2010)."""
    (now, candidate, mean, other, _), (start, stop) = scene.offsets, free_knots(stretch)
    angle = 2 * math.pi * uniform(rng)
    low, high = angle - 2 * math.pi, angle
    for _ in range(_MOST_SHRINKS):
        for k in range(start, stop):
            own, new = load(now, k) - load(mean, k), load(other, k) - load(mean, k)
            store(candidate, k, load(mean, k) + math.cos(angle) * own + math.sin(angle) * new)
        if _is_allowed(scene, stretch, candidate) and _take_if(scene, stretch, piece, threshold):
            return
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * uniform(rng)


@routine
def _redraw_positions(
    rng: RandomState,
    belief: Belief,
    smoothing: Smoothing,
    scene: Scene,
    stretch: Stretch,
    piece: PathPiece,
) -> None:
    """The first allowed draw is the proposal. Whether there is one does not depend on the present
    positions, so if there is none, another kind of move may be made instead."""
    _, candidate, mean, other, innovations = scene.offsets
    threshold = _log_weight(scene, piece) - exponential(rng)
    for _ in range(_TRIES):
        _draw(rng, belief, smoothing, stretch, innovations, 1.0, candidate)
        if _is_allowed(scene, stretch, candidate):
            _take_if(scene, stretch, piece, threshold)
            return
    _draw(rng, belief, smoothing, stretch, innovations, 0.0, mean)
    _draw(rng, belief, smoothing, stretch, innovations, 1.0, other)
    _slice_sample(rng, scene, stretch, piece, threshold)


@routine
def _redraw_both(
    rng: RandomState,
    movement: AnyMovement,
    belief: Belief,
    smoothing: Smoothing,
    scene: Scene,
    stretch: Stretch,
    end: Message,
    piece: PathPiece,
    paths: Workspace,
    n_done: int,
) -> Cursor:
    """The cursor at knot a. The new path is first accepted with the positions integrated out."""
    (a, b, first, _), (ahead, cursor, rows), knots = stretch, piece, scene.knots
    switching, chain, until = scene.switching, scene.chain, scene.switching.time[rows.last]
    # The proposal must not depend on the positions, and so not on the factor.
    rates, jump_probs, factor, evidence, time, segments = switching
    plain = Switching(rates, jump_probs, factor[:0], evidence[:0], time, segments)
    block = up_to(ahead, cursor, until)
    differs, drawn, log_ratio = propose(
        rng, chain, chain, plain, rows, ahead, block, paths.trial, 0
    )
    if not differs or not has_room(paths, cursor, drawn, until, n_done):
        return cursor
    log_ratio -= stretch_density(belief, smoothing, stretch, end)
    renew_transitions(smoothing.moves, movement, paths.trial, drawn, knots, first, a, b)
    start = first_belief(movement, drawn.state, load(knots.error, a)) if a == first else belief
    if -exponential(rng) < log_ratio + stretch_density(start, smoothing, stretch, end):
        candidate, threshold = scene.offsets.candidate, _log_weight(scene, piece) - exponential(rng)
        look_back(smoothing, stretch, end)
        _draw(rng, start, smoothing, stretch, scene.offsets.innovations, 1.0, candidate)
        new = PathPiece(paths.trial, drawn, rows)
        if _is_allowed(scene, stretch, candidate) and _take_if(scene, stretch, new, threshold):
            return splice(paths, cursor, drawn, until)
    renew_transitions(smoothing.moves, movement, ahead, cursor, knots, first, a, b)
    return cursor


@kernel
def _stretch_length(rng: RandomState) -> int:
    """About as many knots fall in the stretches of each doubling of the length."""
    return int(1 / (1 / _LONGEST + uniform(rng) * (1 / _SHORTEST - 1 / _LONGEST)))


@routine
def _update_segment(
    rng: RandomState,
    scene: Scene,
    segment: int,
    paths: Workspace,
    moves_path: bool,
    xy: Floats,
    parameters: Parameters,
) -> None:
    knots, switching, movement = scene.knots, scene.switching, movement_of(parameters, segment)
    first, last, zero = knots.bounds[segment], knots.bounds[segment + 1] - 1, load(knots.error, 0)
    moves = transitions(movement, paths.ahead, knots, segment)
    smoothing = smoothing_of(knots, segment, moves, xy, parameters.error)
    later = backward_messages(moves, knots, segment)  # of the positions that are still to be moved
    whole = rows_between(switching, segment, 0, len(switching.time))
    cursor, n_done = begin(paths.ahead, segment), paths.done.offset[segment]
    belief, a = first_belief(movement, cursor.state, zero), first
    b = min(a + 1 + int(uniform(rng) * _stretch_length(rng)), last)
    while True:
        stretch, rows = Stretch(a, b, first, last), rows_of(knots, whole, a, b, last)
        end, piece = later[b - first], PathPiece(paths.ahead, cursor, rows)
        if moves_path:
            cursor = _redraw_both(
                rng, movement, belief, smoothing, scene, stretch, end, piece, paths, n_done
            )
        if a == first:
            belief = first_belief(movement, cursor.state, zero)
            paths.done.initial[segment] = cursor.state
        look_back(smoothing, stretch, end)
        piece = PathPiece(paths.ahead, cursor, rows)
        _redraw_positions(rng, belief, smoothing, scene, stretch, piece)
        cursor, n_done = pass_on(paths, cursor, switching.time[rows.last], n_done)
        if b == last:
            break
        for k in range(free_knots(stretch)[0], b + 1):
            predicted = arrive(belief, moves[k - first - 1], knots, k) if k > first else belief
            exact = Estimate(load(scene.offsets.now, k), zero)
            belief, _ = take_in(predicted, no_terms(), exact, k == first)
        a, b = b, min(b + _stretch_length(rng), last)
    paths.done.offset[segment + 1] = n_done


@entry
def update_positions(
    seed: int,
    positions: Floats,
    stored: Floats,
    moves_path: bool,
    xy: Floats,
    landscape: Landscape,
    switching: Switching,
    parameters: Parameters,
) -> tuple[Floats, Floats]:
    """The positions and the stored path. `switching.factor` is changed to suit the positions."""
    rng, time, segments = seeded(seed), parameters.time, parameters.segments
    knots, paths = gather_knots(positions, parameters), workspace_for(stored, parameters)
    blank = np.zeros((5, len(positions), 2))
    offsets = Offsets(blank[0], blank[1], blank[2], blank[3], blank[4])
    start_again(paths)
    for segment in range(len(segments)):
        scene = Scene(landscape, switching, chain_of(switching, segment), knots, offsets)
        _update_segment(rng, scene, segment, paths, moves_path, xy, parameters)
    return positions_at_rows(knots, offsets.now), encode(paths.done, time, segments, len(stored))
