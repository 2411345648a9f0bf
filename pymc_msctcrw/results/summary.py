"""The table of estimates."""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._compat import Trace, effective_size, r_hat
from ..kernels.jit import Floats
from .derived import derived_quantities
from .diagnosis import cautions, convergence_problems, divergences
from .full_array import warn_if_full
from .identifiability import mask_for, unidentified
from .trace import Fit

ESTIMATE = ["mean", "sd", "lower", "upper"]
COLUMNS = [*ESTIMATE, "ess_bulk", "ess_tail", "r_hat"]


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


def _users_variables(fit: Fit) -> dict[str, tuple[Floats, Sequence[Sequence[object]]]]:
    """All but those with a value for each row of the tracks, which would swamp the table."""
    ours = fit.own_variables()
    found: dict[str, tuple[Floats, Sequence[Sequence[object]]]] = {}
    rows = len(fit.tracks)
    ambiguous = rows in (len(fit.states), len(fit.states) - 1)
    for name, data in fit.posterior.items():
        dims = [dim for dim in data.dims if dim not in ("chain", "draw")]
        if name not in ours and (ambiguous or all(data.sizes[dim] != rows for dim in dims)):
            found[str(name)] = fit.draws(str(name)), [data[dim].to_numpy().tolist() for dim in dims]
    return found


def _quantity_of(fit: Fit, variable: str) -> str:
    """The argument that one of the model's variables stands for, if any."""
    name = variable.removesuffix("_population") if fit.settings else variable
    return name if fit.means_argument(name) else ""


def estimates(fit: Fit) -> pd.DataFrame:
    """A quantity that is not identified keeps its row and its diagnostics, but has no estimate."""
    variables = _users_variables(fit)
    quantities = {name: _quantity_of(fit, name) for name in variables}
    if fit.is_by_speed:
        del variables["beta"], variables["sigma"]
    for quantity, draws in derived_quantities(fit).items():
        name, labels = quantity, [fit.tracks.animals, fit.states][4 - draws.ndim :]
        while name in fit.posterior:
            name = f"{fit.name}_{name}"
        variables[name], quantities[name] = (draws, labels), quantity

    masks, blank = unidentified(fit), set(fit.settings.get("unlearnt", ()))
    described: dict[str, list[float]] = {}
    for name, (draws, axes) in variables.items():
        rows = dict(elements(name, draws, axes))
        described |= {k: _describe(own) for k, own in rows.items() if not np.isnan(own).all()}
        if quantities[name] in masks and draws.ndim in (3, 4):
            blank.update(itertools.compress(rows, mask_for(draws, masks[quantities[name]]).flat))
    table = pd.DataFrame.from_dict(described, orient="index", columns=COLUMNS)
    table.loc[table.index.isin(blank), ESTIMATE] = np.nan
    return table


def summary(idata: Trace, *, name: str | None = None) -> pd.DataFrame:
    """The posterior of the model's parameters, and of the quantities derived from them.

    It warns if the draws cannot be trusted, or if the states or errors may not be true of the
    animal. docs/results.md lists the warnings.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        Rows such as `beta[slow]`, then `tau` (time), `nu` (mean speed), `diffusion`, `dwell` (mean
        dwell time), `budget` (long-run share of time) and `n_switches`; with attraction, also
        `tau_position` and `tau_velocity`. A row with no meaning in the model is left out. Columns
        `mean`, `sd`, `lower` and `upper` (the central 95%), `ess_bulk`, `ess_tail` and `r_hat`.
        The first four are NaN for a quantity that the fixes do not identify. With
        `states_by="speed"`, `speed` replaces `beta`, `sigma`, `tau`, `nu` and `diffusion`.
    """
    fit = Fit(idata, name)
    table = estimates(fit)
    warn_if_full(idata)
    for message in convergence_problems(fit, table) + divergences(fit) + cautions(fit):
        warnings.warn(message, stacklevel=2)
    return table
