"""The axes that a plot draws on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

Target = Axes | Sequence[Axes] | NDArray[Any] | Figure | None
Drawn = Axes | NDArray[Any]


def _fill(figure: Figure, count: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    rows = -(-count // columns)
    figure.set_size_inches(size[0], rows * size[1])
    figure.set_layout_engine("constrained")
    axes = [figure.add_subplot(rows, min(count, columns), i + 1) for i in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def panels(
    target: Target, size: tuple[float, float], count: int = 1, columns: int = 1
) -> list[Axes]:
    """`count` axes, or just one if that is what the user gave.

    `size` is a new figure's width and the height of each of its rows, in inches.
    """
    if target is None:
        from matplotlib import pyplot  # only now does a plot need a backend

        target = pyplot.figure()
    if isinstance(target, Figure):
        if target.axes:
            raise ValueError("ax is a Figure that has axes. Pass those axes, or an empty Figure.")
        return _fill(target, count, columns, size)
    axes = list(np.array(target, dtype=object).ravel())
    if not all(isinstance(panel, Axes) for panel in axes):
        raise TypeError(f"ax is a {type(target).__name__}. Pass Matplotlib axes, or leave it out.")
    if len(axes) not in (1, count):
        wanted = "one" if count == 1 else f"one or {count}"
        raise ValueError(f"ax has {len(axes)} axes, and this plot takes {wanted}.")
    return axes


def drawn(axes: list[Axes]) -> Drawn:
    """As `pyplot.subplots` returns them: one Axes, or an array of several."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def is_own_figure(target: Target) -> bool:
    """Whether the plot may use the whole figure, for a shared legend or label."""
    return target is None or isinstance(target, Figure)
