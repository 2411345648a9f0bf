"""The priors under which states differ in speed alone.

Where fixes are much closer than tau, the likelihood sees acceleration and hardly any speed. With
tau fixed below the time between fixes, it sees the length of each step instead. It then cannot
tell error from movement, so the errors' sizes come from a first fit in which tau is free.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm

from ..tracks.tracks import Tracks
from .covariates import Covariates
from .model import ERROR_SIZES, Choices, build_model
from .priors import Priors
from .stages import Stages

_TAU_IN_INTERVALS = 0.25


def measure_errors(
    tracks: Tracks, priors: Priors, choices: Choices, stages_of: Callable[[pm.Model], Stages]
) -> dict[str, Any]:
    """The medians of the errors' sizes, in a fit with one state."""
    simplest = choices._replace(states=[0], covariates=Covariates(flow=choices.covariates.flow))
    model = build_model(tracks, priors, simplest, None, partial=False)
    if not (names := [name for name in ERROR_SIZES if name in model.named_vars]):
        return {}
    start = {"beta": np.array([0.3 / priors.interval]), "sigma": np.array([priors.typical_sigma])}
    fit = stages_of(model).measure_errors(start)
    return {name: np.median(fit.draws(name), axis=(0, 1)).tolist() for name in names}


def speed_priors(priors: Priors, error_sizes: dict[str, Any]) -> Priors:
    priors = priors.fixing(error_sizes, "the median of a first fit, with one state and tau free")
    beta = 1 / (_TAU_IN_INTERVALS * priors.interval)
    return priors.fixing({"beta": beta}, "so that the states differ in speed alone")
