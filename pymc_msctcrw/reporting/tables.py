"""The report's tables, with every cell as text."""

import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from ..plots.quantities import MEANINGS, unit_of
from ..results.fix_errors import is_wild
from ..results.identifiability import NOT_IDENTIFIED
from ..results.sampling_checks import BESIDES_PARAMETERS, gap_between
from ..results.trace import Fit

_FORMATS = {"ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}"}
_DEFAULT_FORMAT = "{:.4g}"

_HEADINGS = {
    "mean": "Mean",
    "sd": "SD",
    "lower": "2.5%",
    "upper": "97.5%",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "r_hat": "R-hat",
}
_MOST_WILD_LISTED = 10
_LIBRARIES = ("pymc_msctcrw", "pymc", "pytensor", "arviz", "numba", "numpy", "pyproj")


def _is_ours(fit: Fit, variable: str) -> bool:
    """Whether the name means what it does here. A user's `tau` or `beta` may be anything."""
    return variable not in fit.posterior or bool(fit.settings) or fit.means_argument(variable)


def _known_quantities(fit: Fit, table: pd.DataFrame) -> pd.Series:
    """For each row of the table that has a known meaning, its name without the brackets."""
    variables = pd.Series([label.partition("[")[0] for label in table.index], table.index)
    if fit.settings:  # fit's typical values over animals have the unit of each animal's own
        variables = variables.str.removesuffix("_population")
    known = [name for name in variables.unique() if name in MEANINGS and _is_ours(fit, name)]
    return variables[variables.isin(known)]


def glossary(fit: Fit, table: pd.DataFrame) -> dict[str, str]:
    return {name: MEANINGS[name] for name in _known_quantities(fit, table)}


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table of estimates, for people to read."""
    text = table.astype(object)
    for column in table:
        form = _FORMATS.get(column, _DEFAULT_FORMAT)
        text[column] = ["" if np.isnan(value) else form.format(value) for value in table[column]]
    text.loc[table["mean"].isna(), "mean"] = NOT_IDENTIFIED
    return text


def wild_rows(errors: pd.DataFrame) -> pd.DataFrame:
    furthest = errors[is_wild(errors)].nlargest(_MOST_WILD_LISTED, "distance")
    return pd.DataFrame(
        {
            "Row": furthest["row"],
            "Animal": furthest["animal"],
            "Time": furthest["time"].astype(str).str.removesuffix("+00:00"),
            "Distance": furthest["distance"].map(_DEFAULT_FORMAT.format),
            "Chance of being wild": furthest["p_wild"].map("{:.2f}".format),
        }
    )


def estimate_rows(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    units = _known_quantities(fit, table).map(lambda name: unit_of(name, fit.tracks))
    numbers = dict(as_text(table).rename(columns=_HEADINGS).items())
    rows = pd.DataFrame({"Quantity": table.index, "Unit": units, **numbers}, table.index)
    return rows.astype(object).fillna("").drop(columns=[] if (units != "").any() else ["Unit"])


def _numbers(value: Any) -> str:
    if np.ndim(value) > 1:
        return "; ".join(map(_numbers, value))
    return ", ".join(f"{number:.3g}" for number in np.atleast_1d(value))


def mode_rows(modes: list[dict[str, Any]]) -> pd.DataFrame:
    """From the record that `fit` keeps, which has the sampled mode first."""
    rows = [
        {
            "Mode": f"{i + 1}" + " (sampled)" * (i == 0),
            "Pilots": mode["pilots"],
            "Score": f"{mode['score']:.1f}",
            "Below the best": gap_between(modes[0], mode, 1),
            **{
                key: _numbers(value) for key, value in mode.items() if key not in BESIDES_PARAMETERS
            },
        }
        for i, mode in enumerate(modes)
    ]
    return pd.DataFrame(rows)


def run_facts(fit: Fit) -> dict[str, str]:
    """The versions here now need not be those that drew the samples, so each is labelled."""
    attrs, seed = fit.posterior.attrs, fit.settings.get("random_seed")
    sampler = [attrs.get(key) for key in ("inference_library", "inference_library_version")]
    here = [f"{library} {version(library)}" for library in _LIBRARIES]
    return {
        "Draws": "{} chain(s) of {}".format(*fit.shape),
        "Seed": "not recorded in this trace" if seed is None else str(seed),
        "Sampled with": " ".join(map(str, sampler))
        if all(sampler)
        else "not recorded in this trace",
        "Report made with": ", ".join([*here, f"Python {platform.python_version()}"]),
    }
