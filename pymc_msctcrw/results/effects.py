"""How behaviour changes with a covariate."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._compat import Trace
from ..kernels.jit import Floats
from ..tracks.covariates.columns import suggestion
from .derived import mean_speed, mean_step_speed, stationary_distribution
from .formulas import STANDARDISED, designs_of, effect_name, layers_of, matrix_at
from .identifiability import is_too_short, unidentified
from .intervals import mean_and_interval
from .trace import Fit, open_fit

_POINTS, _MOST_VALUES, _MOST_DRAWS = 49, 1000, 4000
_QUANTITIES = {"switching": ("budget", "dwell"), "speed": ("nu", "speed"), "persistence": ("tau",)}


def covariates_of(fit: Fit) -> dict[str, list[str]]:
    """For each covariate, the quantities that the formulas let it change."""
    found = {name: list(_QUANTITIES["switching"]) for name in layers_of(fit)}
    for formula, design in designs_of(fit).items():
        for name in design.covariates:
            found.setdefault(name, []).extend(_QUANTITIES[formula])
    return found


def levels_of(fit: Fit, covariate: str) -> list[Any] | None:
    """None unless a formula takes it as a factor."""
    designs = designs_of(fit).values()
    return next((d.levels[covariate] for d in designs if covariate in d.levels), None)


def _range_of(fit: Fit, covariate: str) -> tuple[float, float]:
    if layer := layers_of(fit).get(covariate):
        return layer["low"], layer["high"]
    columns = (design.covariates for design in designs_of(fit).values())
    seen = next(own[covariate] for own in columns if covariate in own)
    return seen.min(), seen.max()


def _grid(fit: Fit, covariate: str, values: Any) -> pd.DataFrame:
    """A row for each value, with a column for every covariate."""
    if covariate not in (known := list(covariates_of(fit))):
        cure = 'Use msc.fit with a formula, such as switching="~ depth".'
        cure = f"{suggestion(covariate, known)}Use one of {known}." if known else cure
        raise ValueError(f"No formula of this fit has the covariate {covariate!r}. {cure}")
    designs, levels = designs_of(fit).values(), levels_of(fit, covariate)
    if values is None:
        values = levels or np.linspace(*_range_of(fit, covariate), _POINTS)
    values = pd.Series(values if np.ndim(values) else [values]).reset_index(drop=True)
    if not 0 < len(values) <= _MOST_VALUES:
        raise ValueError(f"values has {len(values)} element(s). Give from 1 to {_MOST_VALUES}.")
    if levels is None and not (values.dtype.kind in "iuf" and np.isfinite(values).all()):
        raise ValueError(f"values must be finite numbers, as {covariate!r} is not a factor.")
    typical = {name: value for design in designs for name, value in design.typical().items()}
    typical |= {name: design.typical()[name] for design in designs for name in design.levels}
    typical |= {name: layer["mean"] for name, layer in layers_of(fit).items()}
    return pd.DataFrame(typical | {covariate: values})


def _curves(fit: Fit, grid: pd.DataFrame) -> dict[str, Floats]:
    """Each is (draws, values, states). With partial pooling, they are for a typical animal."""
    chosen = tuple(np.transpose(fit.thinned(_MOST_DRAWS)))

    def base(name: str) -> Floats:
        shared = f"{name}_population"
        return fit.draws(shared if shared in fit.posterior else name)[chosen][:, None]

    def factor(formula: str) -> Floats:
        if formula not in designs_of(fit):
            return np.ones((1, len(grid), 1))
        on_terms = fit.draws(effect_name(formula) + STANDARDISED)[chosen]
        return np.exp(np.einsum("vt,dt...->dv...", matrix_at(fit, formula, grid), on_terms))

    curves = {}
    if fit.path_name is not None:
        on_rates, jump_probs = factor("switching"), fit.argument("jump_probs")[chosen][:, None]
        each = (
            base("rates")[..., None]
            * jump_probs
            * (on_rates if on_rates.ndim == 4 else on_rates[..., None])
        )
        if layers := layers_of(fit):
            terms = np.transpose(
                [(grid[n] - own["mean"]) / own["unit"] for n, own in layers.items()]
            )
            each = each * np.exp(terms @ fit.argument("rate_effect")[chosen])[..., None]
        rates = each.sum(axis=-1)
        curves = {
            "budget": stationary_distribution(rates, each / rates[..., None]),
            "dwell": 1 / rates,
        }
    if fit.is_by_speed:
        beta = fit.argument("beta").ravel()[:1]
        return curves | {"speed": mean_step_speed(fit, beta, base("sigma")) * factor("speed")}
    nu, tau = mean_speed(base("beta"), base("sigma")), 1 / base("beta")
    return curves | {"nu": nu * factor("speed"), "tau": tau * factor("persistence")}


def effect_table(fit: Fit, covariate: str, values: Any = None) -> pd.DataFrame:
    grid, masks, tables = _grid(fit, covariate, values), unidentified(fit), []
    if "tau" in (curves := _curves(fit, grid)):
        is_short = is_too_short(fit, np.median(curves["tau"], axis=0))
        curves |= {name: np.where(is_short, np.nan, curves[name]) for name in ("nu", "tau")}
    for quantity, draws in curves.items():
        for state in range(len(fit.states)):
            is_hidden = quantity in masks and masks[quantity][:, state].all()
            labels = {"quantity": quantity, "state": fit.label(np.full(len(grid), state))}
            numbers = mean_and_interval(draws[..., state] * (np.nan if is_hidden else 1))
            tables.append(pd.DataFrame(labels | {"value": grid[covariate]} | numbers))
    return pd.concat(tables, ignore_index=True)


def effects(
    idata: Trace, covariate: str, *, values: Any = None, name: str | None = None
) -> pd.DataFrame:
    """Each state's budget, dwell time, speed and persistence, as one covariate changes.

    The other covariates stay at their mean, or at their commonest level. `budget` is the share of
    time that the animal would settle to if the covariate stayed at that value. A quantity whose
    formula lacks the covariate is flat because the model says so, not because the data do.

    Parameters
    ----------
    idata : trace
        From `fit` with a formula or `habitat`, or from `load`.
    covariate : str
        A column that a formula names, or a `habitat` layer.
    values : array, optional
        In the covariate's own units. By default its levels, or 49 points across its range.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        `quantity` (`budget`, `dwell`, `nu` or `tau`), `state`, `value`, `mean`, and `lower` and
        `upper` (the central 95%). They are NaN where `summary` has no estimate. With
        `states_by="speed"`, `speed` replaces `nu` and `tau`. With partial pooling, they are for the
        population's parameters.
    """
    fit = open_fit(idata, name)
    table = effect_table(fit, covariate, values)
    blank = table[table["mean"].isna() & table["quantity"].isin(covariates_of(fit)[covariate])]
    for (quantity, state), _ in blank.groupby(["quantity", "state"]):
        warnings.warn(
            f"The fixes do not identify {quantity} in state {state} at some or all of these "
            "values, where its curve is left blank. summary gives the effects.",
            stacklevel=2,
        )
    return table
