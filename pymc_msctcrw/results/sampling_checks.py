"""Whether the draws can be taken for the posterior."""

from typing import Any

import numpy as np
import xarray as xr

from ..model.full_array import full_array_message
from .estimates import statistics
from .relabelling import switched_share
from .trace import Fit

R_HAT_LIMIT = 1.05
LEAST_ESS = 100
BESIDES_PARAMETERS = ("pilots", "score", "score_error")  # in the record of a mode


def full_arrays(fit: Fit) -> list[str]:
    return [full_array_message(path) for path in fit.full_paths]


def convergence_problems(fit: Fit) -> list[str]:
    table = statistics(fit)
    if table["r_hat"].isna().all():
        return [
            "Convergence cannot be judged, as there are too few draws or none of the estimates "
            "varies between them. Use more draws."
        ]
    if (table["r_hat"] > R_HAT_LIMIT).any():
        worst, other = table["r_hat"].idxmax(), "stronger priors"
        if fit.settings:
            other = "one animal at a time" if fit.has("error_df") else 'errors="robust"'
        return [
            f"The chains disagree: R-hat is {table['r_hat'][worst]:.2f} for {worst}, and should be "
            f"under {R_HAT_LIMIT}. Do not report these estimates. Use more draws and tuning; if "
            "that does not help, the chains are in different modes: try another number of "
            f"states, or {other}."
        ]
    if (table["ess_bulk"] < LEAST_ESS).any():
        worst = table["ess_bulk"].idxmin()
        return [
            f"There are only {table['ess_bulk'][worst]:.0f} effective draws of {worst}, so its "
            f"estimate is rough. Use more draws, until there are at least {LEAST_ESS}."
        ]
    return []


def divergences(fit: Fit) -> list[str]:
    count = int(np.sum(fit.groups.get("sample_stats", xr.Dataset()).get("diverging", 0)))
    cure = "Raise target_accept, or reparameterise the model."
    if fit.settings:
        cure = (
            'Use pooling="complete", or fit each animal alone; or in Python, raise target_accept.'
        )
    return [
        f"NUTS diverged in {count} draw(s), so it may have missed part of the posterior. " + cure
    ] * (count > 0)


def switched_labels(fit: Fit) -> list[str]:
    if fit.path_name is None or not (share := switched_share(fit)):
        return []
    cure = (
        "Tell the states apart by their priors or an ordered transform, or start all chains alike."
    )
    if fit.settings:
        cure = 'Fit fewer states, or use states_by="speed"; with several animals, fit each alone.'
    return [
        f"The states' labels have switched: in {share:.1%} of the draws the same states have other "
        f"names, so estimates and state probabilities mix them. Do not report these. {cure}"
    ]


def _describe_mode(mode: dict[str, Any]) -> str:
    values = [
        f"{name} ({', '.join(f'{v:.3g}' for v in np.atleast_1d(value))})"
        for name, value in mode.items()
        if name not in BESIDES_PARAMETERS
    ]
    return f"{', '.join(values)} from {mode['pilots']} pilot(s)"


def gap_between(best: dict[str, Any], mode: dict[str, Any], decimals: int) -> str:
    """Of two modes' scores, with its Monte Carlo error where that was measured."""
    gap = f"{best['score'] - mode['score']:.{decimals}f}"
    error = np.hypot(best.get("score_error", 0), mode.get("score_error", 0))
    return gap if mode is best or error < 1 else f"{gap} (give or take {error:.0f})"


def other_modes(fit: Fit) -> list[str]:
    if len(modes := fit.settings.get("modes", ())) < 2:
        return []
    best, *rest = modes
    others = "; ".join(f"{_describe_mode(m)}, {gap_between(best, m, 0)} lower" for m in rest)
    return [
        f"The pilot chains disagree: they found {len(modes)} modes. The estimates are for the one "
        f"with the highest marginal log-likelihood plus log prior: {_describe_mode(best)}. The "
        f"others: {others}. A gap under about 10 does not rule a mode out, nor does one under "
        "twice its error. Each mode may be another pair of behaviours, so try one state more, and "
        "compare the two fits."
    ]


def stopped_short(fit: Fit) -> list[str]:
    return [fit.settings["stopped"]] if fit.settings.get("fell_short") else []
