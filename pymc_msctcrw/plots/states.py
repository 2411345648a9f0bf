"""The probability of each state against time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from .._compat import Trace
from ..kernels.jit import Floats
from ..results.states import state_probabilities
from ..results.trace import open_fit
from ..tracks.clock import from_clock
from ..tracks.inside import columns_of, layout_of
from ..tracks.tracks import Tracks
from .colours import state_colours
from .legends import LITERAL, name_rows, state_legend
from .panels import Target, panels
from .selection import chosen_animals

_GRID = 600  # times for each animal, besides its rows
_BAND = 0.8  # of the distance between two animals' bands
_SLIVER = 0.2  # of the time axis: a typical track shorter than this cannot be read


def _times(tracks: Tracks, animals: list[str]) -> pd.DataFrame:
    """The rows and a grid, so that a long wait for a fix is not drawn as a straight line."""
    frame, clock, pieces = columns_of(tracks, "animal", "segment"), layout_of(tracks).clock, []
    for animal, rows in frame[frame["animal"].isin(animals)].groupby("animal", sort=False):
        start, end = clock[rows.index[[0, -1]]]
        grid = np.linspace(start, end, _GRID).astype(clock.dtype)
        for segment, part in rows.groupby("segment"):
            own = clock[part.index]
            time = from_clock(np.union1d(own, grid[(own[0] < grid) & (grid < own[-1])]))
            pieces.append(pd.DataFrame({"animal": animal, "segment": segment, "time": time}))
    return pd.concat(pieces, ignore_index=True)


def _place_in_time(ax: Axes, times: pd.DataFrame, dated: bool) -> Floats:
    """Each time's x: on the calendar, unless the animals were tracked at very different times."""
    x = pd.Series(date2num(times["time"].dt.tz_localize(None)) if dated else times["time"])
    elapsed = x - x.groupby(times["animal"]).transform("min")
    if elapsed.groupby(times["animal"]).max().median() < _SLIVER * (x.max() - x.min()):
        ax.set_xlabel("Time since each animal's first fix" + " (days)" * dated)
        return elapsed.to_numpy()
    ax.set_xlabel("Time" + " (UTC)" * dated)
    if dated:
        ax.xaxis_date("UTC")
        ax.xaxis.set_major_locator(locator := AutoDateLocator("UTC"))
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, "UTC"))
    return x.to_numpy()


def plot_states(
    idata: Trace, *, ax: Target = None, animal: str | None = None, name: str | None = None
) -> Axes:
    """Stack the states' probabilities against time, in a band for each animal.

    The gaps between segments are blank.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    ax : Axes or empty Figure, optional
        Where to draw. By default a new figure.
    animal : str, optional
        Only this animal.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    animals = chosen_animals(fit, animal)
    times = _times(fit.tracks, animals)
    table = state_probabilities(fit, times=times[["animal", "time"]])
    probabilities = table.drop(columns=["animal", "time"]).to_numpy()
    edges = np.pad(probabilities.cumsum(axis=1), ((0, 0), (1, 0)))

    [panel] = panels(ax, (9.5, 2.4 + 0.25 * len(animals)))
    if len(animals) == 1:
        panel.set(ylim=(0, 1), ylabel="Probability")
        panel.set_title(animals[0], fontsize="medium", **LITERAL)
    else:
        band = pd.Index(animals).get_indexer(times["animal"])
        edges = band[:, None] + _BAND * (0.5 - edges)
        name_rows(panel, animals)
        panel.set_ylabel("Probability, 0 to 1 in each band")
    x = _place_in_time(panel, times, fit.layout.dated)
    for rows in times.groupby("segment").indices.values():
        # Each is painted over the one above it, so that no seam shows between them.
        for state, colour in reversed(list(enumerate(state_colours(len(fit.states))))):
            low, high = edges[rows, 0], edges[rows, state + 1]
            panel.fill_between(x[rows], low, high, facecolor=tuple(colour), linewidth=0)
    panel.margins(x=0)
    state_legend(ax, panel, fit.states)
    return panel
