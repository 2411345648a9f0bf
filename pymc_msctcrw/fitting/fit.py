"""The `fit` function."""

import json
import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from .._compat import Trace, groups
from ..model.state_path import array_size
from ..model.values import require_count
from ..results.diagnosis import convergence_problems, divergences, misfits, switched_labels
from ..results.full_array import warn_if_full
from ..results.summary import estimates
from ..results.trace import FIT_ATTRIBUTE, Fit
from ..sampling.sample import check_lengths
from ..tracks.inside import layout_of, require_tracks
from ..tracks.tracks import Tracks
from .checkpoint import Checkpoint
from .model import Choices, unlearnt_errors
from .modes import disagreement
from .run import Lengths, Run
from .time_limit import TimeLimit

MOST_STATES = 12
_CHOSEN_BY_FIT = {"model", "step", "initvals", "var_names", "trace", "discard_tuned_samples"}
_CHOSEN_BY_FIT |= {"return_inferencedata", "idata_kwargs"}


def whole_seed(random_seed: Any) -> int:
    """A seed that can be recorded: the one given, or else drawn from the generator or afresh."""
    if not isinstance(random_seed, int | np.integer):
        random_seed = np.random.default_rng(random_seed).integers(2**32)
    require_count(random_seed, "random_seed", 0)
    return int(random_seed)


def _check_pooling(pooling: Any, tracks: Tracks) -> None:
    if pooling not in ("complete", "partial"):
        raise ValueError(
            f'pooling is {pooling!r}. Give "complete" or "partial", or use fit_each for none.'
        )
    if pooling == "partial" and len(tracks.animals) < 2:
        raise ValueError('pooling="partial" needs two animals or more. Leave it out.')


def _check_choice(value: Any, argument: str, options: tuple[str, str]) -> None:
    if not (isinstance(value, str) and value in options):
        raise ValueError(f'{argument} is {value!r}. Give "{options[0]}" or "{options[1]}".')


def state_labels(state_names: Any, n_states: int) -> list[Any]:
    if state_names is None:
        return list(range(n_states))
    listed = isinstance(state_names, Iterable) and not isinstance(state_names, str | bytes | set)
    names = [str(name) for name in state_names] if listed else []
    if len(names) != n_states or not all(name.strip() for name in names):
        raise ValueError(
            f"state_names is {state_names!r}. Give a list of {n_states} name(s), one for each "
            "state, slowest first."
        )
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"state_names repeats {repeated[0]!r}. Give each state a different name.")
    return names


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
    errors: Literal["robust", "stated"] = "robust",
    error_sd: float | None = None,
    states_by: Literal["movement", "speed"] = "movement",
    state_names: Sequence[str] | None = None,
    pooling: Literal["complete", "partial"] = "complete",
    draws: int | None = None,
    max_time: Any = "10min",
    tune: int = 500,
    chains: int = 4,
    random_seed: Any = None,
    thin: int | Literal["auto"] = "auto",
    pilots: int = 8,
    max_switches: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progressbar: bool = True,
    **kwargs: Any,
) -> Trace:
    """Fit the model with priors and starting values scaled from the data.

    Short pilot chains run first, from varied starts. The chains then sample the best mode that the
    pilots found, and a warning describes any others. States are numbered by how far they go in the
    median time between fixes, smallest first.

    Parameters
    ----------
    tracks : Tracks
    n_states : int
    errors : "robust" or "stated"
        "robust" has heavy tails, allows for wild fixes, and estimates how far to trust each source
        of error. "stated" has Gaussian errors, as the tracks state them.
    error_sd : float, optional
        The size on each axis of the error of fixes that state none, in the unit of `x` and `y`: an
        SD, or with heavy tails a scale. By default it is estimated; 0 makes those fixes exact.
    states_by : "movement" or "speed"
        "movement" is the paper's model. Fixes much closer in time than `tau` make it sort them by
        turning. "speed" then finds states that differ in speed. It is a two-stage fit: the errors'
        sizes come from a first fit with one state, and are then fixed, as is `tau`.
    state_names : list of str, optional
        Slowest first.
    pooling : "complete" or "partial"
        Whether the animals share their parameters, or each has its own `beta`, `sigma` and `rates`
        drawn from a population.
    draws : int, optional
        For each chain. By default it samples until every R-hat is under 1.01 and every effective
        sample size over 400, or until `max_time`, and says which.
    max_time : seconds, duration such as "30min", or None
        About how long the whole fit may take. It does not apply if `draws` is given. A fit that
        it shortens is not repeatable from its seed.
    tune, chains, random_seed, thin
        As in `sample`.
    pilots : int
    max_switches : int, optional
        The first size of the path's array. If it fills, `fit` enlarges it and starts again.
    checkpoint : path, optional
        A file that gets the progress after the pilots and after each round of sampling. It is left
        in place at the end. Over 2,000 `draws` are then made in up to eight rounds.
    resume : bool
        Go on from the checkpoint, if it exists, with a fresh `max_time`. The tracks and the other
        settings must be those that it was made with.
    progressbar : bool
    **kwargs
        For `pm.sample`, such as `cores`.

    Returns
    -------
    trace
        With `beta`, `sigma`, and where they apply `rates`, `jump_probs`, `error_sd`,
        `error_floor`, `error_minor_scale`, `error_scale` and `wild_share`. Partial pooling
        adds `beta_population` and `beta_spread`, and the same for `sigma` and `rates`.
    """
    layout = layout_of(require_tracks(tracks, "tracks"))
    _check_arguments(n_states, error_sd, pilots, kwargs)
    _check_pooling(pooling, tracks)
    _check_choice(errors, "errors", ("robust", "stated"))
    _check_choice(states_by, "states_by", ("movement", "speed"))
    states = state_labels(state_names, n_states)
    choices = Choices(
        states, errors == "robust", error_sd, states_by == "speed", pooling == "partial"
    )
    cycles = check_lengths(1 if draws is None else draws, tune, chains, thin)
    lengths = Lengths(pilots, chains, tune, draws, cycles)
    checks, time_limit = kwargs.pop("compute_convergence_checks", True), TimeLimit(max_time)
    if draws is not None:
        time_limit = TimeLimit(None)
    seed, capacity = (
        whole_seed(random_seed),
        array_size(layout, max_switches) - len(layout.segments),
    )
    settings: dict[str, Any] = {"n_states": n_states, "errors": errors, "error_sd": error_sd}
    settings |= {"states_by": states_by, "state_names": states, "max_switches": capacity}
    settings |= {"pooling": pooling, "target_accept": kwargs.get("target_accept")}
    on_disk = Checkpoint(checkpoint, tracks, settings | lengths._asdict())
    earlier = on_disk.read(resume, None if random_seed is None else seed)
    kwargs["progressbar"] = "combined" if progressbar is True else progressbar

    run = Run(tracks, choices, lengths, time_limit, on_disk, kwargs)
    outcome = run.start(seed, capacity) if earlier is None else run.resume(*earlier)
    idata, priors, modes = outcome.idata, run.priors, run.progress.modes
    posterior = groups(idata)["posterior"]
    record = {
        "random_seed": run.progress.random_seed,
        "priors": priors.in_words(list(map(str, posterior))),
        "unlearnt": unlearnt_errors(posterior, priors),
        "rate_of_beta": getattr(priors.of["beta"], "rate", None),
        "errors": errors,
        "states_by": states_by,
        "modes": modes,
        "stopped": outcome.stopped,
        "fell_short": outcome.fell_short,
        "interrupted": outcome.interrupted,
    }
    idata.attrs = {**idata.attrs, FIT_ATTRIBUTE: json.dumps(record)}
    warn_if_full(idata)
    messages = [disagreement(modes)] if len(modes) > 1 else []
    if outcome.fell_short:
        messages.append(outcome.stopped)
    elif draws is None:
        run.stages.announce(outcome.stopped)
    result = Fit(idata, None)
    messages += misfits(result)
    if checks:
        messages += convergence_problems(result, estimates(result)) + divergences(result)
        messages += switched_labels(result)
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return idata
