"""The table of estimates."""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._compat import Trace, effective_size, r_hat
from ..kernels.jit import Floats
from .derived import derived_quantities
from .diagnosis import cautions, convergence_problems, divergences, warn_if_full
from .reading import Fit

COLUMNS = ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]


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


def _elements(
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


def estimates(fit: Fit) -> pd.DataFrame:
    variables = _users_variables(fit)
    for name, draws in derived_quantities(fit).items():
        labels = [fit.tracks.animals, fit.states][4 - draws.ndim :]
        while name in fit.posterior:
            name = f"{fit.name}_{name}"
        variables[name] = draws, labels
    rows = (row for name, pair in variables.items() for row in _elements(name, *pair))
    described = {label: _describe(draws) for label, draws in rows if not np.isnan(draws).all()}
    return pd.DataFrame.from_dict(described, orient="index", columns=COLUMNS)


def summary(idata: Trace, *, name: str | None = None) -> pd.DataFrame:
    """The posterior of the model's parameters, and of the quantities derived from them.

    It warns if the chains disagree or diverged, the states' labels have switched, a state is
    almost never used, a state's speed is not identified, or the path's array was full.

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
        stay), `budget` (long-run share of time) and `n_switches`; with attraction, also
        `tau_position` and `tau_velocity`. A row with no meaning in the model is left out. Columns
        `mean`, `sd`, `lower` and `upper` (the central 95%), `ess_bulk`, `ess_tail` and `r_hat`.
    """
    fit = Fit(idata, name)
    table = estimates(fit)
    warn_if_full(idata)
    for message in convergence_problems(table) + divergences(fit) + cautions(fit):
        warnings.warn(message, stacklevel=2)
    return table
