"""What `fit` takes from the tracks' other columns, checked before any sampling."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Floats, Ints
from ..model.path_arguments import UNKNOWN, known_state_numbers
from ..results.formulas import FORMULAS, STANDARDISED, effect_name
from ..tracks.covariates.columns import as_covariate, is_numeric, require_column
from ..tracks.covariates.design import Design
from ..tracks.covariates.flow import flow_of, flow_words
from ..tracks.covariates.formula import SafeFormula
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks
from .priors import EFFECT, Prior
from .streams import Stream, checked_streams

ARGUMENTS = (*FORMULAS, "flow", "streams", "known_states")


class Covariates(NamedTuple):
    designs: Mapping[str, Design] = {}  # of the formulas that have terms
    flow: Floats | None = None
    streams: tuple[Stream, ...] = ()
    known_states: Ints | None = None

    def priors(self) -> dict[str, Prior]:
        found: dict[str, Prior] = {
            effect_name(name) + STANDARDISED: EFFECT for name in self.designs
        }
        return found | {n: prior for stream in self.streams for n, prior in stream.priors().items()}


def given_among(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in ARGUMENTS if options.get(name) is not None}


def columns_named(given: Mapping[str, Any]) -> list[str]:
    formulas = [SafeFormula(given[name], name) for name in FORMULAS if name in given]
    names = [column for formula in formulas for column in formula.columns.values()]
    names += flow_words(given["flow"])[:2] if "flow" in given else []
    names += list(given["streams"]) if isinstance(given.get("streams"), Mapping) else []
    return names + [name for name in [given.get("known_states")] if isinstance(name, str)]


def for_the_record(given: Mapping[str, Any], covariates: Covariates) -> dict[str, Any]:
    """What results need, to work the same things out again. See docs/format.md."""
    found = {
        "formulas": {name: given[name] for name in covariates.designs},
        "flow": flow_words(given["flow"]) if "flow" in given else None,
        "known_states": given.get("known_states"),
        "streams": {
            s.name: {"column": s.column, "family": s.family, "variables": s.variables}
            for s in covariates.streams
        },
    }
    return {name: value for name, value in found.items() if value}


def names_in_labels(tracks: Tracks, column: Any, n_states: int) -> list[str] | None:
    """The states' names if the column of known states holds any, slowest first."""
    labels = as_covariate(require_column(tracks, column, "known_states"))
    if is_numeric(labels):
        return None
    if labels.nunique() != n_states:
        raise ValueError(
            f"known_states: {column!r} has the labels {labels.dropna().unique()[:12].tolist()}, "
            f"and there are {n_states} states. Fit as many states as labels, leave some labels "
            "empty, or pass state_names= with a name for every state."
        )
    gaps, speed = layout_of(tracks).gaps(), np.full(len(tracks), np.nan)
    speed[gaps.start] = gaps.distance / np.where(gaps.interval > 0, gaps.interval, np.nan)
    by_label = labels.to_frame("label").assign(speed=speed).groupby("label")["speed"]
    return [str(name) for name in by_label.median().sort_values().index]


def _known_states(tracks: Tracks, column: Any, states: list[Any]) -> Ints:
    labels = as_covariate(require_column(tracks, column, "known_states"))
    labels = labels if is_numeric(labels) else labels.map(str, na_action="ignore")
    known = known_state_numbers(tracks, labels, len(states), list(map(str, states)))
    if (known == UNKNOWN).all():
        raise ValueError(f"known_states: {column!r} is empty in every row. Leave it out.")
    return known


def checked_covariates(
    tracks: Tracks, given: Mapping[str, Any], states: list[Any], by_speed: bool
) -> Covariates:
    designs = {name: Design(tracks, given[name], name) for name in FORMULAS if name in given}
    designs = {name: design for name, design in designs.items() if design.terms}
    of_states = [name for name in ("streams", "known_states") if given.get(name)]
    if len(states) == 1 and (needing := ["switching"] * ("switching" in designs) + of_states):
        raise ValueError(f"{needing[0]} needs two states or more. Leave it out, or fit more.")
    if by_speed and "persistence" in designs:
        raise ValueError(
            'states_by="speed" fixes tau, so persistence can have no effects. Leave out one of the '
            "two."
        )
    known = given.get("known_states")
    return Covariates(
        designs,
        flow_of(tracks, given["flow"]) if "flow" in given else None,
        tuple(checked_streams(tracks, given.get("streams", {}))),
        None if known is None else _known_states(tracks, known, states),
    )
