"""What changes from row to row in a segment: the factors on beta and sigma, and the flow.

A row's values hold until the next row. A model with none of them has None for its schedule, and is
compiled without any of this.
"""

import math
from typing import Any, NamedTuple, TypeAlias

from .dispatch import generic
from .jit import Floats, kernel, routine
from .parameters import Gradient, Parameters
from .plane import Vector, load, store

AnySchedule: TypeAlias = Any


class Schedule(NamedTuple):
    """An array that was left out has no rows."""

    time: Floats
    first: int  # the segment's rows
    last: int
    beta_factor: Floats
    sigma_factor: Floats
    flow: Floats


class Conditions(NamedTuple):
    """For one state, from one row to the next."""

    beta_factor: float
    sigma_factor: float
    flow: Vector


class InConditions(NamedTuple):
    """The gradient in the logs of the two factors, and in the flow."""

    log_beta: float
    log_sigma: float
    flow: Vector


@routine
def schedule_of(parameters: Parameters, segment: int, flow: Floats) -> AnySchedule:
    """`flow` is the parameters' own. As an argument, its rank is known when this is compiled."""
    if flow.ndim == 1:
        return None
    first, last = parameters.segments[segment, 0], parameters.segments[segment, 1] - 1
    factors = parameters.beta_factor, parameters.sigma_factor
    return Schedule(parameters.time, first, last, factors[0], factors[1], flow)


@kernel
def _row_at(schedule: Schedule, row: int, time: float) -> int:
    """The row whose values hold at `time`, which is `row` or a later one."""
    while row < schedule.last and schedule.time[row + 1] <= time:
        row += 1
    return row


@kernel
def _next_change(schedule: Schedule, row: int) -> float:
    return schedule.time[row + 1] if row < schedule.last else math.inf


@kernel
def _conditions(schedule: Schedule, row: int, state: int) -> Conditions:
    return Conditions(
        schedule.beta_factor[row, state] if len(schedule.beta_factor) else 1.0,
        schedule.sigma_factor[row, state] if len(schedule.sigma_factor) else 1.0,
        load(schedule.flow, row) if len(schedule.flow) else Vector(0.0, 0.0),
    )


@kernel
def _first_gain(schedule: Schedule, state: int) -> float:
    """What the first row's factors multiply the stationary variance of the velocity by."""
    first = _conditions(schedule, schedule.first, state)
    return first.sigma_factor * first.sigma_factor / first.beta_factor


@kernel
def _add_slopes(
    schedule: Schedule, out: Gradient, row: int, state: int, slopes: InConditions
) -> None:
    if len(schedule.beta_factor):
        out.beta_factor[row, state] += slopes.log_beta / schedule.beta_factor[row, state]
    if len(schedule.sigma_factor):
        out.sigma_factor[row, state] += slopes.log_sigma / schedule.sigma_factor[row, state]
    if len(schedule.flow):
        store(out.flow, row, load(out.flow, row) + slopes.flow)


def _or_else(function: Any, unchanging: Any) -> Any:
    return generic({(Schedule,): function, (None,): unchanging})


row_at = _or_else(_row_at, lambda _, row, time: row)
next_change = _or_else(_next_change, lambda _, row: math.inf)
conditions = _or_else(_conditions, lambda _, row, state: Conditions(1.0, 1.0, Vector(0.0, 0.0)))
first_gain = _or_else(_first_gain, lambda _, state: 1.0)
add_slopes = _or_else(_add_slopes, lambda _, out, row, state, slopes: None)
n_changes = _or_else(lambda schedule: schedule.last - schedule.first, lambda _: 0)
