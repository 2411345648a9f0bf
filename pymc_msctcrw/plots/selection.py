"""The animals, fixes and draws that a plot is about."""

import numpy as np
import pandas as pd

from ..kernels.jit import Floats
from ..results.identifiability import Mask, mask_for, unidentified
from ..results.states import probabilities_at_rows
from ..results.trace import Fit
from ..tracks.inside import columns_of
from ..tracks.queries import animal_index
from .colours import shade

RGB = ["red", "green", "blue"]


def chosen_animals(fit: Fit, animal: str | None) -> list[str]:
    animals = fit.tracks.animals
    return animals if animal is None else [animals[animal_index(fit.tracks, animal)]]


def chosen_fixes(fit: Fit, animal: str | None) -> pd.DataFrame:
    """The rows that have a position, indexed by their place in the tracks."""
    fit.require_fixes()
    frame = columns_of(fit.tracks, "animal", "segment", "time", "x", "y")
    return frame[fit.layout.has_fix & frame["animal"].isin(chosen_animals(fit, animal))]


def coloured_fixes(fit: Fit, animal: str | None) -> pd.DataFrame:
    """The chosen fixes with `red`, `green` and `blue`, in the order to draw them.

    The first states come last: they are usually the slow ones, whose fixes are easily buried.
    """
    fixes = chosen_fixes(fit, animal)
    probabilities = probabilities_at_rows(fit)[fixes.index]
    order = np.lexsort((probabilities.max(axis=1), -probabilities.argmax(axis=1)))
    return fixes.assign(**dict(zip(RGB, shade(probabilities).T, strict=True))).iloc[order]


def pooled(fit: Fit, draws: Floats, animal: str | None) -> Floats:
    """(draws, animals, states), with one animal if they share the value or `animal` is given."""
    names = chosen_animals(fit, animal)
    flat = draws.reshape(np.prod(draws.shape[:2]), -1, len(fit.states))
    return flat[:, pd.Index(fit.tracks.animals).get_indexer(names)] if flat.shape[1] > 1 else flat


def hidden_values(fit: Fit, quantities: dict[str, Floats], animal: str | None) -> dict[str, Mask]:
    """Where each is not identified: (animals, states), for the animals that `pooled` gives."""
    masks, never = unidentified(fit), np.zeros((1, len(fit.states)), bool)
    return {
        name: pooled(fit, mask_for(draws, masks.get(name, never))[None, None], animal)[0] > 0
        for name, draws in quantities.items()
    }


def dot_area(count: int) -> float:
    """In square points: smaller where there are more dots to tell apart."""
    return float(np.clip(400 / np.sqrt(max(count, 1)), 2, 24))
