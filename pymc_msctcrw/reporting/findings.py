"""The answer, in sentences and short tables."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..answers.budget import activity_budget
from ..answers.distance import Travel, distance_table, travel, why_unknown
from ..plots.quantities import unit_of
from ..results.estimates import estimates
from ..results.identifiability import NOT_IDENTIFIED
from ..results.prediction import can_locate
from ..results.trace import Fit
from ..tracks.overview import duration_in_words


class Findings(NamedTuple):
    sentences: dict[str, str]  # by state
    budget: pd.DataFrame | None
    distance: pd.DataFrame | None
    notes: list[str]  # on the distance


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if min(share, 1 - share) < 0.01 else f"{share:.0%}"


def _with_interval(row: Any, show: Any = _number, unit: str = "") -> str:
    if np.isnan(row["mean"]):
        return NOT_IDENTIFIED
    mean = f"{show(row['mean'])} {unit}".strip()
    return f"{mean} ({show(row['lower'])} to {show(row['upper'])})"


def _wide(fit: Fit, table: pd.DataFrame, show: Any) -> pd.DataFrame:
    """A row for each animal, and a column for each state."""
    cells = np.reshape(
        [_with_interval(row, show) for _, row in table.iterrows()], (-1, len(fit.states))
    )
    animals = table["animal"].unique() if "animal" in table else ["All"]
    columns = [f"State {state}" for state in fit.states]
    return pd.DataFrame({"Animal": animals, **dict(zip(columns, cells.T, strict=True))})


def _together(travelled: Travel) -> Travel:
    """From the animals' own."""
    groups = travelled.groups._replace(
        table=pd.DataFrame(index=[0]), group=0 * travelled.groups.group
    )
    return Travel(groups, *(each.sum(axis=1, keepdims=True) for each in travelled[1:]))


def _distance_rows(fit: Fit, travelled: Travel) -> pd.DataFrame:
    rows, total = (
        _wide(fit, distance_table(fit, travelled, True), _number),
        distance_table(fit, travelled, False),
    )
    rows = rows if len(fit.states) > 1 else rows[["Animal"]]
    rows["Total"] = [_with_interval(row) for _, row in total.iterrows()]
    if fit.layout.dated:
        rows["Each day"] = [
            NOT_IDENTIFIED if np.isnan(speed) else _number(24 * speed) for speed in total["speed"]
        ]
    return rows


def _in_words(fit: Fit, state: int, share: Any, moved: Any) -> str:
    """`share` and `moved` are the state's rows of the budget and of the distance."""
    subject, table = "The animal" + "s" * (len(fit.tracks.animals) > 1), estimates(fit)
    speed_unit = unit_of("speed", fit.tracks)

    def estimate(quantity: str) -> Any:
        label = f"{quantity}[{fit.states[state]}]"
        is_ours = label in table.index and quantity not in fit.posterior
        return table.loc[label] if is_ours and not np.isnan(table["mean"][label]) else None

    def duration(value: float) -> str:
        return duration_in_words(value, fit.layout.dated)

    words, dwell = [], estimate("dwell")
    if len(fit.states) > 1:
        bouts = (
            ""
            if dwell is None
            else f", in bouts that last {_with_interval(dwell, duration)} on average"
        )
        words.append(f"{subject} spent {_with_interval(share, _percent)} of the time in it{bouts}.")
    if moved is not None and not np.isnan(moved["speed"]):
        speed = {
            "mean": moved["speed"],
            "lower": moved["speed_lower"],
            "upper": moved["speed_upper"],
        }
        words.append(f"The mean speed was {_with_interval(speed, unit=speed_unit)}.")
    elif (stepwise := estimate("speed")) is not None:
        words.append(
            f"The mean speed from fix to fix is {_with_interval(stepwise, unit=speed_unit)}."
        )
    elif moved is not None:
        words.append("The fixes do not identify its speed.")
    if (tau := estimate("tau")) is not None and dwell is not None and tau["mean"] > dwell["mean"]:
        words.append("Speed and heading persist for longer than a bout lasts.")
    elif tau is not None:
        words.append(f"Speed and heading persist for about {_with_interval(tau, duration)}.")
    return " ".join(words)


def findings(fit: Fit) -> Findings:
    is_group, overall = len(fit.tracks.animals) > 1, activity_budget(fit)
    budget = distance = moved = None
    notes = ["The trace lacks what the true positions need."]
    if len(fit.states) > 1:
        tables = [overall] * is_group + [activity_budget(fit, by="animal")]
        budget = pd.concat([_wide(fit, table, _percent) for table in tables])
    if can_locate(fit):
        together = _together(travelled := travel(fit, "animal"))
        moved, notes = distance_table(fit, together, True), why_unknown(fit, travelled)
        if not fit.is_by_speed:
            distance = pd.concat(
                [_distance_rows(fit, each) for each in [together] * is_group + [travelled]]
            )
    sentences = {
        name: _in_words(fit, i, overall.iloc[i], None if moved is None else moved.iloc[i])
        for i, name in enumerate(fit.states)
    }
    return Findings(sentences, budget, distance, notes)
