"""The quantities that follow from the parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._compat import Trace
from ..kernels.jit import Floats
from ..results.derived import derived_quantities
from ..results.identifiability import NOT_IDENTIFIED, Mask
from ..results.trace import Fit, open_fit
from .colours import PALE, state_colours
from .legends import choose_scale, name_rows, state_legend
from .panels import Drawn, Target, drawn, is_own_figure, panels
from .quantities import MEANINGS, with_unit
from .selection import hidden_values, pooled

_QUANTILES = [0.025, 0.25, 0.5, 0.75, 0.975]


def _chosen(fit: Fit, quantities: str | Sequence[str] | None) -> dict[str, Floats]:
    by_state = {
        quantity: draws
        for quantity, draws in derived_quantities(fit).items()
        if draws.ndim > 2 and np.isfinite(draws).any()
    }
    if not by_state:
        raise ValueError(f"No derived quantity has a meaning for {fit.name!r}. Use summary.")
    wanted = [quantities] if isinstance(quantities, str) else list(quantities or by_state)
    if unknown := [quantity for quantity in wanted if quantity not in by_state]:
        raise ValueError(f"quantities has {unknown[0]!r}. Choose from {list(by_state)}.")
    return {quantity: by_state[quantity] for quantity in wanted}


def _draw_intervals(ax: Axes, fit: Fit, draws: Floats, hidden: Mask) -> None:
    """From (draws, animals, states): a row for each state, or for each of several animals."""
    _, n_animals, n_states = draws.shape
    if n_animals == 1:
        y = np.arange(n_states)[None].astype(float)
    else:
        y = np.arange(n_animals)[:, None] + 0.6 * ((np.arange(n_states) + 0.5) / n_states - 0.5)
    name_rows(ax, fit.states if n_animals == 1 else fit.tracks.animals)
    for boundary in np.arange(1, n_animals) - 0.5:
        ax.axhline(boundary, color=PALE, linewidth=0.5, zorder=0)

    shown = np.where(np.isfinite(draws) & ~hidden, draws, np.nan)
    quantiles = np.quantile(shown, _QUANTILES, axis=0)
    if hidden.all():
        ax.set_xticks([])
    for state, colour in enumerate(map(tuple, state_colours(n_states))):
        lower, first, median, third, upper = quantiles[..., state]
        ax.hlines(y[:, state], lower, upper, color=colour, linewidth=1)
        ax.hlines(y[:, state], first, third, color=colour, linewidth=3)
        ax.plot(median, y[:, state], "o", color=colour, markersize=6 if n_animals == 1 else 4)
        for height in y[hidden[:, state], state]:
            style: dict[str, Any] = {
                "size": "small" if n_animals == 1 else "xx-small",
                "color": colour,
            }
            ax.text(
                0.03,
                height,
                NOT_IDENTIFIED,
                transform=ax.get_yaxis_transform(),
                va="center",
                **style,
            )
    choose_scale(ax, "x", quantiles)


def plot_derived(
    idata: Trace,
    *,
    quantities: str | Sequence[str] | None = None,
    ax: Target = None,
    animal: str | None = None,
    name: str | None = None,
) -> Drawn:
    """Plot each derived quantity by state: its median, and its central 50% and 95% intervals.

    Where the fixes do not identify a quantity, the plot says so instead.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    quantities : str or list of str, optional
        Such as "nu" or "dwell". By default, all that have a meaning for the model.
    ax : Axes, array of Axes, or empty Figure, optional
        Each quantity has its own panel. A single Axes gets the first.
    animal : str, optional
        Only this animal, if the animals have parameters of their own.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    Axes, or an array of them
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    whole = _chosen(fit, quantities)
    chosen = {key: pooled(fit, draws, animal) for key, draws in whole.items()}
    hidden = hidden_values(fit, whole, animal)
    n_animals, n_states = max(draws.shape[1] for draws in chosen.values()), len(fit.states)
    if n_animals == 1:
        columns = 2 if len(chosen) == 4 else min(len(chosen), 3)
        size = (min(5 * columns, 9.5), 1.2 + 0.3 * n_states)
    else:
        columns = len(chosen)
        size = (3.5 + 1.8 * columns, 1.5 + 0.12 * n_animals * (n_states + 0.5))
    axes, rows_before = panels(ax, size, len(chosen), columns), 0

    for i, (panel, (quantity, draws)) in enumerate(zip(axes, chosen.items(), strict=False)):
        _draw_intervals(panel, fit, draws, hidden[quantity])
        panel.set_title(MEANINGS.get(quantity, "").capitalize(), fontsize="medium")
        panel.set_xlabel(with_unit(quantity, quantity, fit.tracks))
        if is_own_figure(ax) and i % columns and draws.shape[1] == rows_before:
            panel.tick_params(labelleft=False)  # its neighbour names the rows
        else:
            panel.set_ylabel("State" if draws.shape[1] == 1 else "Animal")
        rows_before = draws.shape[1]
    if n_animals > 1:
        state_legend(ax, axes[0], fit.states)
    return drawn(axes)
