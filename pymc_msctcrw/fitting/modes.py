"""Sorting chains into modes, best first."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.transition import rms_displacement
from ..model.particle_filter import run_filter, total_log_likelihood
from ..results.stream_tables import stream_evidence
from ..results.trace import Fit
from .priors import Normal, Priors

_PARTICLES = 500
_CLOSER_PARTICLES, _CLOSER_RUNS = 1000, 3  # where there are modes to choose between
_CLEAR_GAP = 3.0  # between two scores, beyond their error
_SHOWN = ("beta", "sigma", "rates", "error_sd")


class Mode(NamedTuple):
    pilots: list[int]
    log_posterior: float  # marginal log-likelihood plus log prior, for the best of its pilots
    values: dict[str, Floats]
    error: float = 0.0  # the score's standard error. It is 0 if it was not measured.

    def is_clearly_below(self, other: "Mode") -> bool:
        gap = other.log_posterior - self.log_posterior
        return gap > _CLEAR_GAP + math.hypot(self.error, other.error)

    def describe(self) -> dict[str, Any]:
        values = {name: value.tolist() for name, value in self.values.items()}
        error = {"score_error": self.error} if self.error else {}
        return {"pilots": len(self.pilots), "score": self.log_posterior, **error, **values}


def _centre(draws: Floats) -> Floats:
    """The geometric mean, which stays on a ridge where sigma is proportional to beta."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(draws).mean(axis=0))


def _scored(
    rng: np.random.Generator, fit: Fit, priors: Priors, chains: list[int], particles: int, runs: int
) -> Mode:
    """At the centre of the first of the chains. Runs err low, so their likelihoods are averaged."""

    def centre(draws: Floats) -> Floats:
        return _centre(draws[chains[0]])

    def mean(draws: Floats) -> Floats:
        return draws[chains[0]].mean(axis=0)

    values = {
        name: (mean if isinstance(prior, Normal) else centre)(fit.draws(name))
        for name, prior in priors.of.items()
        if name in fit.posterior
    }
    given = fit.layout, fit.ctcrw_arguments(centre, mean), fit.path_arguments(mean), particles
    table = stream_evidence(fit, mean)
    each = [total_log_likelihood(run_filter(*given, draw_seed(rng), table)) for _ in range(runs)]
    score = float(logsumexp(each, b=1 / runs)) + priors.log_density(values)
    shown = {name: values[name] for name in _SHOWN if name in values}
    error = np.std(each) / math.sqrt(max(runs - 1, 1))
    return Mode(chains, score, shown, float(np.nan_to_num(error)))


def _overlap(draws: list[Floats], spreads: float) -> Callable[[Mode, Mode], bool]:
    """Whether the logs of all these are within so many SDs, in the best chains of two modes."""
    features = np.log(np.concatenate(draws, axis=-1))
    centre, spread = features.mean(axis=1), features.std(axis=1)

    def overlaps(one: Mode, other: Mode) -> bool:
        a, b = one.pilots[0], other.pilots[0]
        slack = 0.2 + spreads * np.hypot(spread[a], spread[b])
        return bool((np.abs(centre[a] - centre[b]) < slack).all())

    return overlaps


def _merged(parts: list[Mode], belongs: Callable[[Mode, Mode], bool]) -> list[Mode]:
    modes: list[Mode] = []
    for part in sorted(parts, key=lambda part: -part.log_posterior):
        if (mode := next((mode for mode in modes if belongs(part, mode)), None)) is None:
            modes.append(part)
        else:
            mode.pilots.extend(part.pilots)
    return modes


def find_modes(rng: np.random.Generator, fit: Fit, priors: Priors) -> list[Mode]:
    """Chains share a mode if each state goes about as far in both, over one gap and over ten.

    Those distances are identified even where beta is not. So a difference in beta alone, such as
    in two ways of standing still, makes another mode only if its score is clearly lower.
    """
    beta, sigma = fit.argument("beta"), fit.argument("sigma")
    distances = [rms_displacement(beta, sigma, gaps * priors.interval) for gaps in (1, 10)]
    goes_as_far, is_near = _overlap(distances, 3), _overlap([*distances, beta], 1.5)

    chains = [_scored(rng, fit, priors, [chain], _PARTICLES, 1) for chain in range(len(beta))]
    if len(groups := _merged(chains, is_near)) == 1:
        return groups
    return _merged(
        [_scored(rng, fit, priors, g.pilots, _CLOSER_PARTICLES, _CLOSER_RUNS) for g in groups],
        lambda part, mode: goes_as_far(part, mode) and not part.is_clearly_below(mode),
    )
