"""The smoothed velocities, coloured by state."""

from itertools import compress

from matplotlib.axes import Axes

from .._compat import Trace
from ..results.identifiability import NOT_IDENTIFIED, unidentified
from ..results.prediction import predict
from ..results.trace import open_fit
from .colours import FAINT
from .legends import LITERAL, state_legend
from .panels import Target, panels
from .quantities import with_unit
from .selection import RGB, coloured_fixes, dot_area

_DRAWS = 200  # enough to place a mean to within a tenth of its SD


def plot_velocity(
    idata: Trace, *, ax: Target = None, animal: str | None = None, name: str | None = None
) -> Axes:
    """Plot the posterior mean velocity at each fix, y against x, coloured as in `plot_track`.

    A mean is nearer to zero than the velocity itself wherever the fixes say little about it, so
    read speeds from `nu`, not from this figure.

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
    fixes = coloured_fixes(fit, animal)
    mean = predict(fit, times=fixes[["animal", "time"]], draws=_DRAWS)
    colours = fixes[RGB].to_numpy()

    [panel] = panels(ax, (6.5, 5))
    panel.axhline(0, color=FAINT, linewidth=0.5, zorder=0)
    panel.axvline(0, color=FAINT, linewidth=0.5, zorder=0)
    panel.scatter(mean["vx"], mean["vy"], dot_area(len(fixes)), colours, linewidths=0)
    panel.set_aspect("equal", adjustable="datalim")
    panel.set_xlabel(with_unit("Velocity along x", "velocity", fit.tracks))
    panel.set_ylabel(with_unit("Velocity along y", "velocity", fit.tracks))
    if states := list(compress(fit.states, unidentified(fit)["nu"].any(axis=0))):
        title = f"Velocity is {NOT_IDENTIFIED} in state {', '.join(states)}"
        panel.set_title(title, fontsize="medium", **LITERAL)
    state_legend(ax, panel, fit.states, shaded=True)
    return panel
