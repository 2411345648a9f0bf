"""Whether the one-step-ahead residuals are standard normal and independent."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from .._compat import Trace
from ..results.one_step_ahead import residuals
from ..results.trace import open_fit
from .colours import FAINT, INK, PALE
from .panels import Drawn, Target, drawn, panels
from .selection import chosen_fixes

_MOST_LAGS = 24
_BAND: dict[str, Any] = {"color": PALE, "linewidth": 0, "label": "95% band"}
_MARKS: dict[str, dict[str, Any]] = {
    "x": {"marker": "o", "color": INK, "markersize": 3, "linestyle": "none"},
    "y": {"marker": "x", "color": "#777777", "markersize": 4, "linestyle": "none"},
}


def autocorrelation(values: pd.DataFrame, segment: pd.Series) -> pd.DataFrame:
    """Each column's, and the number of `pairs`, by lag. A pair never spans two segments."""
    scores = (values - values.mean()) / values.std(ddof=0)
    by_lag = {}
    for lag in range(1, min(_MOST_LAGS, segment.value_counts().max() // 2) + 1):
        products = (scores * scores.groupby(segment).shift(lag)).dropna()
        by_lag[lag] = {**products.mean(), "pairs": len(products)}
    return pd.DataFrame.from_dict(by_lag, orient="index", columns=[*values, "pairs"])


def _draw_quantiles(ax: Axes, values: pd.DataFrame) -> None:
    rank = np.arange(1, len(values) + 1)
    expected = stats.norm.ppf((rank - 0.5) / len(rank))
    # The k-th smallest of n uniform values is Beta(k, n + 1 - k).
    low, high = stats.norm.ppf(stats.beta.interval(0.95, rank, rank[::-1]))
    ax.fill_between(expected, low, high, **_BAND)
    ax.axline((0, 0), slope=1, color=FAINT, linewidth=0.8)
    for axis, mark in _MARKS.items():
        ax.plot(expected, np.sort(values[axis]), label=axis, **mark)
    ax.set(xlabel="Standard normal quantile", ylabel="Residual")
    ax.legend(loc="upper left", frameon=False, fontsize="small")


def _draw_autocorrelation(ax: Axes, table: pd.DataFrame, of: str) -> None:
    limit = stats.norm.ppf(0.975) / np.sqrt(table["pairs"].to_numpy(float))
    ax.fill_between(table.index, -limit, limit, **_BAND)
    ax.axhline(0, color=FAINT, linewidth=0.8)
    for axis, mark in _MARKS.items():
        ax.plot(table.index, table[axis], label=axis, **mark)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.set(xlabel="Lag (fixes)", ylabel=f"Autocorrelation of {of}")


def plot_residuals(
    idata: Trace,
    *,
    ax: Target = None,
    animal: str | None = None,
    name: str | None = None,
    **options: Any,
) -> Drawn:
    """Plot the residuals' normal quantiles, their autocorrelation, and that of their squares.

    If the model is right, each point lies in the grey band with probability about 95%. Squares
    that are correlated mean calm and lively spells that no state accounts for.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    ax : Axes, array of three Axes, or empty Figure, optional
        A single Axes gets the quantiles.
    animal : str, optional
        Only this animal.
    name : str, optional
        Which `CTCRW`, if there are several.
    **options
        For `residuals`: `draws`, `particles` and `random_seed`.

    Returns
    -------
    Axes, or an array of them
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    fixes = chosen_fixes(fit, animal)
    values = residuals(fit, **options).loc[fixes.index, ["x", "y"]].dropna()
    if values.empty:
        raise ValueError("There are no residuals to plot: they need a segment with two fixes.")
    segment = fixes["segment"][values.index]

    axes = panels(ax, (9.5, 3.2), count=3, columns=3)
    _draw_quantiles(axes[0], values)
    if len(axes) > 1:
        _draw_autocorrelation(axes[1], autocorrelation(values, segment), "residuals")
        _draw_autocorrelation(axes[2], autocorrelation(values**2, segment), "their squares")
    return drawn(axes)
