"""The other streams of data that `fit` is given by column: their checks, priors and starts."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Floats, Ints
from ..model.stream_families import FAMILIES, POSITIVE, REAL, stream_values
from ..tracks.covariates.columns import suggestion
from ..tracks.tracks import Tracks
from .priors import Beta, LogNormal, Normal, Prior

_LEAST_FOR_A_GUESS = 3  # different values


class Stream(NamedTuple):
    column: str
    family: str
    values: Floats
    stem: str  # of its variables' names

    @property
    def name(self) -> str:
        return f"{self.stem}_stream"

    @property
    def variables(self) -> list[str]:
        return [f"{self.stem}_{parameter}" for parameter in FAMILIES[self.family].parameters]

    def _guess(self, rows: Any) -> tuple[float, ...]:
        seen, family = ~np.isnan(self.values), FAMILIES[self.family]
        least = min(_LEAST_FOR_A_GUESS, 2 * len(family.parameters) - 1)
        is_enough = len(np.unique(self.values[seen & rows])) >= least
        return family.guess(self.values[seen & rows if is_enough else seen])

    def priors(self) -> dict[str, Prior]:
        """In the column's own scale, so its unit does not matter."""
        ranges, found = FAMILIES[self.family].parameters.values(), dict[str, Prior]()
        for name, kind, typical in zip(self.variables, ranges, self._guess(True), strict=True):
            if kind == REAL:
                found[name] = Normal(typical, 2 * float(np.nanstd(self.values)))
            else:
                found[name] = LogNormal(typical, 1.5) if kind == POSITIVE else Beta(1, 1)
        return found

    def start(self, labels: Ints, n_states: int) -> dict[str, Floats]:
        guesses = np.transpose([self._guess(labels == state) for state in range(n_states)])
        return dict(zip(self.variables, guesses, strict=True))


def checked_streams(tracks: Tracks, streams: Any) -> list[Stream]:
    if not isinstance(streams, Mapping):
        raise TypeError(
            f"streams is {streams!r}. Give a dict from a column to a family, such as "
            '{"dive_depth": "gamma"}.'
        )
    found: list[Stream] = []
    for column, family in streams.items():
        if not (isinstance(family, str) and family in FAMILIES):
            raise ValueError(
                f"streams gives {column!r} the family {family!r}. "
                f"{suggestion(family, list(FAMILIES))}Use one of {list(FAMILIES)}."
            )
        values, stem = (
            stream_values(tracks, column, family),
            "_".join(re.findall(r"[^\W_]+", column)),
        )
        if len(np.unique(values[~np.isnan(values)])) < 2:
            raise ValueError(f"streams: {column!r} is empty or constant. Leave it out.")
        while stem in ("", "error", *(stream.stem for stream in found)):  # error_sd is taken
            stem = f"column_{stem}".rstrip("_")
        found.append(Stream(column, family, values, stem))
    return found
