import numpy as np
import pymc as pm
import pytest
from scipy.linalg import null_space
from support import QUIET, RATES, basic_model, small_tracks, two_animals

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups, make_trace

pytestmark = pytest.mark.filterwarnings("ignore:The chains disagree", "ignore:There are only")
BRIEF = {"draws": 10, "tune": 0, "chains": 1, "compile_kwargs": {"mode": "FAST_COMPILE"}, **QUIET}


def test_rows_columns_and_derived_quantities(sampled):
    idata = sampled[2]
    table = msc.summary(idata)
    names = ["beta", "sigma", "rates", "tau", "nu", "diffusion", "dwell", "budget"]
    rows = {f"{name}[{state}]" for name in names for state in ("slow", "fast")}
    assert set(table.index) == rows | {"n_switches"}
    assert list(table) == ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
    beta, sigma, rates = (idata.posterior[name].values for name in names[:3])
    expected = {
        "tau": 1 / beta,
        "nu": np.sqrt(np.pi) * sigma / (2 * np.sqrt(beta)),
        "diffusion": sigma**2 / (2 * beta**2),
        "dwell": 1 / rates,
        "budget": rates[..., ::-1] / rates.sum(-1, keepdims=True),
    }
    for name, draws in expected.items():
        row, fast = table.loc[f"{name}[fast]"], draws[..., 1]
        wanted = [fast.mean(), *np.quantile(fast, [0.025, 0.975])]
        assert row[["mean", "lower", "upper"]].tolist() == pytest.approx(wanted)


def test_constants_animals_and_name_collisions():
    tracks, rates = two_animals(), np.array([[0.1, 0.2, 0.3], [0.5, 0.1, 0.1]])
    with pm.Model():
        path = msc.StatePath("path", rates, [[0.2, 0.8], [1, 0], [0.4, 0.6]], tracks=tracks)
        msc.CTCRW("seal", path, 1 / pm.LogNormal("tau", shape=3), [1, 2, 3], observed=tracks)
        pm.Deterministic("state", msc.state_at_fixes(path))
        pm.Deterministic("count", msc.n_switches(path))
        table = msc.summary(pm.sample(**BRIEF))
    generator = rates[1][:, None] * np.array([[-1, 0.2, 0.8], [1, -1, 0], [0.4, 0.6, -1]])
    stationary = null_space(generator.T)[:, 0]
    budget = [table["mean"][f"budget[b, {state}]"] for state in range(3)]
    assert budget == pytest.approx(stationary / stationary.sum())
    assert table["mean"]["seal_tau[2]"] == pytest.approx(table["mean"]["tau[2]"])
    assert table["mean"]["n_switches"] == table["mean"]["count"]
    assert "state[0]" not in table.index


def test_one_state_has_no_switching_rows_and_warns_of_an_unidentified_speed():
    with pm.Model():
        msc.CTCRW("fixes", None, 500.0, pm.LogNormal("sigma", 6), observed=small_tracks())
        idata = pm.sample(**BRIEF)
    with pytest.warns(UserWarning, match="nu, beta and sigma are not identified"):
        assert list(msc.summary(idata).index) == ["sigma", "tau[0]", "nu[0]", "diffusion[0]"]
    assert (msc.state_probabilities(idata).p_0 == 1).all()


def test_chains_that_disagree_are_reported(sampled):
    datasets = groups(sampled[2])
    posterior = datasets["posterior"]
    datasets["posterior"] = posterior.assign(beta=posterior["beta"] + 100 * posterior["chain"])
    with pytest.warns(UserWarning, match="chains disagree.*beta"):
        msc.summary(make_trace(datasets))


def test_a_variable_left_out_is_named():
    idata = pm.sample(model=basic_model(small_tracks()), var_names=["beta"], **BRIEF)
    with pytest.raises(ValueError, match="'fixes__beta'.*var_names"):
        msc.summary(idata)
    with pytest.raises(ValueError, match="'path'.*var_names"):
        msc.state_probabilities(idata)


def test_other_traces_are_refused():
    with pm.Model():
        msc.StatePath("path", RATES, tracks=small_tracks(4))
        idata = pm.sample(**BRIEF)
    with pytest.raises(ValueError, match="no CTCRW"):
        msc.summary(idata)
    with pytest.raises(TypeError, match="must be a trace"):
        msc.summary("trace.nc")


def test_state_probabilities_at_chosen_times(sampled):
    tracks, _, idata = sampled
    at_rows = msc.state_probabilities(idata)
    assert list(at_rows) == ["animal", "time", "p_slow", "p_fast"]
    assert at_rows.time.equals(tracks.to_frame().time)
    chosen = msc.state_probabilities(idata, times=at_rows.time[[7, 2, 7]])
    assert chosen.equals(at_rows.loc[[7, 2, 7]].reset_index(drop=True))
