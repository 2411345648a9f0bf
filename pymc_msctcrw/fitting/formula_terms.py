"""The effects that `fit`'s formulas add to its model."""

from collections.abc import Mapping
from itertools import permutations
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..model.factors import log_linear
from ..results.formulas import STANDARDISED, effect_name, movement_factors
from ..tracks.covariates.design import Design
from .priors import Priors


def _effects(argument: str, design: Design, priors: Priors, states: list[Any]) -> Variable:
    """Those on the standardised terms. The model also gets those on the terms as written."""
    model, name, term = pm.modelcontext(None), effect_name(argument), f"{argument}_term"
    model.add_coord(term, design.terms)
    dims, shown = [term, "state"], "state"
    if argument == "switching" and len(states) > 2:
        model.add_coord("switch", [f"{a} to {b}" for a, b in permutations(states, 2)])
        dims, shown = [*dims, "other_state"], "switch"
    standardised = priors.of[name + STANDARDISED].variable(name + STANDARDISED, dims)
    flat = standardised.reshape((len(design.terms), -1))
    pm.Deterministic(name, pt.sum(design.to_terms[..., None] * flat, axis=1), dims=(term, shown))
    return standardised


def factor_arguments(
    designs: Mapping[str, Design], priors: Priors, states: list[Any]
) -> tuple[Any, dict[str, Any]]:
    """The `rate_factor` for `StatePath`, and the factors for `CTCRW`."""
    terms = {
        name: log_linear(design.matrix, _effects(name, design, priors, states))
        for name, design in designs.items()
    }
    return terms.get("switching"), movement_factors(terms)
