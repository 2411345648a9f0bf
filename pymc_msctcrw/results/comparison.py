"""Choosing the number of states, by how well each fit predicts a fix from the earlier ones."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compat import pointwise_loo
from ..kernels.jit import Floats
from .one_step_ahead import add_log_likelihood
from .trace import Fit

_DRAWS = 400
_STANDARD_ERRORS = 2


class Elpd(NamedTuple):
    """A fit's expected log predictive density, which is all that a comparison needs of it."""

    by_fix: Floats
    unreliable: int  # fixes whose Pareto k is too high
    converged: bool


def estimate_elpd(fit: Fit, converged: bool) -> Elpd:
    by_fix, unreliable = pointwise_loo(add_log_likelihood(fit, draws=_DRAWS), fit.name)
    if not np.isfinite(by_fix).all():
        raise ValueError(
            f"The {len(fit.states)}-state fit has no finite score for some fixes, so it cannot be "
            'compared. Use more draws, with errors="robust".'
        )
    return Elpd(by_fix, int(unreliable.sum()), converged)


def _standard_error_of_sum(terms: Floats) -> float:
    return float(np.sqrt(len(terms) * terms.var()))


def compare(elpds: Mapping[int, Elpd]) -> pd.DataFrame:
    """A row for each number of states. Differences are paired by fix, as in `az.compare`.

    The `chosen` fit is the smallest within two standard errors of the best. `az.compare` is not
    called, because ArviZ 0.23 and 1 differ in its rounding, its signs and its standard errors, and
    the command's table must not.
    """
    best = max((elpd.by_fix for elpd in elpds.values()), key=np.sum)
    table = pd.DataFrame(
        {
            "states": n_states,
            "elpd": elpd.by_fix.sum(),
            "se": _standard_error_of_sum(elpd.by_fix),
            "elpd_diff": (best - elpd.by_fix).sum(),
            "dse": _standard_error_of_sum(best - elpd.by_fix),
            "unreliable_fixes": elpd.unreliable,
            "converged": elpd.converged,
        }
        for n_states, elpd in sorted(elpds.items())
    )
    close = table["elpd_diff"] <= _STANDARD_ERRORS * table["dse"]
    return table.assign(chosen=table.index == close.idxmax())


def conclusion(table: pd.DataFrame) -> str:
    [chosen] = table["states"][table["chosen"]]
    return f"The smallest model within two standard errors of the best has {chosen} state(s)."


def doubts(table: pd.DataFrame) -> list[str]:
    found = [
        f"The {n_states}-state fit failed its convergence checks, so do not rely on the "
        "comparison. Fit it again with more draws, or leave it out."
        for n_states in table["states"][~table["converged"]]
    ]
    found += [
        f"The {row.states}-state fit's score is unreliable at {row.unreliable_fixes} fix(es), "
        "where Pareto k is high. Look for wild fixes in its residuals."
        for row in table[table["unreliable_fixes"] > 0].itertuples()
    ]
    if table["chosen"].iloc[-1]:
        found.append(
            "The chosen model is the largest that was fitted, so a larger one may score higher. "
            "Extra states can also stand in for wild fixes: keep those that you can interpret."
        )
    return found
