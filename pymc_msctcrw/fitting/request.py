"""What `fit` was asked for, and the checks of it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.values import require_count
from ..tracks.inside import require_tracks
from ..tracks.tracks import Tracks
from .covariates import Covariates, checked_covariates, given_among, names_in_labels
from .habitat import habitat_among
from .model import Choices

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


def states_and_covariates(
    tracks: Tracks, n_states: int, options: Mapping[str, Any]
) -> tuple[list[Any], Covariates]:
    """From those arguments of `fit` that are among the options."""
    names, column = options.get("state_names"), options.get("known_states")
    if names is None and column is not None:
        names = names_in_labels(tracks, column, n_states)
    states, by_speed = state_labels(names, n_states), options.get("states_by") == "speed"
    return states, checked_covariates(tracks, given_among(options), states, by_speed)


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


class Request(NamedTuple):
    """The arguments of `fit`."""

    tracks: Tracks
    n_states: int
    errors: str
    error_sd: float | None
    states_by: str
    state_names: Sequence[str] | None
    pooling: str
    switching: str | None
    speed: str | None
    persistence: str | None
    flow: Sequence[str] | None
    streams: Mapping[str, str] | None
    known_states: str | None
    habitat: Mapping[str, Any] | None
    allowed: Any
    draws: int | None
    max_time: Any
    tune: int
    chains: int
    random_seed: Any
    thin: int | str
    pilots: int
    max_switches: int | None
    checkpoint: str | os.PathLike[str] | None
    resume: bool
    progressbar: bool
    kwargs: dict[str, Any]

    def checked_choices(self) -> Choices:
        require_tracks(self.tracks, "tracks")
        _check_arguments(self.n_states, self.error_sd, self.pilots, self.kwargs)
        _check_pooling(self.pooling, self.tracks)
        _check_choice(self.errors, "errors", ("robust", "stated"))
        _check_choice(self.states_by, "states_by", ("movement", "speed"))
        options = self._asdict()
        habitat = habitat_among(self.tracks, self.n_states, options)
        tracks = self.tracks if habitat is None else habitat.tracks
        states, covariates = states_and_covariates(tracks, self.n_states, options)
        return Choices(
            states=states,
            robust=self.errors == "robust",
            error_sd=self.error_sd,
            by_speed=self.states_by == "speed",
            partial=self.pooling == "partial",
            covariates=covariates,
            habitat=habitat,
        )
