"""How far the animals went."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats, Ints
from ..kernels.paths import states_at
from ..results.habitat import slowed_by_the_mask
from ..results.identifiability import Mask, is_too_short, rare, tau_by_row
from ..results.intervals import mean_and_interval
from ..results.prediction import Imputer
from ..results.trace import Fit, open_fit
from ..tracks.grouping import Groups, group_time
from .tables import affordable_draws, by_group_and_state

_STEPS_IN_A_GAP, _STEPS_IN_TAU = 4, 3
_NEGLIGIBLE = 0.01
_MOST_STEPS, _STEP_DRAWS, _MOST_DRAWS = 500_000, 20_000_000, 400


class ShortSteps(NamedTuple):
    """The speed is drawn in the middle of each. Straight lines between them would cut corners."""

    at: Floats
    bounds: Ints
    length: Floats
    group: Ints


class Travel(NamedTuple):
    """Both are (draws, groups, states)."""

    groups: Groups
    distance: Floats  # NaN where it is not identified
    time: Floats


def _short_steps(fit: Fit, groups: Groups) -> ShortSteps:
    tau, lengths = tau_by_row(fit), groups.lengths
    shortest_tau = tau.min(initial=np.inf, where=~is_too_short(fit, tau) & ~np.isnan(tau))
    step = min(fit.layout.median_interval() / _STEPS_IN_A_GAP, shortest_tau / _STEPS_IN_TAU)
    counts = np.ceil(lengths / max(step, lengths.sum() / _MOST_STEPS)).astype(np.int64)
    stretch, first = np.repeat(np.arange(len(counts)), counts), np.append(0, np.cumsum(counts))
    length = lengths[stretch] / counts[stretch]
    at = groups.time[stretch] + (np.arange(len(stretch)) - first[stretch] + 0.5) * length
    return ShortSteps(
        at, first[np.append(groups.segments[:, 0], len(counts))], length, groups.group[stretch]
    )


def _unknown_speeds(fit: Fit, groups: Groups) -> Mask:
    """(groups, states): where tau is too short for more than a little of the group's time."""
    is_short = is_too_short(fit, tau_by_row(fit)) | fit.is_by_speed | rare(fit)
    gaps, lengths = np.maximum(np.diff(fit.layout.time, append=0), 0), groups.lengths
    rows, edges = (np.append(0, np.cumsum(each)) for each in (gaps, lengths))  # segments end to end
    until = (np.interp(edges, rows, np.append(0, np.cumsum(gaps * own))) for own in is_short.T)
    short_time = np.transpose([groups.totals(np.diff(each)) for each in until])
    return short_time > _NEGLIGIBLE * groups.totals(lengths)[:, None]


def travel(fit: Fit, by: Any, random_seed: Any = 0) -> Travel:
    fit.require_fixes()
    groups, layout, paths = group_time(fit.tracks, by), fit.layout, fit.paths()
    steps, unknown = _short_steps(fit, groups), _unknown_speeds(fit, groups)
    count = affordable_draws(fit, groups, min(_STEP_DRAWS // len(steps.at), _MOST_DRAWS))
    chosen = [] if unknown.all() else fit.whole_draws(count)
    imputer, rng = Imputer(layout, steps.at, steps.bounds), np.random.default_rng(random_seed)
    distance, time = np.ones((2, count, *unknown.shape))
    for i in range(count if chosen else 0):
        index = chosen[i % len(chosen)]
        speed = np.hypot(*imputer.draw(rng, paths[index], *fit.conditions(index))[:, 2:].T)
        state = states_at(paths[index], layout.time, layout.segments, steps.at, steps.bounds)
        cell = steps.group * len(fit.states) + state
        distance[i].flat = np.bincount(cell, speed * steps.length, unknown.size)
        time[i].flat = np.bincount(cell, steps.length, unknown.size)
    distance[:, unknown] = np.nan
    return Travel(groups, distance, time)


def distance_table(fit: Fit, travelled: Travel, by_state: bool) -> pd.DataFrame:
    groups, distance, time = travelled
    if not by_state:
        distance, time = (each.sum(axis=-1, keepdims=True) for each in (distance, time))
    with np.errstate(invalid="ignore"):  # a state that a draw never visits has no speed in it
        speeds = mean_and_interval(distance / time, "speed")
    return by_group_and_state(fit, groups, mean_and_interval(distance) | speeds, by_state)


def why_unknown(fit: Fit, travelled: Travel) -> list[str]:
    if fit.is_by_speed:
        return [
            'states_by="speed" fixes tau, so this fit does not identify the distance travelled. '
            "Take it from a fit without that."
        ]
    causes = np.where(
        rare(fit)[0],
        "it is almost never used",
        "its velocity changes many times between two fixes, so the path may wind any amount",
    )
    return [
        f"The fixes do not identify the distance travelled in state {state}, as {cause}. It is "
        "left blank, and so is any total. Report the other states, or use more frequent fixes."
        for state, cause, draws in zip(fit.states, causes, travelled.distance.T, strict=True)
        if np.isnan(draws).any()
    ]


def distance(
    idata: Trace,
    *,
    by: Any = None,
    by_state: bool = True,
    random_seed: Any = 0,
    name: str | None = None,
) -> pd.DataFrame:
    """The length of the true path in each state, and its mean speed.

    It includes the bends between fixes, which straight lines miss, and leaves out the errors, which
    they add. With a flow it is over the ground. Where the fixes do not identify it, there is a
    warning and NaN.

    Parameters
    ----------
    idata, by, name
        As in `activity_budget`. A group has the sum over its animals: use `by=["animal", "day"]`
        for each one's daily distance.
    by_state : bool
        False gives the total over the states, with its own interval.
    random_seed : int or Generator, optional
        Makes the result repeatable.

    Returns
    -------
    DataFrame
        The columns in `by`, `state`, the distance's `mean`, `lower` and `upper` (the central 95%),
        `speed`, `speed_lower`, `speed_upper`, and the time `tracked` in the group. A first or last
        day is tracked only in part.
    """
    fit = open_fit(idata, name)
    travelled = travel(fit, by, random_seed)
    for message in why_unknown(fit, travelled) + slowed_by_the_mask(fit):
        warnings.warn(message, stacklevel=2)
    return distance_table(fit, travelled, by_state)
