"""What the fitted model would produce, beside what was seen."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._compat import Trace
from ..answers.replicates import Check, replicate
from ..results.trace import open_fit
from .colours import FAINT, INK, PALE
from .legends import choose_scale
from .panels import Drawn, Target, drawn, panels
from .quantities import with_unit


def _draw_check(ax: Axes, check: Check) -> None:
    lower, median, upper = np.quantile(check.simulated, [0.025, 0.5, 0.975], axis=0)
    ax.fill_between(check.x, lower, upper, color=PALE, linewidth=0, label="95% of simulations")
    ax.plot(check.x, median, color=FAINT, linewidth=1)
    ax.plot(check.x, check.seen, "o-", color=INK, markersize=3, linewidth=1, label="the fixes")


def plot_checks(
    idata: Trace, *, ax: Target = None, random_seed: Any = 0, name: str | None = None
) -> Drawn:
    """Plot step speeds, turning angles and their autocorrelation, beside simulated tracks'.

    The simulations have the fit's parameters, a fresh path, and the tracks' own times and errors.
    If the model suits the animal, about 19 points in 20 lie in the band.

    Parameters
    ----------
    idata : trace
        From `fit`, `decode`, `sample`, `pm.sample` or `load`.
    ax : Axes, array of four Axes, or empty Figure, optional
        A single Axes gets the speeds.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    Axes, or an array of them
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    checks, axes = replicate(fit, random_seed), panels(ax, (9.5, 3), 4, 2)
    labels = [
        (with_unit("Speed from fix to fix", "speed", fit.tracks), "Share of steps"),
        ("Turning angle (degrees)", "Share of turns"),
        ("Lag (steps)", "Autocorrelation of speed"),
        ("Lag (steps)", "Autocorrelation of turns' size"),
    ]
    for panel, check, (x, y) in zip(axes, checks, labels, strict=False):
        _draw_check(panel, check)
        panel.set(xlabel=x, ylabel=y)
    choose_scale(axes[0], "x", checks.speed.x)
    axes[0].legend(fontsize="small", frameon=False)
    for panel in axes[1:2]:
        panel.set(xticks=range(-180, 181, 90), ylim=(0, None))
    for panel in axes[2:]:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return drawn(axes)
