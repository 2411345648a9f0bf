"""How far each fix was from the animal."""

from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats
from ..model.values import require_count
from ..tracks.inside import columns_of
from ..tracks.queries import resolve
from .prediction import Imputer, can_locate
from .trace import Fit, once, open_fit

_WILD = 5.0  # in the metric of the fix's scale matrix
_ROW_DRAWS, _LEAST_DRAWS, _MOST_DRAWS = 1_000_000, 100, 2000


def is_wild(errors: pd.DataFrame) -> pd.Series:
    """The fixes that plots, reports and files mark, from the table of `fix_errors`."""
    return errors["p_wild"] > 0.5


def _squared_in_metric(miss: Floats, scale: Floats) -> Floats:
    """Along a direction with no error, a miss is only rounding, and counts for nothing."""
    if scale.ndim == 1:
        return np.divide((miss**2).sum(axis=1), scale, out=np.zeros(len(scale)), where=scale > 0)
    (dx, dy), cov_xy = miss.T, scale[:, 0, 1]
    var_x, var_y = (scale[:, i, i] + 1e-13 * (scale[:, 0, 0] + scale[:, 1, 1]) for i in (0, 1))
    square, det = var_y * dx**2 - 2 * cov_xy * dx * dy + var_x * dy**2, var_x * var_y - cov_xy**2
    return np.divide(square, det, out=np.zeros(len(det)), where=det > 0)


def fix_errors(
    idata: Trace, *, draws: int | None = None, random_seed: Any = 0, name: str | None = None
) -> pd.DataFrame:
    """How far each fix was from the animal's true position, and the chance that it is wild.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    draws : int, optional
        How many true tracks to draw. By default from 100 to 2,000, fewer for long tracks.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        For each row of the tracks: `row` (in the input), `animal`, `time`, the mean `distance` in
        the unit of `x` and `y`, and `p_wild`: the probability that the error is over 5 times its
        usual size in that direction. Both are 0 for an exact fix, and NaN with no position.
    """
    fit = open_fit(idata, name)
    fit.require_fixes()
    layout, paths = fit.layout, fit.paths()
    if draws is None:
        draws = min(max(_ROW_DRAWS // len(layout.time), _LEAST_DRAWS), _MOST_DRAWS)
    require_count(draws, "draws", 1)
    query, rng = resolve(fit.tracks, None), np.random.default_rng(random_seed)
    imputer, chosen = Imputer(layout, query.at, query.bounds), fit.whole_draws(draws)
    distance, wild = np.zeros((2, len(layout.time)))
    for i in range(draws):
        index = chosen[i % len(chosen)]
        miss = layout.xy - imputer.draw(rng, paths[index], *fit.conditions(index))[query.place, :2]
        squared = _squared_in_metric(
            miss, fit.ctcrw_arguments(itemgetter(index)).errors.scale_matrices(layout)
        )
        distance += np.hypot(*miss.T) * (squared > 0)
        wild += squared > _WILD**2
    means = np.where(layout.has_fix, np.stack([distance, wild]) / draws, np.nan)
    return columns_of(fit.tracks, "row", "animal", "time").assign(
        distance=means[0], p_wild=means[1]
    )


@once
def errors_if_known(fit: Fit) -> pd.DataFrame | None:
    """The table that plots, reports and files share, unless the trace lacks what it needs."""
    return fix_errors(fit) if can_locate(fit) else None
