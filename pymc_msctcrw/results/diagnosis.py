"""The one list of what a user must be told about a fit.

`fit`, `summary`, the command and the report all show it. A check is a function from a `Fit` to its
messages. To add one, name it below and explain it in docs/warnings.md.
"""

import logging
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

from . import error_checks, estimate_checks, habitat, sampling_checks, state_checks
from .formulas import HABITAT, layers_of
from .prediction import can_locate
from .trace import Fit, once

Check = Callable[[Fit], list[str]]

_OF_CONVERGENCE = (
    sampling_checks.convergence_problems,
    sampling_checks.switched_labels,  # R-hat passes if they switch often
    sampling_checks.divergences,
)
_OF_THE_SEARCH = (sampling_checks.other_modes, sampling_checks.stopped_short)
_OF_THE_MODEL = (  # these need the true positions
    habitat.doubtful_rasters,
    habitat.slowed_by_the_mask,
    habitat.unsettled_positions,
    error_checks.contradicted_errors,
    error_checks.many_wild_fixes,
    error_checks.mostly_error,
    error_checks.lone_jumps,
    state_checks.doubtful_states,
)
_OF_THE_ESTIMATES = (
    estimate_checks.rare_states,
    estimate_checks.unidentified_speeds,
    estimate_checks.unidentified_persistence,
    estimate_checks.oscillating_states,
    estimate_checks.base_rates,
)

_log = logging.getLogger("pymc.msctcrw")


class Diagnosis(NamedTuple):
    problems: list[str]  # the reasons not to take the draws for the posterior
    cautions: list[str]  # all else that a reader of the estimates must know
    notes: list[str]  # what follows from the user's own choices, and so needs no warning

    def show(self, quiet: bool = False) -> None:
        """On behalf of the public function that calls this."""
        for note in self.notes:
            _log.log(logging.DEBUG if quiet else logging.INFO, note)
        for message in self.problems + self.cautions:
            warnings.warn(message, stacklevel=3)


def _messages(fit: Fit, checks: Iterable[Check]) -> list[str]:
    return [message for check in checks for message in check(fit)]


def _notes(fit: Fit) -> list[str]:
    found = []
    if fit.settings.get("interrupted"):
        found.append("Sampling was interrupted, so there are fewer draws than were intended.")
    if fit.is_decoded:
        found.append(
            "These tracks were decoded: the parameters come from a fit to other tracks, and were "
            "not updated. Check that they suit these, with plot_checks and the residuals."
        )
    if fit.is_by_speed:
        found.append(
            "This is a two-stage fit. The errors' sizes were taken from a first fit with one "
            "state, and the intervals leave out their uncertainty. tau was fixed, so use this fit "
            "for states and their speeds, and the default fit for positions and velocities."
        )
    if HABITAT in fit.settings:
        found.append(fit.settings[HABITAT]["rows"])
    if fit.settings.get("formulas") or layers_of(fit):
        found.append(
            "The states' estimates are for average conditions. Each effect is the change in the "
            "log of the rate, nu or tau for one unit of its term. effects gives them as curves."
        )
    if fit.has("flow"):
        found.append("nu is the speed through the air or water, and not over the ground.")
    if fit.shape[0] == 1:
        found.append("There is one chain. R-hat compares its halves, and can miss another mode.")
    return found


@once
def sampling_problems(fit: Fit) -> list[str]:
    return _messages(fit, (sampling_checks.full_arrays, *_OF_CONVERGENCE))


def has_converged(fit: Fit) -> bool:
    """Whether it passes the checks, and sampling did not stop short of its targets."""
    return not sampling_problems(fit) and not sampling_checks.stopped_short(fit)


def diagnose(fit: Fit, check_convergence: bool = True) -> Diagnosis:
    problems = sampling_problems(fit) if check_convergence else sampling_checks.full_arrays(fit)
    checks = (*_OF_THE_SEARCH, *(_OF_THE_MODEL if can_locate(fit) else ()), *_OF_THE_ESTIMATES)
    return Diagnosis(problems, _messages(fit, checks), _notes(fit))
