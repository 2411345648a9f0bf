"""The track, coloured by state."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._compat import Trace
from ..results.reading import Fit
from .colours import FAINT
from .labels import LITERAL, state_legend
from .panels import Drawn, Target, drawn, is_own_figure, panels
from .quantities import with_unit
from .selection import RGB, chosen_animals, coloured_fixes, dot_area


def _draw_map(ax: Axes, fixes: pd.DataFrame, area: float) -> None:
    in_time = fixes.sort_index()
    lines = [segment[["x", "y"]].to_numpy() for _, segment in in_time.groupby("segment")]
    ax.add_collection(LineCollection(lines, colors=FAINT, linewidths=0.5, zorder=1))
    ax.scatter(fixes["x"], fixes["y"], area, fixes[RGB].to_numpy(), linewidths=0, zorder=2)
    ax.set_aspect("equal", adjustable="datalim")

    last = in_time.groupby("animal", sort=False).tail(1)
    if len(last) == 1:
        ax.set_title(last["animal"].iloc[0], fontsize="medium", **LITERAL)
        return
    for name, x, y in last[["animal", "x", "y"]].itertuples(index=False):
        ax.annotate(name, (x, y), (3, 3), textcoords="offset points", size="x-small", **LITERAL)


def plot_track(
    idata: Trace, *, ax: Target = None, animal: str | None = None, name: str | None = None
) -> Drawn:
    """Map the fixes in the colour of their likeliest state, fading to grey where it is uncertain.

    Parameters
    ----------
    idata : trace
    ax : Axes, array of Axes, or empty Figure, optional
        Each animal has its own panel, unless this is a single Axes: then they share it.
    animal : str, optional
        Only this animal.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    Axes, or an array of them
    """
    fit = Fit(idata, name)
    animals, fixes = chosen_animals(fit, animal), coloured_fixes(idata, fit, animal)
    columns = min(int(np.ceil(np.sqrt(len(animals)))), 4)
    size = (7.5, 5.5) if columns == 1 else (9.5, 8 / columns)
    axes = panels(ax, size, len(animals), columns)

    for panel, own in zip(axes, np.array_split(animals, len(axes)), strict=True):
        _draw_map(panel, fixes[fixes["animal"].isin(own)], dot_area(len(fixes)))
        if len(axes) > 4:
            panel.tick_params(labelsize="x-small")
            panel.title.set_fontsize("small")
    x, y = (with_unit(axis, "position", fit.tracks) for axis in "xy")
    if is_own_figure(ax) and len(axes) > 1:
        axes[0].figure.supxlabel(x, fontsize="medium")
        axes[0].figure.supylabel(y, fontsize="medium")
    else:
        for panel in axes:
            panel.set(xlabel=x, ylabel=y)
    state_legend(ax, axes[0], fit.states, shaded=True)
    return drawn(axes)
