import re
import runpy
from functools import partial

import matplotlib as mpl
import pytest
from matplotlib import pyplot
from support import QUIET, ROOT

import pymc_msctcrw as msc


def figures_in(text):
    return set(re.findall(r"\(figures/(\w+)\.png\)", text))


def test_the_manual_shows_every_figure_and_lacks_none():
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    assert figures_in(manual) == {file.stem for file in ROOT.glob("docs/figures/*.png")}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains disagree", "ignore:There are only")
def test_the_tutorial_runs_and_recovers_the_truth(tmp_path, monkeypatch):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    script = runpy.run_path(ROOT / "examples" / "tutorial.py")
    assert figures_in(text) == set(script["FIGURES"])

    mpl.use("agg")
    monkeypatch.chdir(tmp_path)
    brief = {"draws": 100, "tune": 100, "chains": 2, "pilots": 2, **QUIET}
    monkeypatch.setattr(msc, "fit", partial(msc.fit, **brief))
    script["main"](tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(block, names)
    pyplot.close("all")

    table = msc.summary(msc.load("seals.nc"))
    for name, values in script["TRUTH"].items():
        for state, value in enumerate(values):
            row = table.loc[f"{name}[{state}]"]
            assert abs(row["mean"] - value) < 3.5 * row["sd"]
    assert (tmp_path / "seals.html").read_text(encoding="utf-8").count("<img alt") == 6

    # The activity budget from `activity_budget`, against the state probabilities on a fine grid.
    on_grid = names["states"].groupby("animal")["p_1"].mean()
    shares = names["shares"].query("state == 1").set_index("animal")["mean"]
    assert shares.to_dict() == pytest.approx(on_grid.to_dict(), abs=0.01)
