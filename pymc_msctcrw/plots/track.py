"""The track, coloured by state."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.legend import Legend

from .._compat import Trace
from ..results.fix_errors import errors_if_known, is_wild
from ..results.trace import open_fit
from .colours import FAINT, INK
from .legends import LITERAL, state_legend
from .panels import Drawn, Target, drawn, is_own_figure, panels
from .quantities import with_unit
from .selection import RGB, chosen_animals, coloured_fixes, dot_area

_MARGIN = 0.05  # of the track's extent


def _mark_wild(ax: Axes, wild: pd.DataFrame, good: pd.DataFrame) -> None:
    """One far outside the track is drawn at its edge, or the track would shrink to a dot."""
    low, high = good[["x", "y"]].min().to_numpy(), good[["x", "y"]].max().to_numpy()
    margin, xy = _MARGIN * (high - low).max(), wild[["x", "y"]].to_numpy()
    drawn_at = np.clip(xy, low - margin, high + margin)
    is_moved, marks = (drawn_at != xy).any(axis=1), []
    for chosen, marker, label in ((~is_moved, "x", "wild"), (is_moved, "+", "wild, off the map")):
        if chosen.any():
            style: dict[str, Any] = {"color": INK, "linewidths": 0.8, "marker": marker}
            name = f"{chosen.sum()} {label}"
            x, y = drawn_at[chosen].T
            marks.append(ax.scatter(x, y, 20, label=name, zorder=3, **style))
    legend = Legend(ax, marks, [str(mark.get_label()) for mark in marks], fontsize="small")
    ax.add_artist(legend)  # beside any legend of the states


def _draw_map(ax: Axes, fixes: pd.DataFrame, area: float) -> None:
    if fixes["wild"].any() and not fixes["wild"].all():
        wild, fixes = fixes[fixes["wild"]], fixes[~fixes["wild"]]
        _mark_wild(ax, wild, fixes)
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

    Wild fixes, with `p_wild` over a half in `fix_errors`, are crosses and are left off the line.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    ax : Axes, array of Axes, or empty Figure, optional
        Each animal has its own panel, unless this is a single Axes: then they share it.
    animal : str, optional
        Only this animal.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    Axes, or an array of them
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    animals, errors = chosen_animals(fit, animal), errors_if_known(fit)
    fixes = coloured_fixes(fit, animal).assign(wild=errors is not None and is_wild(errors))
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
