"""The posterior of beta against sigma."""

import numpy as np
from matplotlib.axes import Axes

from .._compat import Trace
from ..kernels.jit import Floats
from ..results.identifiability import NOT_IDENTIFIED, Mask
from ..results.trace import open_fit
from .colours import INK, state_colours
from .legends import choose_scale, state_legend
from .panels import Target, panels
from .quantities import with_unit
from .selection import dot_area, hidden_values, pooled


def _draw_state(
    ax: Axes, sigma: Floats, beta: Floats, colour: tuple[float, ...], known: Mask
) -> None:
    """From (draws, animals): a cloud of draws, or a cross for each of several animals.

    Only the `known` animals get a median, and the rest the words for it.
    """
    x, y = (np.quantile(draws, [0.025, 0.5, 0.975], axis=0) for draws in (sigma, beta))
    if sigma.shape[1] == 1:
        ax.scatter(sigma, beta, dot_area(len(beta)), color=colour, alpha=0.3, linewidths=0)
    else:
        ax.hlines(y[1], x[0], x[2], color=colour, alpha=0.5, linewidth=0.8)
        ax.vlines(x[1], y[0], y[2], color=colour, alpha=0.5, linewidth=0.8)
    ax.scatter(x[1, known], y[1, known], 30, color=colour, edgecolors=INK, linewidths=0.8, zorder=3)
    if not known.all():
        at = np.median(x[1, ~known]), np.median(y[1, ~known])
        ax.annotate(NOT_IDENTIFIED, at, (0, 6), textcoords="offset points", ha="center", color=INK)


def plot_parameters(
    idata: Trace, *, ax: Target = None, animal: str | None = None, name: str | None = None
) -> Axes:
    """Plot the draws of beta against sigma in each state, and their medians.

    If the animals have parameters of their own, each is a median with 95% intervals. An axis
    with a wide range is logarithmic. A state in which they are not identified gets no median.
    Matrix parameters are refused.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    ax : Axes or empty Figure, optional
        Where to draw. By default a new figure.
    animal : str, optional
        Only this animal's draws.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    Axes
        The Matplotlib axes that were drawn in.
    """
    fit = open_fit(idata, name)
    sigma, beta = fit.argument("sigma"), fit.argument("beta")
    if max(sigma.ndim, beta.ndim) > 4:
        raise ValueError(
            f"beta or sigma of {fit.name!r} is a matrix in each state, so there is no one value to "
            "plot. Read its elements from the table of estimates."
        )
    hidden = hidden_values(fit, {"sigma": sigma, "beta": beta}, animal)
    known = ~(hidden["sigma"] | hidden["beta"])
    sigma, beta = np.broadcast_arrays(pooled(fit, sigma, animal), pooled(fit, beta, animal))

    [panel] = panels(ax, (6.5, 4.5))
    panel.set_xlabel(with_unit("sigma", "sigma", fit.tracks))
    panel.set_ylabel(with_unit("beta", "beta", fit.tracks))
    for state, colour in enumerate(state_colours(len(fit.states))):
        _draw_state(panel, sigma[..., state], beta[..., state], tuple(colour), known[:, state])
    choose_scale(panel, "x", sigma)
    choose_scale(panel, "y", beta)
    state_legend(ax, panel, fit.states)
    return panel
