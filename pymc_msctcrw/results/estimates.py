"""The table of estimates."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._compat import effective_size, r_hat
from ..kernels.jit import Floats
from .derived import derived_quantities
from .formulas import HABITAT, STANDARDISED, effect_name
from .identifiability import mask_for, unidentified
from .trace import Fit, once

ESTIMATE = ["mean", "sd", "lower", "upper"]
COLUMNS = [*ESTIMATE, "ess_bulk", "ess_tail", "r_hat"]


class Reported(NamedTuple):
    """A variable of the model, or a derived quantity."""

    draws: Floats
    labels: Sequence[Sequence[object]]  # of each axis after chain and draw
    quantity: str  # the argument or derived quantity that it stands for, if any


def _describe(draws: Floats) -> list[float]:
    draws = draws.astype(float)
    if (draws == draws.flat[0]).all():
        return [draws.flat[0], 0.0, draws.flat[0], draws.flat[0], np.nan, np.nan, np.nan]
    with np.errstate(all="ignore"):
        row = [draws.mean(), draws.std(ddof=1), *np.quantile(draws, [0.025, 0.975])]
        if draws.shape[1] < 8 or not np.isfinite(draws).all():
            return [*row, np.nan, np.nan, np.nan]
        half = draws.shape[1] // 2
        chains = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half)
        return [*row, effective_size(draws, "bulk"), effective_size(draws, "tail"), r_hat(chains)]


def elements(
    name: str, draws: Floats, labels: Sequence[Sequence[object]]
) -> Iterator[tuple[str, Floats]]:
    flat = draws.reshape(*draws.shape[:2], -1)
    for i, index in enumerate(itertools.product(*labels)):
        yield (f"{name}[{', '.join(map(str, index))}]" if index else name), flat[..., i]


def _users_variables(fit: Fit) -> dict[str, Reported]:
    """All but those with a value for each row of the tracks, which would swamp the table."""
    ours, formulas = fit.own_variables(), [*fit.settings.get("formulas", ())]
    formulas += [HABITAT] * (HABITAT in fit.settings)
    ours |= {effect_name(formula) + STANDARDISED for formula in formulas}
    found = {}
    rows = len(fit.tracks)
    ambiguous = rows in (len(fit.states), len(fit.states) - 1)
    for name, data in fit.posterior.items():
        dims = [dim for dim in data.dims if dim not in ("chain", "draw")]
        if name not in ours and (
            ambiguous or fit.settings or all(data.sizes[dim] != rows for dim in dims)
        ):
            labels = [data[dim].to_numpy().tolist() for dim in dims]
            found[str(name)] = Reported(fit.draws(str(name)), labels, _quantity_of(fit, str(name)))
    return found


def _quantity_of(fit: Fit, variable: str) -> str:
    """The argument that one of the model's variables stands for, if any."""
    name = variable.removesuffix("_population") if fit.settings else variable
    return name if fit.means_argument(name) else ""


@once
def _reported(fit: Fit) -> dict[str, Reported]:
    variables = _users_variables(fit)
    if fit.is_by_speed:
        del variables["beta"], variables["sigma"]
    for quantity, draws in derived_quantities(fit).items():
        name, labels = quantity, [fit.tracks.animals, fit.states][4 - draws.ndim :]
        while name in fit.posterior:
            name = f"{fit.name}_{name}"
        variables[name] = Reported(draws, labels, quantity)
    return variables


@once
def statistics(fit: Fit) -> pd.DataFrame:
    """Every row's moments and convergence diagnostics, whether or not it is identified."""
    rows = {
        label: _describe(own)
        for name, (draws, labels, _) in _reported(fit).items()
        for label, own in elements(name, draws, labels)
        if not np.isnan(own).all()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS)


@once
def estimates(fit: Fit) -> pd.DataFrame:
    """A quantity that is not identified keeps its row and its diagnostics, but has no estimate."""
    masks, blank = unidentified(fit), set(fit.settings.get("unlearnt", ()))
    for name, (draws, labels, quantity) in _reported(fit).items():
        if quantity in masks and draws.ndim in (3, 4):
            rows = dict(elements(name, draws, labels))
            blank.update(itertools.compress(rows, mask_for(draws, masks[quantity]).flat))
    table = statistics(fit).copy()
    table.loc[table.index.isin(blank), ESTIMATE] = np.nan
    return table
