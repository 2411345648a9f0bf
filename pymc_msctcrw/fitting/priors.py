"""The priors that `fit` chooses. They are in the data's own scales, so units do not matter."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from .._compat import Variable
from ..kernels.jit import Floats
from ..tracks.inside import is_mostly_argos, layout_of
from ..tracks.tracks import Tracks

BY_ANIMAL = ("beta", "sigma", "rates")

# Argos errors are correlated for up to an hour, and so look like darting about. This rate, in
# hours, gives a tau under half an hour a prior chance of 2%.
_ARGOS_RATE_OF_BETA = 2.0


class LogNormal(NamedTuple):
    median: float
    log_sd: float

    def variable(self, name: str, dims: Any = None) -> Variable:
        return pm.LogNormal(name, np.log(self.median), self.log_sd, dims=dims)

    def log_density_of_log(self, value: Floats) -> float:
        """Up to a constant."""
        return -float(np.sum(np.log(value / self.median) ** 2)) / (2 * self.log_sd**2)

    def __str__(self) -> str:
        return f"LogNormal(log {self.median:.3g}, {self.log_sd})"


class Normal(NamedTuple):
    mean: float
    sd: float

    def variable(self, name: str, dims: Any = None) -> Variable:
        return pm.Normal(name, self.mean, self.sd, dims=dims)

    def log_density_of_log(self, value: Floats) -> float:
        """Of the value itself, which may be negative."""
        return -float(np.sum((value - self.mean) ** 2)) / (2 * self.sd**2)

    def __str__(self) -> str:
        return f"Normal({self.mean:.3g}, {self.sd:.3g})"


class Exponential(NamedTuple):
    rate: float

    def variable(self, name: str, dims: Any = None) -> Variable:
        return pm.Gamma(name, 1, self.rate, dims=dims)  # as a Gamma, rates are drawn exactly

    def log_density_of_log(self, value: Floats) -> float:
        return float(np.sum(np.log(value) - self.rate * value))

    def __str__(self) -> str:
        return f"Gamma(1, {self.rate:.3g})"


class Beta(NamedTuple):
    a: float
    b: float

    def variable(self, name: str, dims: Any = None) -> Variable:
        return pm.Beta(name, self.a, self.b, dims=dims)

    def log_density_of_log(self, value: Floats) -> float:
        return float(np.sum(self.a * np.log(value) + (self.b - 1) * np.log1p(-value)))

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g})"


class Fixed(NamedTuple):
    value: Any
    reason: str

    def variable(self, name: str, dims: Any = None) -> Variable:
        lengths = pm.modelcontext(None).coords
        shape = [len(lengths[dim]) for dim in ([dims] if isinstance(dims, str) else dims or ())]
        return pm.Deterministic(name, pm.math.constant(np.full(shape, self.value)), dims=dims)

    def log_density_of_log(self, value: Floats) -> float:
        return 0.0

    def __str__(self) -> str:
        return f"Fixed at {', '.join(f'{v:.3g}' for v in np.ravel(self.value))}: {self.reason}"


Prior = LogNormal | Normal | Exponential | Beta | Fixed
SPREAD = LogNormal(0.3, 0.75)  # between animals, on the log scale
EFFECT = Normal(0, 1)  # of a standardised term, on the log scale


class Priors(NamedTuple):
    """Every state has the same priors, so relabelling a draw leaves its density unchanged."""

    interval: float  # the median time between fixes
    step: float  # the median distance between them
    of: dict[str, Prior]

    @property
    def typical_sigma(self) -> float:
        return self.step / self.interval**1.5

    def log_density(self, values: dict[str, Floats]) -> float:
        """Of the logs of the parameters, up to a constant."""
        return sum(self.of[name].log_density_of_log(value) for name, value in values.items())

    def in_words(self, names: list[str]) -> dict[str, str]:
        """For those of the names that have a prior here."""
        words = {name: str(prior) for name, prior in self.of.items()}
        words["jump_probs"] = "Dirichlet(1)"
        for name in (name for name in BY_ANIMAL if f"{name}_spread" in names):
            words |= {f"{name}_population": words[name], f"{name}_spread": str(SPREAD)}
            words[name] = f"LogNormal(log {name}_population, {name}_spread)"
        if "rates_spread" in names:
            words["rates"] = "Gamma with mean rates_population and SD rates_spread times that"
        return {name: words[name] for name in names if name in words}

    def adding(self, more: dict[str, Prior]) -> "Priors":
        return self._replace(of=self.of | more)

    def fixing(self, values: dict[str, Any], reason: str) -> "Priors":
        return self.adding({name: Fixed(value, reason) for name, value in values.items()})


def scaled_priors(tracks: Tracks, robust: bool) -> Priors:
    layout = layout_of(tracks)
    gaps, interval = layout.gaps(), layout.median_interval()
    steps = gaps.distance[(gaps.interval > 0) & (gaps.distance > 0)]
    if len(steps) == 0:
        raise ValueError(
            "The tracks never move between two different times, so there is nothing to fit. "
            "Check the time and position columns."
        )
    priors = Priors(interval, float(np.median(steps)), {})
    of: dict[str, Prior] = {
        "beta": LogNormal(1 / interval, 2.5),
        "sigma": LogNormal(priors.typical_sigma, 3.0),
        "rates": Exponential(5 * interval),
        "error_sd": LogNormal(priors.step / 20, 1.5),
        "error_floor": LogNormal(0.3, 1.0),  # Argos errors are read only where the unit is km
        "error_minor_scale": LogNormal(2.0, 1.0),
        "error_scale": LogNormal(1.0, 1.0),
        "wild_share": Beta(1, 50),
    }
    if robust and is_mostly_argos(tracks):
        of["beta"] = Exponential(_ARGOS_RATE_OF_BETA if layout.dated else 2 * interval)
    return priors._replace(of=of)
