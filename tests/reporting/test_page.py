import base64
import html
import re
import subprocess
import sys
from collections import defaultdict

import pytest
from support import REFERENCE
from traces import ANIMALS, STATES, awkward, variant

import pymc_msctcrw as msc
from pymc_msctcrw.plots import residuals
from pymc_msctcrw.reporting import figures, page

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def write(tmp_path):
    def write(idata):
        msc.report(idata, tmp_path / "report.html")
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(page, "pictures", lambda _: defaultdict(list))
    monkeypatch.setattr(page, "map_html", lambda _: "")


def sections(text):
    """The words of each, by its id."""
    found = re.findall(r'<section id="(\w+)".*?>(.*?)</section>', text, re.S)
    return {key: html.unescape(" ".join(re.sub("<.*?>", " ", body).split())) for key, body in found}


def test_the_page_is_whole_self_contained_and_escaped(write):
    idata = awkward()[1]
    text = write(idata)
    words = sections(text)
    assert list(words)[:6] == ["verdict", "states", "map", "budget", "distance", "checks"]
    assert list(words)[6:] == ["estimates", "figures", "data", "modes", "priors", "run", "methods"]
    text = re.sub("<script.*?</script>", "", text, flags=re.S)
    sources = re.findall(r'(?:src|href)="(.*?)"', text.replace('href="data:,"', ""))
    images = [base64.b64decode(s.removeprefix("data:image/png;base64,")) for s in sources]
    assert [image[:4] for image in images] == [b"\x89PNG"] * 6
    assert "<script" not in text and "<b>" not in text
    assert all(f"{animal} 11 2 2020-01-13 00:00" in words["data"] for animal in ANIMALS)
    label = f"nu[{ANIMALS[1]}, {STATES[2]}]"
    numbers = " ".join(f"{value:.4g}" for value in msc.summary(idata).loc[label].iloc[:4])
    assert f"{label} km/h {numbers}" in words["estimates"]
    assert "checks failed" in words["verdict"]
    assert "beta LogNormal(mu=" in words["priors"] and "Potentials" in words["priors"]
    assert "Seed not recorded" in words["run"] and "no search for modes" in words["modes"]


@pytest.mark.slow
def test_the_answer_and_the_methods_are_those_of_the_fit(write, no_figures):
    idata = awkward()[1]
    words, budget = sections(write(idata)), msc.activity_budget(idata).iloc[2]
    share = f"{budget['mean']:.0%} ({budget.lower:.0%} to {budget.upper:.0%})"
    assert f"State <b>. The animals spent {share} of the time" in words["states"]
    assert f" {msc.distance(idata, by_state=False)['mean'].item():.3g} (" in words["distance"]
    for fact in ("33 fixes of 3 animals", "between 3 states", "6 segments", "were Gaussian"):
        assert fact in words["methods"]
    assert "NOT converged" in words["methods"] and "Michelot, T." in words["methods"]
    robust = sections(write(msc.load(REFERENCE / "format_2.nc")))["methods"]
    assert "Student t, with 10 degrees of freedom" in robust and "short axes" in robust


def test_what_fit_recorded_is_shown(sampled, write, no_figures):
    modes = [
        {"pilots": 5, "score": -100.0, "beta": [1.0, 0.25]},
        {"pilots": 3, "score": -112.5, "beta": [7.0, 0.5]},
    ]
    settings = {"modes": modes, "priors": {"beta": "Flat"}, "stopped": "Time ran out."}
    words = sections(write(variant(sampled[2], random_seed=0, **settings)))
    assert "1 (sampled) 5 -100.0 0.0 1, 0.25 2 3 -112.5 12.5 7, 0.5" in words["modes"]
    assert "Time ran out." in words["verdict"] and "2 modes" in words["verdict"]
    assert words["priors"] == "Priors beta Flat"
    assert "2 chain(s) of 300 Seed 0 " in words["run"]
    assert f"pymc_msctcrw {msc.__version__}" in words["run"]
    assert "km" not in words["estimates"]


def test_a_long_caution_shows_its_first_sentence_and_folds_the_rest(sampled, write, no_figures):
    modes = [{"pilots": 1, "score": -20.0 * k, "beta": [k + 1.0, 0.25]} for k in range(6)]
    text = write(variant(sampled[2], modes=modes))
    assert re.search("they found 6 modes. <details>.* 100 lower.*</details>", text)


def test_a_users_variable_gets_no_unit_from_its_name(write, no_figures):
    idata = variant(awkward()[1], lambda p: p.assign(beta=0 * p["beta"] + 77, tau=p["beta"]))
    estimates = sections(write(idata))["estimates"]
    assert "] 77 " in estimates and "1/h" not in estimates and "persistence" not in estimates


def test_a_refused_figure_is_explained(sampled, write, monkeypatch):
    def refuse(fit):
        raise ValueError("The path has a Potential.")

    monkeypatch.setattr(residuals, "residuals", refuse)
    monkeypatch.setattr(figures, "_PLOTS", {})
    assert "Not drawn: The path has a Potential." in sections(write(sampled[2]))["checks"]


def test_a_failure_leaves_the_earlier_page(sampled, write, tmp_path, monkeypatch):
    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(page, "render", lambda *_: "half \ud800")
    with pytest.raises(UnicodeEncodeError):
        write(sampled[2])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_importing_loads_no_templates_and_picks_no_backend():
    code = """
import sys, matplotlib, pymc
def state(): return "jinja2" in sys.modules, dict.get(matplotlib.rcParams, "backend")
before = state()
import pymc_msctcrw.cli
assert state() == before
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_a_trace_without_its_errors_still_has_a_report(write):
    idata = variant(msc.load(REFERENCE / "format_2.nc"), lambda p: p.drop_vars("fixes__error_sd"))
    words = sections(write(idata))
    assert "lacks what the true positions need" in words["distance"] and "map" in words
