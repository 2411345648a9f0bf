"""The arguments of the functions that need no model, where all must be numbers."""

from typing import Any

import numpy as np

from ..model.ctcrw_arguments import CTCRWArguments, count_states, ctcrw_arguments
from ..model.path_arguments import ONE_STATE, PathArguments, path_arguments
from ..model.values import by_state, require_numbers
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks

_OF_PATH = PathArguments._field_defaults  # its options


def numeric_ctcrw_arguments(
    tracks: Tracks, beta: Any, sigma: Any, options: dict[str, Any]
) -> CTCRWArguments:
    given = {"beta": beta, "sigma": sigma, **options}
    arguments = ctcrw_arguments(tracks, count_states(beta), given)
    require_numbers(**arguments.values())
    return arguments


def numeric_arguments(
    tracks: Tracks, beta: Any, sigma: Any, rates: Any, jump_probs: Any, options: dict[str, Any]
) -> tuple[CTCRWArguments, PathArguments]:
    """`options` are those of `CTCRW` and `StatePath` together."""
    for_path = {name: options[name] for name in _OF_PATH if options.get(name) is not None}
    others = {name: value for name, value in options.items() if name not in _OF_PATH}
    of_fixes = numeric_ctcrw_arguments(tracks, beta, sigma, others)
    if of_fixes.n_states > 1 or np.size(np.asarray(rates)) > 1:
        by_state(rates, "rates", (of_fixes.n_states,), layout_of(tracks).n_animals)
    if of_fixes.n_states == 1:
        if for_path:
            raise ValueError(f"{next(iter(for_path))} needs two states or more. Leave it out.")
        return of_fixes, ONE_STATE
    of_path = path_arguments(tracks, rates, jump_probs, **for_path)
    require_numbers(**of_path.values())
    return of_fixes, of_path
