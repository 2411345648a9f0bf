"""Whether the states are behaviours, or only sort the fixes by their quality or by turning."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from ..kernels.jit import Floats, Ints
from ..tracks.inside import is_mostly_argos
from ..tracks.layout import Gaps, Layout, narrowest_variance
from .error_checks import gaussian_discrepancy, robust_cure, trusted_fixes
from .identifiability import too_short_tau
from .states import probabilities_at
from .trace import Fit

_LEAST_FIXES = 30
_SEPARATES, _DIFFERS = 0.75, 0.6  # as values of `_separation`


class Turns(NamedTuple):
    """At each fix that has a step on both sides."""

    row: Ints
    speed: Floats
    acceleration: Floats
    cosine: Floats  # of the turning angle


def _turns(layout: Layout) -> Turns:
    gaps = layout.gaps()
    moving = (gaps.interval > 0) & (gaps.distance > 0)
    start, end, interval, distance = Gaps._make(column[moving] for column in gaps)
    step, segment = layout.xy[end] - layout.xy[start], layout.segment_of_row[end]
    velocity, speed, joined = step / interval[:, None], distance / interval, np.diff(segment) == 0
    cosine = (step[1:] * step[:-1]).sum(axis=1) / (distance[1:] * distance[:-1])
    columns = end[:-1], speed[1:] + speed[:-1], np.hypot(*np.diff(velocity, axis=0).T), cosine
    return Turns._make(column[joined] for column in columns)


def _separation(values: Floats, probabilities: Floats) -> float:
    """The chance that the values rank a fix in one state and a fix outside it the usual way round.

    That is the area under the ROC curve, for the state that they tell best: 0.5 is not at all.
    """
    rank = (rankdata(values) - 0.5) / len(values)
    inside, outside = (
        rank @ w / np.maximum(w.sum(axis=0), 1e-9) for w in (probabilities, 1 - probabilities)
    )
    is_used = np.minimum(probabilities.sum(axis=0), (1 - probabilities).sum(axis=0)) >= 5
    return 0.5 + float(np.abs(inside - outside).max(initial=0, where=is_used))


def _sorted_by_turning(fit: Fit, turns: Turns, probabilities: Floats) -> bool:
    """The paper's own states differ in turning, but last many fixes, and one soon forgets."""
    interval = fit.layout.median_interval()
    tau = np.median(too_short_tau(fit).tau, axis=0) / interval
    briefest = 1 / (np.median(fit.argument("rates"), axis=(0, 1)).max() * interval)
    is_frequent = tau.max() > 5 and np.median(turns.cosine) > 0.5
    by_turns = max(
        _separation(turns.cosine, probabilities), _separation(turns.acceleration, probabilities)
    )
    not_by_speed = by_turns > _DIFFERS and _separation(turns.speed, probabilities) < _SEPARATES
    return bool(is_frequent and not_by_speed and (tau.min() > 3 or briefest < 5))


def _state_of_spikes(turns: Turns, probabilities: Floats) -> int | None:
    """The state with the longest steps, if they mostly double back, as only an error's do."""
    count = np.maximum(probabilities.sum(axis=0), 1e-9)
    state, cosine = (
        int(np.argmax(rankdata(turns.speed) @ probabilities / count)),
        turns.cosine @ probabilities / count,
    )
    is_clear = cosine[state] < -max(0.15, 3 / np.sqrt(2 * count[state]))
    return state if is_clear and cosine[state] == cosine.min() else None


def _sign_of_quality(fit: Fit, turns: Turns, probabilities: Floats) -> str:
    layout = fit.layout
    if (state := _state_of_spikes(turns, probabilities[turns.row])) is not None:
        return f"in state {fit.states[state]} the track keeps jumping away and straight back"
    is_trusted_argos = not fit.has("error_df") and is_mostly_argos(fit.tracks)
    if (
        ((gaussian_discrepancy(fit) or 0) > 1 or is_trusted_argos)
        and not fit.is_by_speed
        and too_short_tau(fit).mask.all()
    ):
        return "no state has a velocity that lasts from one fix to the next"
    stated = narrowest_variance(layout.error)[layout.has_fix]
    if _separation(stated, probabilities[layout.has_fix]) > _SEPARATES:
        return "a fix's stated error mostly tells which state it is in"
    return ""


def doubtful_states(fit: Fit) -> list[str]:
    layout = fit.layout
    turns = _turns(trusted_fixes(fit))
    if fit.path_name is None or len(turns.row) < _LEAST_FIXES:
        return []
    messages, probabilities = [], probabilities_at(fit, layout.time, layout.bounds, 200)
    if sign := _sign_of_quality(fit, turns, probabilities):
        cure = "Unless behaviour affects the tag, as hauling out does, fit one state."
        messages.append(
            f"The states may differ mainly in the quality of their fixes, not in behaviour: "
            f"{sign}. " + (cure if fit.has("error_df") else robust_cure(fit))
        )
    if not fit.is_by_speed and _sorted_by_turning(fit, turns, probabilities[turns.row]):
        messages.append(
            "The fixes are so frequent that the states sort them by turning, into straight and "
            "bending stretches, and hardly by speed. For behaviours such as travelling and "
            f'foraging, {"fit again" if fit.settings else "use msc.fit"} with states_by="speed".'
        )
    return messages
