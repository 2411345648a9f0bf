import re
from functools import partial

import numpy as np
import pytest
from support import QUIET, ROOT

import pymc_msctcrw as msc

TEXT = (ROOT / "docs" / "howto.md").read_text(encoding="utf-8")
SET_UP, *EXAMPLES = re.findall(r"```python\n(.*?)```", TEXT, re.S)


def near(truth):
    return lambda row, _: abs(row["mean"] - truth) < 4 * row["sd"] + 1e-9


# What each section's `answer` must be, from the values that the tracks were simulated with.
EXPECTED = {
    "animals differ": near(np.sqrt(np.pi / 0.3) * 3 / 2),
    "regression": near(0),
    "covariate": near(0),
    "known states": lambda chances, names: chances.iloc[names["seen"][20]] == 1,
    "stream": near(40),
    "other term": lambda row, names: near((names["rows"].true_state == 0).sum())(row, names),
    "home range": lambda row, _: row["lower"] > 50,
    "circling": near(0),
    "what if": lambda ratio, _: 1.3 < ratio < 2.1,
}
LONGEST = ("animals differ", "regression", "covariate")


def example(code, name):
    mark = pytest.mark.exhaustive if name in LONGEST else pytest.mark.slow
    return pytest.param(code, EXPECTED[name], id=name, marks=mark)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("code", "holds"), [example(*pair) for pair in zip(EXAMPLES, EXPECTED, strict=True)]
)
def test_example_gives_its_answer(code, holds, monkeypatch):
    monkeypatch.setattr(msc, "sample", partial(msc.sample, 150, 150, 1, thin=1, **QUIET))
    names = {}
    exec(SET_UP + code, names)
    assert holds(names["answer"], names), names["answer"]
