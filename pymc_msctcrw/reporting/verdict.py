"""Whether the estimates can be used: the first thing that a report says."""

from typing import NamedTuple

import pandas as pd

from .._compat import Trace
from ..model.record import full_array_message
from ..results.diagnosis import LEAST_ESS, R_HAT_LIMIT, cautions, convergence_problems, divergences
from ..results.full_array import full_paths
from ..results.relabelling import switched_share
from ..results.trace import Fit


class Verdict(NamedTuple):
    passed: bool
    headline: str
    reasons: list[str]
    cautions: list[str]


def sampling_problems(idata: Trace, fit: Fit, table: pd.DataFrame) -> list[str]:
    """Every reason not to take the draws for the posterior. `table` is the table of estimates."""
    problems = [full_array_message(path) for path in full_paths(idata)]
    problems += convergence_problems(fit, table)
    if fit.path_name is not None and switched_share(fit):  # R-hat passes if they switch often
        problems.append("The states did not keep their labels, so the estimates mix them.")
    problems += divergences(fit)
    if table["r_hat"].isna().all():
        problems.append(
            "Convergence cannot be judged, as there are too few draws or none of the estimates "
            "varies between them. Use more draws."
        )
    return problems


def _cautions(fit: Fit) -> list[str]:
    found = []
    if fit.settings.get("interrupted"):
        found.append("Sampling was interrupted, so there are fewer draws than were intended.")
    if fit.is_by_speed:
        found.append(
            "This is a two-stage fit. The errors' sizes were taken from a first fit with one "
            "state, and the intervals leave out their uncertainty. tau was fixed, so use this fit "
            "for states and their speeds, and the default fit for positions and velocities."
        )
    if fit.shape[0] == 1:
        found.append("There is one chain. R-hat compares its halves, and can miss another mode.")
    if len(modes := fit.settings.get("modes", ())) > 1:
        found.append(
            f"The pilot chains found {len(modes)} modes, and the estimates describe only the one "
            "with the highest score. The others are under Modes."
        )
    return found + cautions(fit)


def judge(idata: Trace, fit: Fit, table: pd.DataFrame) -> Verdict:
    if problems := sampling_problems(idata, fit, table):
        return Verdict(False, "The convergence checks failed", problems, _cautions(fit))
    evidence = (
        f"The largest R-hat is {table['r_hat'].max():.3f}, and may be up to {R_HAT_LIMIT}. The "
        f"smallest bulk effective sample size is {table['ess_bulk'].min():.0f}, and should be at "
        f"least {LEAST_ESS}. This does not show that the model suits the data: see the residuals."
    )
    return Verdict(True, "The convergence checks passed", [evidence], _cautions(fit))
