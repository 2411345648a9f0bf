"""Legends and tick labels. Names come from users' files, so they are never read as markup."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter

from .colours import UNCERTAIN, state_colours
from .panels import Target, is_own_figure

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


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


class _PlainLog(LogFormatter):
    """Labels the same ticks as Matplotlib does, as 0.3 rather than 3e-01."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def plain_log_ticks(axis: Axis, *, sparse: bool = False) -> None:
    """`sparse` labels only the powers of ten."""
    axis.set_major_formatter(_PlainLog())
    axis.set_minor_formatter(_PlainLog(labelOnlyBase=sparse, minor_thresholds=(2, 0.5)))
