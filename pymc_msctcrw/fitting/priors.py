"""The model that `fit` writes. Its priors are in the data's own scales, so units do not matter."""

from typing import NamedTuple

import numpy as np
import pymc as pm

from .._compat import Variable
from ..model.ctcrw import CTCRW
from ..model.errors import by_group
from ..model.state_path import StatePath
from ..tracks.arrays import NO_ERROR
from ..tracks.tracks import Tracks

BY_ANIMAL = ("beta", "sigma", "rates")


class LogNormal(NamedTuple):
    median: float
    log_sd: float

    def variable(self, name: str, dims: str | None = None) -> pm.LogNormal:
        return pm.LogNormal(name, np.log(self.median), self.log_sd, dims=dims)

    def log_density_of_log(self, value: np.ndarray) -> float:
        """Up to a constant."""
        return -float(np.sum(np.log(value / self.median) ** 2)) / (2 * self.log_sd**2)

    def __str__(self) -> str:
        return f"LogNormal(log {self.median:.3g}, {self.log_sd})"


class Priors(NamedTuple):
    """Every state has the same priors, so relabelling a draw leaves its density unchanged."""

    interval: float
    beta: LogNormal
    sigma: LogNormal
    error_sd: LogNormal
    rate_of_rates: float
    spread: LogNormal = LogNormal(0.3, 0.75)  # between animals, on the log scale

    def log_density(self, values: dict[str, np.ndarray]) -> float:
        """Of the logs of the parameters, up to a constant."""
        named = [name for name in ("beta", "sigma", "error_sd") if name in values]
        total = sum(getattr(self, name).log_density_of_log(values[name]) for name in named)
        rates = values.get("rates", np.empty(0))
        return total + float(np.sum(np.log(rates) - self.rate_of_rates * rates))

    def in_words(self, names: list[str]) -> dict[str, str]:
        words = {name: str(getattr(self, name)) for name in ("beta", "sigma", "error_sd")}
        words |= {"rates": f"Gamma(1, {self.rate_of_rates:.3g})", "jump_probs": "Dirichlet(1)"}
        for name in BY_ANIMAL if "beta_spread" in names else ():
            words |= {f"{name}_population": words[name], f"{name}_spread": str(self.spread)}
            words[name] = f"LogNormal(log {name}_population, {name}_spread)"
        if "rates_spread" in names:
            words["rates"] = "Gamma with mean rates_population and SD rates_spread times that"
        return {name: words[name] for name in names}


def scaled_priors(tracks: Tracks) -> Priors:
    gaps, interval = tracks._layout.gaps(), tracks._layout.median_interval()
    steps = gaps.distance[(gaps.interval > 0) & (gaps.distance > 0)]
    if len(steps) == 0:
        raise ValueError(
            "The tracks never move between two different times, so there is nothing to fit. "
            "Check the time and position columns."
        )
    step = float(np.median(steps))
    return Priors(
        interval=interval,
        beta=LogNormal(1 / interval, 2.5),
        sigma=LogNormal(step / interval**1.5, 3.0),
        error_sd=LogNormal(step / 20, 1.5),
        rate_of_rates=5 * interval,
    )


def _by_state(name: str, priors: Priors, partial: bool) -> Variable:
    shared_name = f"{name}_population" if partial else name
    if name == "rates":
        shared = pm.Gamma(shared_name, 1, priors.rate_of_rates, dims="state")
    else:
        shared = getattr(priors, name).variable(shared_name, "state")
    if not partial:
        return shared
    spread, dims = priors.spread.variable(f"{name}_spread", "state"), ("animal", "state")
    if name == "rates":
        return pm.Gamma(name, spread**-2, spread**-2 / shared, dims=dims)
    return pm.LogNormal(name, pm.math.log(shared), spread, dims=dims)


def for_each_animal(
    start: dict[str, np.ndarray], priors: Priors, n_animals: int
) -> dict[str, np.ndarray]:
    """A start for partial pooling, from one in which the animals share their parameters."""
    widened = start.copy()
    for name in (name for name in BY_ANIMAL if name in start):
        widened[f"{name}_population"] = start[name]
        widened[f"{name}_spread"] = np.full_like(start[name], priors.spread.median)
        widened[name] = np.tile(start[name], (n_animals, 1))
    return widened


def build_model(
    tracks: Tracks,
    n_states: int,
    priors: Priors,
    error_sd: float | None,
    max_switches: int,
    partial: bool,
) -> pm.Model:
    sources = tracks._frame["error_source"][tracks._layout.has_fix].unique()
    with pm.Model(coords={"state": range(n_states), "animal": tracks.animals}) as model:
        beta, sigma = _by_state("beta", priors, partial), _by_state("sigma", priors, partial)
        error = None
        if NO_ERROR in sources:
            error = priors.error_sd.variable("error_sd") if error_sd is None else error_sd
            if len(sources) > 1:
                error = by_group({**dict.fromkeys(sources, 0.0), NO_ERROR: error}, "error_source")
        path = jump_probs = None
        if n_states > 1:
            rates = _by_state("rates", priors, partial)
            if n_states > 2:
                model.add_coord("other_state", range(n_states - 1))
                ones = np.ones((n_states, n_states - 1))
                jump_probs = pm.Dirichlet("jump_probs", ones, dims=("state", "other_state"))
            path = StatePath("path", rates, jump_probs, tracks=tracks, max_switches=max_switches)
        CTCRW("fixes", path, beta, sigma, observed=tracks, error_sd=error)
    return model
