"""The report's figures, as images to embed."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure

from ..plots.beta_sigma import plot_parameters
from ..plots.checks import plot_checks
from ..plots.derived import plot_derived
from ..plots.effects import plot_effects
from ..plots.residuals import plot_residuals
from ..plots.states import plot_states
from ..plots.velocity import plot_velocity
from ..results.effects import covariates_of
from ..results.trace import Fit

_DPI, _CSS_PIXELS_PER_INCH = 130, 96

_PLOTS: dict[str, tuple[Callable[..., Any], str]] = {
    "States": (
        plot_states,
        "The probability of each state, stacked. The gaps between segments are blank.",
    ),
    "Derived quantities": (
        plot_derived,
        "Medians, with central 50% and 95% intervals. A row is blank where the quantity has no "
        "meaning.",
    ),
    "Parameters": (
        plot_parameters,
        "Draws of beta and sigma, and their medians. Where animals have their own, each has a "
        "median and 95% intervals. A thin cloud across powers of ten means that only a "
        "combination of the two is known.",
    ),
    "Velocities": (
        plot_velocity,
        "The posterior mean velocity at each fix. Means understate speed where the fixes say "
        "little about it.",
    ),
}
_CHECKS: dict[str, tuple[Callable[..., Any], str]] = {
    "Simulated tracks": (
        plot_checks,
        "The fixes, beside tracks simulated from the fit at the same times. If the model suits "
        "the animal, about 19 points in 20 lie in the band. Long tracks show even small faults: "
        "judge by how far off the points are. A missing peak in the speeds suggests another state.",
    ),
    "Residuals": (
        plot_residuals,
        "How far each fix was from where the earlier ones predicted it. If the model is right, "
        "each point lies in the grey band with probability about 95%. Bent ends suggest errors "
        "or dashes that the model lacks, and correlated squares suggest a missing state.",
    ),
}


class Picture(NamedTuple):
    title: str
    caption: str  # or, if there is no image, why not
    png: str = ""  # in base 64
    width: int = 0


_OF_EFFECTS = (
    "Posterior means and 95% intervals, with any other covariates at their mean or commonest "
    "level. The share of time is what the animal would settle to if the covariate stayed as it is."
)


def _picture(fit: Fit, title: str, plot: Callable[..., Any], caption: str) -> Picture:
    figure, buffer = Figure(), io.BytesIO()
    try:
        plot(fit, ax=figure)
        figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    except ValueError as refusal:
        return Picture(title, str(refusal))
    width = round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH)
    return Picture(title, caption, base64.b64encode(buffer.getvalue()).decode(), width)


def pictures(fit: Fit) -> dict[str, list[Picture]]:
    """For each of the page's sections that has any."""
    plots: dict[str, dict[str, Any]] = {
        "effects": {
            f"Effects of {name}": (partial(plot_effects, covariate=name), _OF_EFFECTS)
            for name in covariates_of(fit)
        },
        "checks": _CHECKS,
        "figures": {k: v for k, v in _PLOTS.items() if k != "States" or len(fit.states) > 1},
    }
    with style.context("default"):  # the page is white, whatever the user's own figures are
        return {
            section: [_picture(fit, title, *plot) for title, plot in own.items()]
            for section, own in plots.items()
        }
