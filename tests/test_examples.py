import json
import re
import runpy
from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from support import REFERENCE, ROOT, real_file

import pymc_msctcrw as msc


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Runs a notebook's code with shorter chains, and returns its variables."""
    brief = {"draws": 200, "tune": 200, "cores": 1, "progressbar": False}
    monkeypatch.setattr(msc, "sample", partial(msc.sample, **brief, thin=2))
    monkeypatch.setattr(msc, "fit", partial(msc.fit, **brief, thin=2, chains=2, pilots=2))
    monkeypatch.chdir(tmp_path)
    mpl.use("agg")

    def run(name):
        text = (ROOT / "examples" / f"{name}.ipynb").read_text(encoding="utf-8")
        names = {}
        for cell in json.loads(text)["cells"]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), names)
        return names

    yield run
    pyplot.close("all")


short_chains = pytest.mark.filterwarnings("ignore:The chains disagree", "ignore:There are only")


def assert_recovered(estimates, name, labels, truth):
    for label, value in zip(labels, truth, strict=True):
        row = estimates.loc[f"{name}[{label}]"]
        assert abs(row["mean"] - value) < 3.5 * row["sd"], row


@pytest.mark.slow
@short_chains
def test_notebook_of_the_simulation_study(notebook):
    names = notebook("simulation_study")
    for name, truth in {"beta": [1, 0.3], "sigma": [1, 3], "rates": [0.03, 0.03]}.items():
        assert_recovered(names["estimates"], name, ["slow", "fast"], truth)
    assert names["misclassified"] < 0.05


@pytest.mark.slow
@short_chains
def test_notebook_from_a_file_to_a_map(notebook):
    with pytest.warns(UserWarning, match="contradict the stated errors.*has allowed for that"):
        names = notebook("file_to_map")
    states = ["foraging", "travelling"]
    assert_recovered(names["estimates"], "nu", states, names["true_nu"])
    assert_recovered(names["estimates"], "beta", states, 1 / names["true_tau"])
    assert names["wild"]["row"].tolist() == names["thrown"]

    exported = [feature["geometry"]["coordinates"] for feature in names["features"]]
    np.testing.assert_allclose(exported, names["hourly"][["lon", "lat"]], atol=1e-6, rtol=0)


@pytest.mark.slow
@short_chains
def test_notebook_of_priors_and_a_hierarchy(notebook):
    names = notebook("priors_and_hierarchy")
    estimates, states, animals = names["estimates"], names["states"], names["tracks"].animals
    assert_recovered(estimates, "typical_speed", states, names["true_typical_speed"])
    for state, truth in zip(states, names["true_speed"].T, strict=True):
        labels = [f"{animal}, {state}" for animal in animals]
        assert_recovered(estimates, "nu", labels, truth)
        least_certain = estimates["sd"][[f"speed[{label}]" for label in labels]].idxmax()
        assert least_certain == f"speed[Eday, {state}]"


def test_the_reference_lists_every_public_name_once():
    text = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    assert sorted(re.findall(r"^::: pymc_msctcrw\.(.+)$", text, re.M)) == sorted(msc.__all__)


@pytest.mark.slow
def test_grey_seal_matches_the_paper():
    main = runpy.run_path(ROOT / "examples" / "grey_seal.py")["main"]
    mean = main(real_file("greyseal_paper_movebank.csv"))["mean"]
    published = {
        "tau": ([0.55, 17.21], 0.06),
        "nu": ([2.63, 2.9], 0.06),
        "dwell": ([7.5, 7.8], 0.2),
    }
    for name, (values, tolerance) in published.items():
        ours = [mean[f"{name}[foraging]"], mean[f"{name}[transit]"]]
        assert ours == pytest.approx(values, rel=tolerance)


@pytest.mark.slow
def test_readme_example_runs(tmp_path, monkeypatch):
    table = pd.read_csv(REFERENCE / "paper_study.csv")[:200]
    movebank = {
        "timestamp": pd.Timestamp("2020-01-01")
        + pd.to_timedelta(table.time, unit="h").dt.round("s"),
        "location-long": table.x / 111,
        "location-lat": table.y / 111,
        "individual-local-identifier": "a",
    }
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(movebank).to_csv("seal.csv", index=False)
    names = {}
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    for block in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(block, names)
    assert {"beta", "sigma", "rates"} <= set(names["idata"].posterior.data_vars)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_seal_rounds_the_headland_only_with_the_land():
    figure = runpy.run_path(str(ROOT / "examples" / "coast.py"))["compare"](
        draws=200, tune=200, chains=2, cores=1, random_seed=0, progressbar=False
    )
    without, with_land = (
        min(max(line.get_ydata()) for line in ax.lines[:20]) for ax in figure.axes
    )
    assert without < 7 and with_land > 9
