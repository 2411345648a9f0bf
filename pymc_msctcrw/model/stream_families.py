"""The distributions that `fit` offers for other streams of data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm

from .._compat import Variable
from ..kernels.jit import Floats
from ..tracks.covariates.columns import in_rows, require_column
from ..tracks.tracks import Tracks

REAL, POSITIVE, SHARE = "real", "positive", "share"


class Family(NamedTuple):
    parameters: dict[str, str]  # and the range of each
    dist: Callable[..., Variable]
    guess: Callable[[Floats], tuple[float, ...]]  # at the parameters, from some values
    allows: Callable[[Floats], Any]
    support: str


def _concentration(values: Floats) -> float:
    return max(values.mean() * (1 - values.mean()) / values.var() - 1, 0.1)


FAMILIES = {
    "normal": Family(
        {"mean": REAL, "sd": POSITIVE},
        lambda mean, sd: pm.Normal.dist(mean, sd),
        lambda values: (values.mean(), values.std()),
        np.isfinite,
        "finite numbers",
    ),
    "lognormal": Family(
        {"median": POSITIVE, "log_sd": POSITIVE},
        lambda median, log_sd: pm.LogNormal.dist(pm.math.log(median), log_sd),
        lambda values: (np.median(values), np.log(values).std()),
        lambda values: values > 0,
        "numbers above 0",
    ),
    "gamma": Family(
        {"mean": POSITIVE, "sd": POSITIVE},
        lambda mean, sd: pm.Gamma.dist((mean / sd) ** 2, mean / sd**2),
        lambda values: (values.mean(), values.std()),
        lambda values: values > 0,
        "numbers above 0",
    ),
    "beta": Family(
        {"mean": SHARE, "concentration": POSITIVE},
        lambda mean, size: pm.Beta.dist(mean * size, (1 - mean) * size),
        lambda values: (values.mean(), _concentration(values)),
        lambda values: (values > 0) & (values < 1),
        "numbers between 0 and 1, but not those two",
    ),
    "bernoulli": Family(
        {"p": SHARE},
        lambda p: pm.Bernoulli.dist(p),
        lambda values: ((values.sum() + 1) / (len(values) + 2),),
        lambda values: (values == 0) | (values == 1),
        "0 and 1, or false and true",
    ),
    "poisson": Family(
        {"mean": POSITIVE},
        lambda mean: pm.Poisson.dist(mean),
        lambda values: ((values.sum() + 0.5) / len(values),),
        lambda values: (values >= 0) & (values == np.round(values)),
        "whole numbers from 0",
    ),
}


def stream_values(tracks: Tracks, column: str, family: str) -> Floats:
    given, allowed = require_column(tracks, column, "streams"), FAMILIES[family]
    values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    wrong = given.notna().to_numpy() & ~(np.isfinite(values) & allowed.allows(values))
    if wrong.any():
        cure = "Correct them, leave them empty, or choose another family."
        if (values[wrong] == 0).all():
            cure = 'Leave the zeros empty, and add a "bernoulli" column that says where they were.'
        raise ValueError(
            f"streams: a {family} stream takes {allowed.support}, but {column!r} has values such "
            f"as {given[wrong].iloc[0]} in {in_rows(tracks, wrong)}. {cure}"
        )
    return values
