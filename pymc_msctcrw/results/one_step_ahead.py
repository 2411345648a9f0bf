"""How well each fix was predicted from those before it, with the path integrated out."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from .._compat import Trace, available_cores
from ..kernels.generator import SEED_LIMIT
from ..kernels.jit import Floats
from ..kernels.particles import ABOVE, BELOW, LOG_FIX, LOG_REST
from ..model.particle_filter import run_filter
from ..model.record import other_terms_stat, part_name
from ..model.values import require_count
from ..tracks.inside import columns_of
from .habitat import require_no_habitat
from .stream_tables import stream_evidence
from .trace import Fit, open_fit

_BATCH = 16  # draws filtered between chances to stop
_TRIAL_DRAWS, _LEAST_EFFORT, _MOST_EFFORT = 24, 0.4, 200


def require_no_other_terms(fit: Fit) -> None:
    if fit.path_name is None:
        return
    if fit.observed(fit.path_name) is not None:
        raise ValueError(
            f"{fit.path_name} was fixed, so it cannot be integrated out. Use known_states instead."
        )
    if "sample_stats" not in fit.groups:
        raise ValueError(
            "idata has no sample_stats, which say what depends on the path. Keep them."
        )
    if other_terms_stat(fit.path_name) in fit.groups["sample_stats"]:
        raise ValueError(
            f"The model has other terms on {fit.path_name}, such as a Potential or a second CTCRW, "
            "so the path cannot be integrated out. Use known_states or StateDependent for them."
        )


def _filtered(
    fit: Fit, chosen: list[tuple[int, int]], particles: int, random_seed: Any, **options: Any
) -> Iterator[Floats]:
    """The particle filter's result for each chosen draw."""
    fit.require_fixes()
    require_no_other_terms(fit)
    layout, one_at_a_time = fit.layout, Lock()

    def run(task: tuple[tuple[int, int], int]) -> Floats:
        pick, seed = itemgetter(task[0]), task[1]
        with one_at_a_time:  # a PyTensor function cannot be shared
            table = stream_evidence(fit, pick)
        parameters = fit.ctcrw_arguments(pick), fit.path_arguments(pick)
        result = run_filter(layout, *parameters, particles, seed, table, **options)
        if (lost := result[:, LOG_REST] == -np.inf).any():
            raise ValueError(
                f"None of the {particles} particles could explain row {lost.argmax()} of the "
                "tracks. Pass more particles."
            )
        return result

    seeds = np.random.default_rng(random_seed).integers(SEED_LIMIT, size=len(chosen)).tolist()
    tasks = list(zip(chosen, seeds, strict=True))
    yield run(tasks[0])  # compiles in this thread
    with ThreadPoolExecutor(available_cores()) as pool:
        for start in range(1, len(tasks), _BATCH):
            yield from pool.map(run, tasks[start : start + _BATCH])


def _effort(fit: Fit, particles: int, rng: np.random.Generator) -> Floats:
    """A few surprising fixes cause most of the noise. A trial run finds them, to be given more."""
    trial = _filtered(fit, fit.thinned(_TRIAL_DRAWS), particles, rng)
    noise = np.nan_to_num(np.std([result[:, LOG_FIX] for result in trial], axis=0)) + 1e-9
    noise = np.maximum(noise, np.roll(noise, -1))  # the next fix relies on this row's particles
    return np.clip(noise / noise.mean(), _LEAST_EFFORT, _MOST_EFFORT)


def residuals(
    idata: Trace,
    *,
    draws: int = 20,
    particles: int = 200,
    random_seed: Any = 0,
    name: str | None = None,
) -> pd.DataFrame:
    """One-step-ahead pseudo-residuals, which are standard normal and uncorrelated if all is well.

    Each is the normal quantile of the chance that the fix would fall below where it did, given the
    fixes before it, and `known_states` and `StateDependent` streams up to its row.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    draws : int
        Average that chance over this many evenly spaced draws.
    particles : int
        The size of the particle filter for each draw. More gives less Monte Carlo noise.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        For each row of the tracks: `animal`, `time`, and the residuals `x` and `y`. They are NaN
        at a segment's first fix and where there is no position, and at most 37.5 in size.
    """
    fit = open_fit(idata, name)
    require_no_habitat(fit, "residuals")
    chosen = fit.thinned(draws)
    mean: Any = sum(_filtered(fit, chosen, particles, random_seed, quantiles=True)) / len(chosen)
    below, above = mean[:, BELOW : BELOW + 2], mean[:, ABOVE : ABOVE + 2]
    size = -ndtri(np.maximum(np.minimum(below, above), np.finfo(float).tiny))
    x, y = np.where(np.isnan(mean[:, [LOG_FIX]]), np.nan, np.copysign(size, below - above)).T
    return columns_of(fit.tracks, "animal", "time").assign(x=x, y=y)


def add_log_likelihood(
    idata: Trace,
    *,
    draws: int | None = None,
    particles: int = 100,
    random_seed: Any = 0,
    name: str | None = None,
) -> Trace:
    """Add each fix's log density given those before it, for `az.loo` and `az.compare`.

    The path is integrated out, so models with different numbers of states can be compared. These
    are one-step-ahead densities, not true leave-one-out ones: see docs/results.md.

    Parameters
    ----------
    idata : trace
        Its `log_likelihood` group gets a variable with the `CTCRW`'s name.
    draws : int, optional
        Use only about this many evenly spaced draws, over all chains. By default all.
    particles : int
        For each draw, on average. The fixes that are hardest to predict get more.
    random_seed, name
        As in `residuals`.

    Returns
    -------
    trace
        `idata` itself. The new variable's last dimension lists the rows that have a density: all
        with a position, except each segment's first.
    """
    fit = open_fit(idata, name)
    require_no_habitat(fit, "add_log_likelihood")
    chains, length = fit.shape
    if draws is not None:
        require_count(draws, "draws", 1)
    each = length if draws is None else min(-(-draws // chains), length)
    kept = (np.arange(each) * length // each).tolist()
    chosen = [(chain, draw) for chain in range(chains) for draw in kept]
    values = np.empty((len(chosen), len(fit.tracks)))
    rng = np.random.default_rng(random_seed)
    effort = _effort(fit, particles, rng)
    for i, result in enumerate(_filtered(fit, chosen, particles, rng, effort=effort)):
        values[i] = result[:, LOG_FIX]
    rows = np.flatnonzero(~np.isnan(values).any(axis=0))
    coords = {
        "chain": fit.posterior["chain"].to_numpy(),
        "draw": fit.posterior["draw"].to_numpy()[kept],
        part_name(fit.name, "row"): rows,
    }
    densities = xr.DataArray(values[:, rows].reshape(chains, each, -1), coords, list(coords))
    others = fit.groups.get("log_likelihood", xr.Dataset()).drop_vars(fit.name, errors="ignore")
    if others.data_vars and others.sizes["draw"] != each:
        raise ValueError(
            f"log_likelihood already has {others.sizes['draw']} draws a chain, and this would add "
            f"{each}. Use the same number of draws."
        )
    fit.idata["log_likelihood"] = xr.Dataset({**others.data_vars, fit.name: densities})
    return fit.idata
