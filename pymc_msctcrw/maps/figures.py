"""The map and the timeline as Bokeh figures. `map.js` finds their parts by name."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from bokeh import models
from bokeh.plotting import figure
from matplotlib.colors import to_hex

from ..plots.colours import INK, state_colours
from ..plots.quantities import unit_of
from ..plots.selection import dot_area
from ..results.habitat import is_forbidden
from ..results.trace import Fit
from .coast import graticule, land_and_lakes, surroundings
from .layers import fix_table, occurrence_regions, palette, strips

_WATER, _LAND, _COAST, _GRATICULE = "#eaf2f8", "#fbf9f3", "#b8b09c", "#d5dde3"
_LONGEST_LABEL = 14
_MASK_PIXELS, _MASK_COLOURS = 900, ["#00000000", "#8a7a5560"]
_TELL_PAGE = 'window.dispatchEvent(new CustomEvent("msctcrw-time", {detail: %s}))'


def _rings(polygons: Any) -> dict[str, list[Any]]:
    """In the form that Bokeh's `multi_polygons` takes, as one shape."""
    rings = [list(map(shapely.get_coordinates, shapely.get_rings(p))) for p in polygons]
    return {
        key: [[[ring[:, i].copy() for ring in own] for own in rings if own]]
        for i, key in enumerate(("xs", "ys"))
    }


def _draw_background(plot: Any, fit: Fit, fixes: pd.DataFrame) -> None:
    plot.grid.visible = plot.axis.visible = fit.tracks.crs is None
    if fit.tracks.crs is None:
        return
    around, plot.background_fill_color = (
        surroundings(fit.tracks.crs, fixes[["x", "y"]].to_numpy()),
        _WATER,
    )
    for is_land, polygons in land_and_lakes(around):
        if (shapes := _rings(polygons))["xs"][0]:
            colour = _LAND if is_land else _WATER
            plot.multi_polygons(
                **shapes, fill_color=colour, line_color=_COAST, line_width=0.7, name="coast"
            )
    lines = [shapely.get_coordinates(line).T.copy() for line in graticule(around)]
    plot.multi_line([x for x, _ in lines], [y for _, y in lines], color=_GRATICULE, line_width=0.7)
    style = {"bar_length": 0.2, "background_fill_alpha": 0.7, "border_line_color": None}
    plot.add_layout(
        models.ScaleBar(
            range=plot.x_range, unit="km", location="bottom_left", name="scale", **style
        )
    )


def _draw_mask(plot: Any, fit: Fit, fixes: pd.DataFrame) -> None:
    """The fit's own forbidden cells, which need not agree with the coastline."""
    if not fit.has("allowed_values"):
        return
    low, high = fixes[["x", "y"]].quantile([0, 1]).to_numpy()
    size = 1.5 * (high - low).max()
    corner, steps = (low + high - size) / 2, (np.arange(_MASK_PIXELS) + 0.5) * size / _MASK_PIXELS
    pixels = corner + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    image = is_forbidden(fit, pixels).reshape(_MASK_PIXELS, -1).astype(np.uint8)
    mapper = models.LinearColorMapper(palette=_MASK_COLOURS, low=0, high=1)
    plot.image([image], *corner, dw=size, dh=size, color_mapper=mapper, name="mask", level="glyph")


def _draw_regions(plot: Any, fit: Fit) -> None:
    colours = state_colours(len(fit.states))
    for state, table in occurrence_regions(fit).items():
        colour = to_hex(tuple(colours[state]))
        for region in table["geometry"]:
            style = {"color": colour, "fill_alpha": 0.25, "line_width": 0.6, "visible": False}
            plot.multi_polygons(**_rings(region.geoms), **style).tags = [f"regions {state}"]


def _hover(fit: Fit, renderers: list[Any]) -> Any:
    tips = [
        ("Animal", "$name"),
        ("Time", "@time{%F %T} UTC" if fit.layout.dated else "@time{0.[000]}"),
        ("State", "@state (@chance{0%})"),
        ("Error", f"@error{{%.3g}} {unit_of('position', fit.tracks)}"),
    ]
    tips += [("Lon, lat", "@lon{0.000}, @lat{0.000}")] * (fit.tracks.crs is not None)
    formatters = {"@error": "printf"} | ({"@time": "datetime"} if fit.layout.dated else {})
    moved = models.CustomJS(
        code=_TELL_PAGE % "cb_data.renderer.data_source.data.time[cb_data.index.indices[0]]"
    )
    return models.HoverTool(
        tooltips=tips,
        formatters=formatters,
        renderers=renderers,
        limit=1,
        callback=moved,
        visible=False,
    )


def _draw_animal(
    plot: Any, number: int, fixes: pd.DataFrame, colour: Any, size: float
) -> list[Any]:
    """Returns its dots, and its crosses if it has wild fixes."""
    name, is_wild = fixes["animal"].iloc[0], fixes["wild"].to_numpy()
    data = {
        key: own.to_numpy()
        for key, own in fixes.drop(columns=["animal", "segment", "wild"]).items()
    }
    wild = models.ColumnDataSource({key: values[is_wild] for key, values in data.items()})
    is_fix = ~np.isnan(data["fix_x"])
    del data["fix_x"], data["fix_y"]
    source = models.ColumnDataSource(data, name=f"fixes {number}")
    lines = [
        plot.segment("x", "y", "next_x", "next_y", source=source, color=colour, line_width=1.3)
    ]
    view = models.CDSView()
    if not is_fix.all():
        view.filter = models.IndexFilter(np.flatnonzero(is_fix).tolist())
    marks = [
        plot.scatter("x", "y", source=source, view=view, color=colour, size=size, line_width=0)
    ]
    if is_wild.any():
        style = {"source": wild, "color": INK}
        lines.append(plot.segment("x", "y", "fix_x", "fix_y", alpha=0.15, **style))
        marks.append(plot.scatter("fix_x", "fix_y", marker="x", size=7, **style))
    for renderer in lines + marks:
        renderer.update(name=name, tags=[f"animal {number}"])
    return marks


def _draw_tracks(plot: Any, fit: Fit, fixes: pd.DataFrame, mapper: Any) -> None:
    colour, size = {"field": "colour", "transform": mapper}, 1.4 * np.sqrt(dot_area(len(fixes))) + 1
    by_animal = enumerate(fixes.groupby("animal", sort=False))
    marks = [_draw_animal(plot, number, own, colour, size) for number, (_, own) in by_animal]
    plot.add_tools(_hover(fit, [renderer for own in marks for renderer in own]))
    # The view starts on the dots. Wild fixes and coasts may lie far beyond them.
    plot.x_range.renderers = plot.y_range.renderers = [dots for dots, *_ in marks]
    now = models.ColumnDataSource({"x": [], "y": []}, name="now")
    plot.scatter("x", "y", source=now, size=15, fill_color=None, line_color=INK, line_width=2.5)


def _timeline(fit: Fit, mapper: Any) -> Any:
    animals, rows = fit.tracks.animals, strips(fit)
    start, end = min(row.start for row in rows), max(row.start + row.span for row in rows)
    plot = figure(
        name="timeline",
        frame_align=False,
        frame_height=min(14 + 16 * len(rows), 400),
        height=None,
        sizing_mode="stretch_width",
        x_axis_type="datetime" if fit.layout.dated else "linear",
        x_range=models.Range1d(start, end, bounds="auto"),
        y_range=(len(rows) - 0.5, -0.5),
        tools="xpan,xwheel_zoom",
        active_scroll="xwheel_zoom",
        toolbar_location=None,
        min_border_left=25,
        min_border_right=30,
    )
    for i, (start, span, colours) in enumerate(rows):
        strip = plot.image(
            [colours[None]], x=start, y=i - 0.4, dw=span, dh=0.8, color_mapper=mapper
        )
        strip.tags = [f"animal {i}"]
    plot.grid.visible, plot.yaxis.visible = False, 1 < len(rows) <= 30
    plot.yaxis.ticker = list(range(len(rows)))
    plot.yaxis.major_label_overrides = {
        i: models.PlainText(
            text=name if len(name) <= _LONGEST_LABEL else f"…{name[-_LONGEST_LABEL:]}"
        )
        for i, name in enumerate(animals)
    }
    plot.add_layout(models.Span(dimension="height", line_color=INK, line_width=2, name="cursor"))
    for event in ("mousemove", "tap"):
        plot.js_on_event(event, models.CustomJS(code=_TELL_PAGE % "cb_obj.x"))
    return plot


def map_and_timeline(fit: Fit) -> Any:
    colours, fixes = palette(len(fit.states)), fix_table(fit)
    mapper = models.LinearColorMapper(colours, low=-0.5, high=len(colours) - 0.5, nan_color="#0000")
    zoom = models.WheelZoomTool(zoom_on_axis=False)
    plot = figure(
        name="map",
        height=540,
        sizing_mode="stretch_width",
        match_aspect=True,
        tools=["pan", zoom, "zoom_in", "zoom_out", "reset", "save"],
        active_scroll=zoom,
        lod_threshold=5000,
    )
    plot.x_range.only_visible = plot.y_range.only_visible = True
    _draw_background(plot, fit, fixes)
    _draw_mask(plot, fit, fixes)
    _draw_regions(plot, fit)
    _draw_tracks(plot, fit, fixes, mapper)
    timeline = _timeline(fit, mapper)
    plot.toolbar.logo = None
    return models.Column(children=[plot, timeline], sizing_mode="stretch_width")
