"""The map as HTML."""

import html
import os
from dataclasses import dataclass, field

from matplotlib.colors import to_hex

from .._compat import Trace
from ..plots.colours import UNCERTAIN, state_colours
from ..results.fix_errors import errors_if_known, is_wild
from ..results.safe_files import replacing
from ..results.trace import Fit, open_fit
from .layers import occurrence_regions
from .templates import fill


def map_html(fit: Fit) -> str:
    """For the body of a page. It holds Bokeh's own script, and so needs no server."""
    from bokeh.embed import json_item  # here, as importing Bokeh takes a while
    from bokeh.resources import Resources

    from .figures import map_and_timeline

    errors = errors_if_known(fit)
    return fill(
        "maps/map.html",
        data={"item": json_item(map_and_timeline(fit)), "dated": bool(fit.layout.dated)},
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        animals=fit.tracks.animals,
        states=fit.states,
        colours=[to_hex(tuple(colour)) for colour in state_colours(len(fit.states))],
        uncertain=to_hex(UNCERTAIN),
        regions=list(occurrence_regions(fit)),
        has_wild=errors is not None and is_wild(errors).any(),
        has_mask=fit.has("allowed_values"),
        has_coast=fit.tracks.crs is not None,
    )


@dataclass(frozen=True)
class Map:
    """A notebook shows it, and `save` writes it as a page."""

    html: str = field(repr=False)

    def save(self, file: str | os.PathLike[str]) -> None:
        with replacing(file) as scratch:
            scratch.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 860px; border: 0"
        return f'<iframe title="Map" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def plot_map(idata: Trace, *, name: str | None = None) -> Map:
    """The report's interactive map, with its timeline of the states.

    It is drawn in the tracks' own projection, works offline, and asks no server for anything.

    Parameters
    ----------
    idata : trace
        From `fit`, `decode`, `sample`, `pm.sample` or `load`.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    map
        A notebook shows it. Its method `save(file)` writes one HTML file, and `html` is that text.
    """
    return Map(fill("maps/alone.html", map=map_html(open_fit(idata, name))))
