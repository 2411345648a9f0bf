"""The `fit` function."""

import json
import warnings
from typing import Any, Literal

import numpy as np

from .._compat import Trace
from ..model.parameters import require_count
from ..model.state_path import LARGEST_CAPACITY, array_size, default_max_switches
from ..results.diagnosis import convergence_problems, full_paths, warn_if_full
from ..results.reading import FIT_ATTRIBUTE, Fit
from ..results.summary import estimates
from ..sampling.sample import check_lengths
from ..tracks.tracks import Tracks, require_tracks
from .modes import disagreement, find_modes
from .priors import build_model, scaled_priors
from .stages import Stages

MOST_STATES = 12
_DRAWS = 1000
_MOST_ROUNDS = 4
_MOST_GROWTH = 64
_CHOSEN_BY_FIT = {"model", "step", "initvals", "var_names", "trace", "discard_tuned_samples"}
_CHOSEN_BY_FIT |= {"return_inferencedata", "idata_kwargs"}


def _check_arguments(n_states: Any, error_sd: Any, pilots: Any, kwargs: dict[str, Any]) -> None:
    require_count(n_states, "n_states", 1)
    require_count(pilots, "pilots", 1)
    if n_states > MOST_STATES:
        raise ValueError(f"n_states is {n_states}. Fit at most {MOST_STATES} states.")
    number = isinstance(error_sd, int | float | np.integer | np.floating)
    if error_sd is not None and not (number and 0 <= error_sd < np.inf):
        raise ValueError(
            f"error_sd is {error_sd!r}. Give a number, 0 or more, or None to estimate it."
        )
    if taken := sorted(_CHOSEN_BY_FIT & set(kwargs)):
        raise TypeError(
            f"fit does not take {taken[0]}. Write a pm.Model and use msc.sample for that."
        )


def fit(
    tracks: Tracks,
    n_states: int = 2,
    *,
    error_sd: float | None = None,
    draws: int | None = None,
    tune: int = 500,
    chains: int = 4,
    random_seed: Any = None,
    thin: int | Literal["auto"] = "auto",
    pilots: int = 8,
    max_switches: int | None = None,
    progressbar: bool = True,
    **kwargs: Any,
) -> Trace:
    """Fit the model with priors and starting values scaled from the data.

    Short pilot chains run first, from varied starts. The chains then sample the best mode that the
    pilots found, and a warning describes any others. States are numbered by how far they go in the
    median time between fixes, smallest first. Animals share their parameters.

    Parameters
    ----------
    tracks : Tracks
    n_states : int
    error_sd : float, optional
        The SD on each axis of the fixes that state no error, in the unit of `x` and `y`. By default
        it is estimated; 0 makes them exact.
    draws : int, optional
        For each chain. By default 1,000, and up to three times 1,000 more while any R-hat is over
        1.05 or any effective sample size under 100.
    tune, chains, random_seed, thin
        As in `sample`.
    pilots : int
    max_switches : int, optional
        The first size of the path's array. If it fills, `fit` enlarges it and starts again.
    progressbar : bool
    **kwargs
        For `pm.sample`, such as `cores`.

    Returns
    -------
    trace
        With `beta`, `sigma`, and where they apply `rates`, `jump_probs` and `error_sd`.
    """
    layout = require_tracks(tracks, "tracks")._layout
    _check_arguments(n_states, error_sd, pilots, kwargs)
    draws, rounds = (_DRAWS, _MOST_ROUNDS) if draws is None else (draws, 1)
    cycles = check_lengths(draws, tune, chains, thin)
    checks = kwargs.pop("compute_convergence_checks", True)
    if not isinstance(random_seed, int | np.integer):
        random_seed = np.random.default_rng(random_seed).integers(2**32)
    require_count(random_seed, "random_seed", 0)
    rng, priors = np.random.default_rng(random_seed), scaled_priors(tracks)
    capacity = array_size(layout, max_switches) - len(layout.segments)
    limit = min(_MOST_GROWTH * default_max_switches(layout), LARGEST_CAPACITY)
    kwargs["progressbar"] = "combined" if progressbar is True else progressbar

    while True:
        model = build_model(tracks, n_states, priors, error_sd, capacity)
        stages = Stages(model, layout, priors, array_size(layout, capacity), rng, kwargs)
        idata = stages.scout(pilots, n_states)
        if not full_paths(idata) or capacity >= limit:
            modes = find_modes(rng, Fit(idata, None), priors)
            starts = stages.continuations(idata, modes[0].pilots, chains)
            idata = stages.sample(starts, draws, tune, cycles, rounds)
            if not full_paths(idata) or capacity >= limit or stages.interrupted:
                break
        capacity = min(max(4 * capacity, default_max_switches(layout)), limit)
        stages.announce(f"The path's array was full: starting again with max_switches={capacity}")

    record = {
        "random_seed": int(random_seed),
        "priors": priors.in_words([name for name in stages.names if name != "path"]),
        "modes": [mode.describe() for mode in modes],
        "interrupted": stages.interrupted,
    }
    idata.attrs = {**idata.attrs, FIT_ATTRIBUTE: json.dumps(record)}
    warn_if_full(idata)
    messages = [disagreement(modes)] if len(modes) > 1 else []
    for message in messages + (convergence_problems(estimates(Fit(idata, None))) if checks else []):
        warnings.warn(message, stacklevel=2)
    return idata
