"""Behaviour against a covariate."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._compat import Trace
from ..results.effects import covariates_of, effect_table, levels_of
from ..results.identifiability import NOT_IDENTIFIED
from ..results.trace import Fit, open_fit
from .colours import state_colours
from .legends import LITERAL, choose_scale, state_legend
from .panels import Drawn, Target, drawn, panels
from .quantities import MEANINGS, with_unit


def _draw_curves(ax: Axes, fit: Fit, table: pd.DataFrame, is_factor: bool) -> None:
    n_states, blank = len(fit.states), 0
    for i, (_, own) in enumerate(table.groupby("state", sort=False)):
        colour = tuple(state_colours(n_states)[i])
        if own["mean"].isna().all():
            note, place = f"{fit.states[i]}: {NOT_IDENTIFIED}", (0.03, 0.03 + 0.07 * blank)
            ax.text(*place, note, transform=ax.transAxes, size="small", color=colour, **LITERAL)
            blank += 1
        elif is_factor:
            x = np.arange(len(own)) + 0.4 * ((i + 0.5) / n_states - 0.5)
            ax.vlines(x, own["lower"], own["upper"], color=colour, linewidth=1.5)
            ax.plot(x, own["mean"], "o", color=colour)
        else:
            own = own.sort_values("value")
            ax.fill_between(own["value"], own["lower"], own["upper"], color=colour, alpha=0.2, lw=0)
            ax.plot(own["value"], own["mean"], color=colour)
        if is_factor:
            ax.set_xticks(range(len(own)), list(map(str, own["value"])), **LITERAL)


def plot_effects(
    idata: Trace, covariate: str, *, values: Any = None, ax: Target = None, name: str | None = None
) -> Drawn:
    """Plot the curves of `effects` with their 95% bands, for what the covariate may change.

    Parameters
    ----------
    idata, covariate, values, name
        As in `effects`.
    ax : Axes, array of Axes, or empty Figure, optional
        Each quantity has its own panel. A single Axes gets the first.

    Returns
    -------
    Axes, or an array of them
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    table = effect_table(fit, covariate, values)
    table = table[table["quantity"].isin(covariates_of(fit)[covariate])]
    count = table["quantity"].nunique()
    axes = panels(ax, (5.5 if count == 1 else 9.5, 3.4), count, 3 if count == 3 else 2)
    for panel, (quantity, own) in zip(axes, table.groupby("quantity", sort=False), strict=False):
        _draw_curves(panel, fit, own, levels_of(fit, covariate) is not None)
        if quantity == "budget":
            panel.set_ylim(0, 1)
        else:
            choose_scale(panel, "y", own[["lower", "upper"]].to_numpy())
        panel.set_title(MEANINGS[quantity].capitalize(), fontsize="medium")
        panel.set_xlabel(textwrap.fill(covariate, 28), **LITERAL)
        panel.set_ylabel(with_unit(quantity, quantity, fit.tracks))
    state_legend(ax, axes[0], fit.states)
    return drawn(axes)
