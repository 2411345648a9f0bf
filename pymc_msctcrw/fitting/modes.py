"""Sorting the pilot chains into modes, best first."""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.transition import rms_displacement
from ..model.particle_filter import run_filter, total_log_likelihood
from ..results.trace import Fit
from .priors import Priors

_PARTICLES = 500
_SHOWN = ("beta", "sigma", "rates", "error_sd")


class Mode(NamedTuple):
    pilots: list[int]
    log_posterior: float  # marginal log-likelihood plus log prior, for the best of its pilots
    values: dict[str, Floats]

    def describe(self) -> dict[str, Any]:
        values = {name: value.tolist() for name, value in self.values.items()}
        return {"pilots": len(self.pilots), "score": self.log_posterior, **values}


def _centre(draws: Floats) -> Floats:
    """The geometric mean, which stays on a ridge where sigma is proportional to beta."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(draws).mean(axis=0))


def _marginal_log_likelihood(rng: np.random.Generator, fit: Fit, chain: int) -> float:
    of_fixes = fit.ctcrw_arguments(lambda draws: _centre(draws[chain]))
    of_path = fit.path_arguments(lambda draws: draws[chain].mean(axis=0))
    filtered = run_filter(fit.layout, of_fixes, of_path, _PARTICLES, draw_seed(rng))
    return total_log_likelihood(filtered)


def find_modes(rng: np.random.Generator, fit: Fit, priors: Priors) -> list[Mode]:
    """Pilots share a mode if each state goes about as far in both, over one gap and over ten.

    Those distances are identified even where beta and sigma are not.
    """
    beta, sigma = fit.argument("beta"), fit.argument("sigma")
    displacement = [rms_displacement(beta, sigma, gaps * priors.interval) for gaps in (1, 10)]
    features = np.log(np.concatenate(displacement, axis=-1))
    centre, spread = features.mean(axis=1), features.std(axis=1)

    pilots = []
    for chain in range(len(beta)):
        values = {n: _centre(fit.draws(n)[chain]) for n in priors.of if n in fit.posterior}
        log_posterior = _marginal_log_likelihood(rng, fit, chain) + priors.log_density(values)
        pilots.append(Mode([chain], log_posterior, {n: values[n] for n in _SHOWN if n in values}))

    modes: list[Mode] = []
    for pilot in sorted(pilots, key=lambda pilot: -pilot.log_posterior):
        [chain] = pilot.pilots
        for mode in modes:
            best = mode.pilots[0]
            slack = 0.2 + 3 * np.hypot(spread[chain], spread[best])
            if (np.abs(centre[chain] - centre[best]) < slack).all():
                mode.pilots.append(chain)
                break
        else:
            modes.append(pilot)
    return modes
