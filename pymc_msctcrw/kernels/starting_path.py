"""A path to start from: as near to a guess as the known states and the possible switches allow."""

import math

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, Ints, entry, kernel, routine
from .parameters import animal_row
from .paths import MAX_STATES, Paths, empty_paths, encode
from .switching import Switching

_NEVER = 2 * MAX_STATES


@kernel
def _count_hops(switching: Switching, segment: int, row: int, hops: Ints) -> None:
    """The fewest switches from each state to each, in the gap after `row` (Floyd-Warshall)."""
    rates, jump_probs, factor = switching.rates, switching.jump_probs, switching.factor
    time, animal = switching.time, switching.segments[segment, 2]
    rate_row, jump_row = animal_row(rates, animal), animal_row(jump_probs, animal)
    for i in range(len(hops)):
        hops[i, i] = 0
        for other in range(len(hops) - 1):
            rate = rates[rate_row, i] * jump_probs[jump_row, i, other]
            if len(factor):
                rate *= factor[row, i, min(other, factor.shape[2] - 1)]
            hops[i, other + (other >= i)] = 1 if rate > 0 and time[row + 1] > time[row] else _NEVER
    for via in range(len(hops)):
        for i in range(len(hops)):
            for j in range(len(hops)):
                hops[i, j] = min(hops[i, j], hops[i, via] + hops[via, j])


@routine
def _open_states(switching: Switching) -> NDArray[np.bool_]:
    n_states = switching.rates.shape[1]
    is_open = np.ones((len(switching.time), n_states), np.bool_)
    hops = np.empty((n_states, n_states), np.int64)
    for segment in range(len(switching.segments) if len(switching.evidence) else 0):
        first, last = switching.segments[segment, 0], switching.segments[segment, 1] - 1
        for row in range(last, first - 1, -1):
            if row < last:
                _count_hops(switching, segment, row, hops)
            for state in range(n_states):
                goes_on = row == last
                for into in range(n_states if row < last else 0):
                    goes_on |= hops[state, into] < _NEVER and is_open[row + 1, into]
                is_open[row, state] = goes_on and switching.evidence[row, state] != -math.inf
    return is_open


@entry
def open_states(switching: Switching) -> NDArray[np.bool_]:
    """(rows, states): whether a path in that state can meet the evidence there and after."""
    return _open_states(switching)


@kernel
def _hop(paths: Paths, at: int, hops: Ints, state: int, goal: int, start: float, end: float) -> int:
    """Write a shortest run of switches, evenly spaced. Returns the index after it."""
    total = hops[state, goal]
    for done in range(1, total + 1):
        into = 0
        while hops[state, into] != 1 or hops[into, goal] != total - done:
            into += 1
        paths.when[at], paths.into[at] = start + (end - start) * done / (total + 1), into
        state, at = into, at + 1
    return at


@entry
def path_through(labels: Ints, size: Ints, switching: Switching) -> Floats:
    """A stored path that follows a state for each row where it can, switching between rows.

    It is all NaN if no path fits. `size` has one element, the array's length.
    """
    time, segments, is_open = switching.time, switching.segments, _open_states(switching)
    n_states, room = is_open.shape[1], size[0] - len(segments)
    spare = room // 2 if len(switching.evidence) else room  # the evidence may need the rest
    paths, count = empty_paths(room, len(segments)), 0
    hops = np.zeros((n_states, n_states), np.int64)
    for segment in range(len(segments)):
        first, state = segments[segment, 0], 0
        for row in range(first, segments[segment, 1]):
            if row > first:
                _count_hops(switching, segment, row - 1, hops)
            goal, least = -1, _NEVER
            for into in range(n_states):
                cost = hops[state, into] if row > first else 0
                if is_open[row, into] and cost < _NEVER and count + cost <= room:
                    cost = -1 if into == labels[row] and count + cost <= spare else cost
                    if cost < least:
                        goal, least = into, cost
            if goal < 0:
                return np.full(size[0], np.nan)
            if row == first:
                paths.initial[segment] = goal
            else:
                count = _hop(paths, count, hops, state, goal, time[row - 1], time[row])
            state = goal
        paths.offset[segment + 1] = count
    return encode(paths, time, segments, size[0])
