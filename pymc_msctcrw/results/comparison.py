"""Choosing between fits, by how well each fit predicts a fix from the earlier ones."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compat import pointwise_loo
from ..kernels.jit import Floats
from .formulas import FORMULAS, effect_name
from .one_step_ahead import add_log_likelihood
from .trace import Fit

_DRAWS = 400
_STANDARD_ERRORS = 2


class Elpd(NamedTuple):
    """A fit's expected log predictive density, which is all that a comparison needs of it."""

    by_fix: Floats
    unreliable: int  # fixes whose Pareto k is too high
    converged: bool
    n_states: int
    n_effects: int = 0
    formulas: Mapping[str, str] = {}  # those that differ between the fits


def estimate_elpd(fit: Fit, converged: bool, formulas: Mapping[str, str]) -> Elpd:
    by_fix, unreliable = pointwise_loo(add_log_likelihood(fit, draws=_DRAWS), fit.name)
    if not np.isfinite(by_fix).all():
        raise ValueError(
            f"The {len(fit.states)}-state fit has no finite score for some fixes, so it cannot be "
            'compared. Use more draws, with errors="robust".'
        )
    effects = [fit.draws(effect_name(name))[0, 0] for name in fit.settings.get("formulas", ())]
    sizes = len(fit.states), sum(each.size for each in effects)
    return Elpd(by_fix, int(unreliable.sum()), converged, *sizes, formulas)


def _standard_error_of_sum(terms: Floats) -> float:
    return float(np.sqrt(len(terms) * terms.var()))


def compare(elpds: Sequence[Elpd]) -> pd.DataFrame:
    """A row for each fit, smallest first. Differences are paired by fix, as in `az.compare`.

    The `chosen` fit is the smallest within two standard errors of the best. `az.compare` is not
    called, because ArviZ 0.23 and 1 differ in its rounding, its signs and its standard errors, and
    the command's table must not.
    """
    best = max((elpd.by_fix for elpd in elpds), key=np.sum)
    table = pd.DataFrame(
        {
            "states": elpd.n_states,
            **elpd.formulas,
            "elpd": elpd.by_fix.sum(),
            "se": _standard_error_of_sum(elpd.by_fix),
            "elpd_diff": (best - elpd.by_fix).sum(),
            "dse": _standard_error_of_sum(best - elpd.by_fix),
            "unreliable_fixes": elpd.unreliable,
            "converged": elpd.converged,
        }
        for elpd in sorted(elpds, key=lambda elpd: (elpd.n_states, elpd.n_effects))
    )
    close = table["elpd_diff"] <= _STANDARD_ERRORS * table["dse"]
    return table.assign(chosen=table.index == close.idxmax())


def _formulas_in(row: pd.Series) -> str:
    return "".join(f", with {name} {row[name]}" for name in FORMULAS if name in row)


def conclusion(table: pd.DataFrame) -> str:
    row = table[table["chosen"]].iloc[0]
    size = f"{row['states']} state(s){_formulas_in(row)}"
    return f"The smallest model within two standard errors of the best has {size}."


def doubts(table: pd.DataFrame) -> list[str]:
    found = [
        f"The {row.states}-state fit{_formulas_in(row)} failed its convergence checks, so do not "
        "rely on the comparison. Fit it again with more draws, or leave it out."
        for _, row in table[~table["converged"]].iterrows()
    ]
    found += [
        f"The {row.states}-state fit's score{_formulas_in(row)} is unreliable at "
        f"{row.unreliable_fixes} fix(es), where Pareto k is high. Look for wild fixes in its "
        "residuals."
        for _, row in table[table["unreliable_fixes"] > 0].iterrows()
    ]
    if table["states"].min() < table["states"][table["chosen"]].item() == table["states"].max():
        found.append(
            "The chosen model is the largest that was fitted, so a larger one may score higher. "
            "Extra states can also stand in for wild fixes: keep those that you can interpret."
        )
    return found
