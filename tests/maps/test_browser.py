"""The report and the map, as a reader uses them."""

import shutil

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from playwright.sync_api import sync_playwright
from samples import fixes
from support import QUIET

import pymc_msctcrw as msc

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
NAMES = ["</script><b>", "x $$y$$ <!--"]

# A Bokeh model by its name, and the place on the page of a point in a figure.
MODEL = "name => [...Bokeh.documents[0].all_models].find(model => model.name === name)"
PLACE = f"""([name, x, y]) => {{
    const view = Bokeh.index.find_one(({MODEL})(name)), corner = view.el.getBoundingClientRect();
    return [corner.x + view.frame.x_scale.compute(x), corner.y + view.frame.y_scale.compute(y)];
}}"""


@pytest.fixture(scope="module")
def idata():
    tables = [fixes(14, lon=179.9, lat=65 + i / 5, id=name) for i, name in enumerate(NAMES)]
    tracks = msc.read_tracks(pd.concat(tables), animal="id")
    with pm.Model(coords={"state": ["<i>rest", "go"]}):
        path = msc.StatePath("path", [0.2, 0.2], tracks=tracks)
        msc.CTCRW("fixes", path, [1, 0.3], [0.3, 1], observed=tracks, error_sd=0.05)
        return msc.sample(50, 50, 2, **QUIET)


@pytest.fixture
def page():
    """It fails the test on any error in the console, and on any request but for the file."""
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        browser, trouble = driver.chromium.launch(executable_path=program), []
        page = browser.new_page(viewport={"width": 1100, "height": 1000})
        page.on("console", lambda m: m.type == "error" and trouble.append(m.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        own = ("file:", "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(own) or trouble.append(r.url))
        yield page
        browser.close()
    assert trouble == []


def value(page, name, expression):
    return page.evaluate(f"name => ({MODEL})(name).{expression}", name)


def test_a_reader_zooms_hovers_toggles_and_moves_along_the_timeline(idata, page, tmp_path):
    msc.report(idata, tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    page.locator(".map.ready").evaluate("map => map.scrollIntoView()")
    assert page.locator("b").count() == 0 and value(page, "coast", "visible")
    assert page.locator(".map label").all_inner_texts()[:2] == [f" {name}" for name in NAMES]

    row = msc.predict(idata).iloc[6]
    page.mouse.move(*page.evaluate(PLACE, ["map", row.x, row.y]))
    tip = page.locator(".bk-tooltip-content")
    tip.wait_for()
    words = tip.evaluate("tip => tip.innerText || tip.firstChild.shadowRoot.textContent")
    assert NAMES[0] in words and "2020-01-13 06:00:00" in words and "Error" in words
    assert page.locator("b").count() == 0

    width = value(page, "map", "x_range.span")
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"({MODEL})('map').x_range.span < {0.9 * width}")

    page.mouse.move(*page.evaluate(PLACE, ["timeline", row.time.timestamp() * 1000 + 1.08e7, 0]))
    page.locator(".map output").filter(has_text="2020-01-13 0").wait_for()
    page.wait_for_function(f"({MODEL})('cursor').location > {row.time.timestamp() * 1000 + 1e7}")
    expected = msc.predict(idata, times=[9], animal=NAMES[0]).y.item()
    assert value(page, "now", "data.y")[0] == pytest.approx(expected, abs=0.2)

    page.get_by_label(NAMES[0]).uncheck()
    assert [value(page, name, "visible") for name in NAMES] == [False, True]
    page.get_by_label("Time").fill("1")
    np.testing.assert_allclose(
        value(page, "now", "data.y"), msc.predict(idata).y.iloc[-1:], atol=0.05
    )
    page.get_by_label("<i>rest").check()
    shown = "[...Bokeh.documents[0].all_models].filter(m => m.glyph && m.visible)"
    shown += ".filter(model => /regions/.test(model.tags))"
    assert page.evaluate(f"{shown}.map(model => model.tags[0])") == ["regions 0"] * 2


def test_the_map_works_inside_a_notebooks_page(idata, page, tmp_path):
    (tmp_path / "notebook.html").write_text(msc.plot_map(idata)._repr_html_(), encoding="utf-8")
    page.goto((tmp_path / "notebook.html").as_uri())
    frame = page.frame_locator("iframe")
    frame.locator(".map.ready").wait_for()
    frame.get_by_label("Time").fill("0.5")
    assert frame.locator("output").inner_text() == "2020-01-13 06:30:00 UTC"
