"""The parameters of the functions that need no model, where all must be numbers."""

from typing import Any

import numpy as np

from ..model.ctcrw_arguments import Movement, count_states, movement
from ..model.path_arguments import ONE_STATE, Switching, switching
from ..model.values import by_state, require_numbers
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks

_OF_PATH = ("initial", "known_states", "rate_factor")


def numeric_movement(tracks: Tracks, beta: Any, sigma: Any, options: dict[str, Any]) -> Movement:
    parameters = movement(tracks, count_states(beta), beta, sigma, **options)
    require_numbers(**parameters.values())
    return parameters


def numeric_parameters(
    tracks: Tracks, beta: Any, sigma: Any, rates: Any, jump_probs: Any, options: dict[str, Any]
) -> tuple[Movement, Switching]:
    """`options` are those of `CTCRW` and `StatePath` together."""
    of_path = {name: options[name] for name in _OF_PATH if options.get(name) is not None}
    others = {name: value for name, value in options.items() if name not in _OF_PATH}
    moving = numeric_movement(tracks, beta, sigma, others)
    if moving.n_states > 1 or np.size(np.asarray(rates)) > 1:
        by_state(rates, "rates", (moving.n_states,), layout_of(tracks).n_animals)
    if moving.n_states == 1:
        if of_path:
            raise ValueError(f"{next(iter(of_path))} needs two states or more. Leave it out.")
        return moving, ONE_STATE
    chain = switching(tracks, rates, jump_probs, **of_path)
    require_numbers(**chain._asdict())
    return moving, chain
