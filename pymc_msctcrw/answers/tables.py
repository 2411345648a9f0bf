"""The shape that the tables by group and state share."""

import numpy as np
import pandas as pd

from ..kernels.jit import Floats
from ..results.trace import Fit
from ..tracks.grouping import Groups

_MOST_NUMBERS, _LEAST_DRAWS = 20_000_000, 40


def affordable_draws(fit: Fit, groups: Groups, wanted: int) -> int:
    """Each draw's number for each group and state must fit in the memory."""
    return max(min(wanted, _MOST_NUMBERS // (len(groups.table) * len(fit.states))), _LEAST_DRAWS)


def by_group_and_state(
    fit: Fit, groups: Groups, columns: dict[str, Floats], by_state: bool = True
) -> pd.DataFrame:
    """Each column is (groups, states), or (groups, 1) if not by state."""
    group, state = np.indices(columns["mean"].shape).reshape(2, -1)
    clashing = {name: f"by_{name}" for name in (*columns, "state", "tracked")}
    table = groups.table.take(group).reset_index(drop=True).rename(columns=clashing)
    if by_state:
        table["state"] = fit.label(state)
    numbers = {name: values.ravel() for name, values in columns.items()}
    return table.assign(**numbers, tracked=groups.totals(groups.lengths)[group])
