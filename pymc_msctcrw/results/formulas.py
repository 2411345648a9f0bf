"""What `fit`'s three formulas mean, and their designs in a fit that has been made."""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ..kernels.jit import Array, Floats
from ..model.factors import DESIGN, LogLinear
from ..model.graph import is_symbolic
from ..model.record import SEPARATOR
from ..tracks.covariates.design import Design
from ..tracks.packing import unpack
from .trace import Fit, once

FORMULAS = ("switching", "speed", "persistence")
HABITAT = "habitat"  # its layers act as terms of `switching` do
STANDARDISED = "_standardised"  # ends the name of the variable that is sampled
FITTED = "fitted"  # begins the names under which a decoded trace keeps its `fitted_data`


def effect_name(formula: str) -> str:
    return f"{formula}_effect"


def layers_of(fit: Fit) -> dict[str, dict[str, float]]:
    """The `mean`, `unit`, `low` and `high` of each of `fit`'s habitat layers, along the tracks."""
    return fit.settings.get(HABITAT, {}).get("layers", {})


def movement_factors(terms: Mapping[str, LogLinear]) -> dict[str, LogLinear]:
    """From the factors on nu and on tau. tau is 1 / beta, and nu goes as sigma / sqrt(beta)."""
    on_sigma, factors = [terms["speed"]] if "speed" in terms else [], {}
    if "persistence" in terms:
        design, effects = terms["persistence"]
        factors["beta_factor"] = LogLinear(design, -effects)
        on_sigma.append(LogLinear(design, -effects / 2))
    if on_sigma:
        designs, each = zip(*on_sigma, strict=True)
        join = pt.concatenate if is_symbolic(each[0]) else np.concatenate
        factors["sigma_factor"] = LogLinear(np.hstack(designs), join(each))
    return factors


@once
def fitted_data(fit: Fit) -> dict[str, Array]:
    """The tracks and the designs that the effects were learnt on, if there are any formulas."""
    if fit.is_decoded or "formulas" not in fit.settings:
        kept = {str(name).partition(SEPARATOR): data for name, data in fit.constants.items()}
        return {part: data.to_numpy() for (owner, _, part), data in kept.items() if owner == FITTED}
    parts = {"switching": "rate_factor", "speed": "sigma_factor", "persistence": "beta_factor"}
    return {
        "tracks": fit.argument("tracks")[0, 0],
        "header": np.frombuffer(json.dumps(fit.about["tracks"]).encode(), np.uint8),
    } | {
        name: fit.argument(parts[name] + DESIGN)[0, 0, :, : fit.draws(effect_name(name)).shape[2]]
        for name in fit.settings["formulas"]
    }


@once
def designs_of(fit: Fit) -> dict[str, Design]:
    if not (data := fitted_data(fit)):
        return {}
    tracks, formulas = (
        unpack(data["tracks"], json.loads(data["header"].tobytes())),
        fit.settings["formulas"],
    )
    return {name: Design(tracks, formulas[name], name) for name in FORMULAS if name in formulas}


def matrix_at(fit: Fit, formula: str, values: pd.DataFrame) -> Floats:
    """The rows that the fit's own design would have at these values of its covariates.

    They are mapped through the stored design, as formulaic may since have changed its basis.
    """
    design, fitted = designs_of(fit)[formula], fitted_data(fit)[formula]
    change = np.linalg.lstsq(design.matrix, fitted)[0]
    if not np.allclose(design.matrix @ change, fitted, atol=1e-5):
        raise ValueError(
            f"The trace's covariates no longer give the design that {formula} was fitted with. "
            "Use the trace as it was saved, or fit again."
        )
    return design.at(values) @ change
