import json

import numpy as np
import pandas as pd
import pytest

import pymc_msctcrw as msc
from pymc_msctcrw.tracks.covariates.design import Design
from pymc_msctcrw.tracks.packing import pack, unpack

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "time": np.arange(200),
        "depth": RNG.lognormal(size=200),
        "hour": RNG.uniform(0, 24, 200),
        "wind (m/s)": RNG.normal(size=200),
        "sex": RNG.choice(["f", "m"], 200),
        "cover": RNG.choice([1, 2, 5], 200),
    }
)


def design(formula, **changes):
    tracks = msc.Tracks.from_arrays(TABLE.time, np.zeros((200, 2)))
    return Design(tracks.with_covariates(TABLE.assign(**changes)), formula, "switching")


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("~ 1", []),
        ("cyclic(hour, 24)", ["cyclic(hour, 24)[cos]", "cyclic(hour, 24)[sin]"]),
        ("~ depth * sex", ["depth", "sex[m]", "depth:sex[m]"]),
        ("~ C(cover, levels=[5, 1, 2])", [f"C(cover, levels=[5, 1, 2])[{i}]" for i in (1, 2)]),
        ("~ `wind (m/s)` + I(`wind (m/s)` ** 2)", ["wind (m/s)", "I(wind (m/s) ** 2)"]),
        ("~ np.log(depth) + I(sex == 'f')", ["np.log(depth)", "I(sex == 'f')"]),
    ],
)
def test_terms_are_named_as_written(formula, terms):
    assert design(formula).terms == terms


@pytest.mark.parametrize(
    "formula", ["~ depth * hour + sex", "~ bs(depth, df=4)", "~ cr(depth, df=3) + poly(hour, 2)"]
)
def test_units_do_not_matter_and_new_rows_match(formula):
    usual = design(formula)
    other = design(formula, depth=1000 * TABLE.depth - 5e4, hour=TABLE.hour / 60 + 7)
    np.testing.assert_allclose(other.matrix, usual.matrix, atol=1e-7)
    np.testing.assert_allclose(usual.at(TABLE[:1]), usual.matrix[:1], atol=1e-10)


def test_effects_on_the_terms_are_in_their_own_units():
    made, effects = design("~ depth + sex"), np.array([0.3, -0.8])
    raw = np.column_stack([TABLE.depth, TABLE.sex == "m"])
    np.testing.assert_allclose((raw - raw.mean(0)) @ made.to_terms @ effects, made.matrix @ effects)


@pytest.mark.parametrize(
    ("formula", "changes", "message"),
    [
        ("~ dept", {}, "Did you mean 'depth'"),
        ("~ solar_hour", {}, r"tracks.with_sun\(\)"),
        ("~ depth", {"depth": TABLE.depth.mask(TABLE.time.isin([3, 9]))}, "2 row.s.: 3, 9. Fill"),
        ("~ depth", {"depth": TABLE.depth.mask(TABLE.time == 4, np.inf)}, "infinite in 1 row"),
        ("~ depth", {"depth": ["?", *TABLE.depth[1:]]}, r"200 levels, such as '\?'"),
        ("~ log(cover - 1)", {}, r"log\(cover - 1\) is not finite in"),
        ("~ sex", {"sex": "f"}, "sex is constant"),
        ("~ I(depth > 0)", {}, "is constant"),
        ("~ hour + depth + I(2 * hour)", {}, r"I\(2 \* hour\) is collinear with hour, so"),
        ("~ cyclic(hour)", {}, "cannot be worked out"),
        ("y ~ depth", {}, "more than one part"),
        ("~ depth - 1", {}, "no intercept"),
        ("~ (depth", {}, "cannot be read"),
    ],
)
def test_bad_formulas_are_refused(formula, changes, message):
    with pytest.raises(ValueError, match=message):
        design(formula, **changes)


@pytest.mark.parametrize(
    "term",
    [
        "open('{file}', 'w')",
        "I(depth.to_csv('{file}'))",
        "np.save('{file}', depth)",
        "{{depth + __import__('os').mkdir('{file}')}}",
        "I([open('{file}', 'w') for _ in depth])",
        "cyclic(depth, open('{file}', 'w'))",
        "C(sex, levels=open('{file}', 'w'))",
        "I((lambda: open('{file}', 'w'))())",
        "`open('{file}', 'w')`",
        "I(depth * 9 ** 9 ** 9)",
        "bs(depth, df=10**9)",
    ],
)
def test_a_formula_runs_no_other_python(term, tmp_path):
    with pytest.raises(ValueError, match="switching"):
        design("~ " + term.format(file=tmp_path / "made"))
    assert list(tmp_path.iterdir()) == []


def test_truth_values_are_numbers_in_arithmetic():
    made = design("~ I((depth > 1) + (depth > 2)) + I(wet * hour)", wet=TABLE.sex == "f")
    raw = np.column_stack([np.digitize(TABLE.depth, [1, 2]), TABLE.hour * (TABLE.sex == "f")])
    np.testing.assert_allclose(made.matrix, (raw - raw.mean(axis=0)) @ made.to_terms)


def test_a_spline_is_held_at_its_ends():
    made = design("~ bs(hour, df=4)")
    with pytest.warns(UserWarning, match="hour goes beyond the range that was fitted"):
        np.testing.assert_allclose(
            made.at(pd.DataFrame({"hour": [30]}))[0], made.matrix[TABLE.hour.argmax()]
        )


@pytest.mark.parametrize(
    "cover", [pd.Categorical(TABLE.cover), [np.True_, np.False_] * 100, TABLE.sex]
)
def test_a_factor_stays_one_in_a_trace(cover):
    tracks = msc.Tracks.from_arrays(TABLE.time, np.zeros((200, 2)))
    tracks = tracks.with_covariates(
        TABLE.assign(cover=cover, other=pd.Series([np.True_, None] * 100))
    )
    matrix, header = pack(tracks)
    before, after = (
        Design(t, "~ cover", "") for t in (tracks, unpack(matrix, json.loads(json.dumps(header))))
    )
    assert before.terms == after.terms and before.levels == after.levels != {}
    np.testing.assert_allclose(after.at(pd.DataFrame(before.covariates)), before.matrix)
