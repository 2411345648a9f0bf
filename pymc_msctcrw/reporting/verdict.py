"""Whether the estimates can be used: the first thing that a report says."""

from typing import NamedTuple

from ..results.diagnosis import Diagnosis
from ..results.estimates import statistics
from ..results.sampling_checks import LEAST_ESS, R_HAT_LIMIT
from ..results.trace import Fit


class Verdict(NamedTuple):
    passed: bool
    headline: str
    reasons: list[str]
    cautions: list[str]


def judge(fit: Fit, diagnosis: Diagnosis) -> Verdict:
    table, cautions = statistics(fit), diagnosis.notes + diagnosis.cautions
    if diagnosis.problems:
        return Verdict(False, "The convergence checks failed", diagnosis.problems, cautions)
    evidence = (
        f"The largest R-hat is {table['r_hat'].max():.3f}, and may be up to {R_HAT_LIMIT}. The "
        f"smallest bulk effective sample size is {table['ess_bulk'].min():.0f}, and should be at "
        f"least {LEAST_ESS}. This does not show that the model suits the data: see its checks."
    )
    return Verdict(True, "The convergence checks passed", [evidence], cautions)
