"""Legends and tick labels. Names come from users' files, so they are never read as markup."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from ..kernels.jit import Floats
from .colours import UNCERTAIN, state_colours
from .panels import Target, is_own_figure

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_LOG_FROM = 20  # the ratio of the largest value to the smallest


def state_legend(target: Target, ax: Axes, states: Sequence[str], *, shaded: bool = False) -> None:
    """Beside a figure of the plot's own, or else inside `ax`. One state needs none."""
    if len(states) == 1:
        return
    entries: list[tuple[str, Any]] = list(zip(states, state_colours(len(states)), strict=True))
    entries += [("uncertain", UNCERTAIN)] * shaded
    handles, blank = [Patch(color=colour) for _, colour in entries], [""] * len(entries)
    style: dict[str, Any] = {"title": "State", "alignment": "left", "handlelength": 1}
    if is_own_figure(target):
        legend = ax.figure.legend(handles, blank, loc="outside right upper", frameon=False, **style)
    else:
        legend = ax.legend(handles, blank, loc="upper right", fontsize="small", **style)
    # Set afterwards, because a legend may drop a label that begins with an underscore.
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label y = 0, 1... from the top down."""
    ax.set_yticks(range(len(names)), names, **LITERAL)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, labelsize="small" if len(names) > 8 else None)


def choose_scale(ax: Axes, which: Literal["x", "y"], values: Floats) -> None:
    """Logarithmic if the values span a wide range, with labels such as 0.3 rather than powers."""
    values = values[np.isfinite(values)]
    if values.size == 0 or not values.max() > _LOG_FROM * values.min() > 0:
        return
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    if values.max() < 100 * values.min():  # too few powers of ten to read the scale by
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
