import re
import runpy

import pandas as pd
import pytest
from support import REFERENCE, ROOT, real_file


def example(name):
    return runpy.run_path(ROOT / "examples" / f"{name}.py")["main"]


def test_simulation_study_recovers_the_truth():
    table, misclassified = example("simulation_study")()
    truth = {"beta[slow]": 1, "beta[fast]": 0.3, "sigma[slow]": 1, "sigma[fast]": 3}
    for row, value in truth.items():
        assert abs(table["mean"][row] - value) < 3.5 * table["sd"][row]
    assert misclassified < 0.05


@pytest.mark.slow
def test_grey_seal_matches_the_paper():
    mean = example("grey_seal")(real_file("greyseal_paper_movebank.csv"))["mean"]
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
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S):
        exec(block, names)
    assert {"beta", "sigma", "rates"} <= set(names["idata"].posterior.data_vars)
