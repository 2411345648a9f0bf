import itertools

import numba
import numpy as np
import pymc as pm
import pytest
from scipy.signal import lfilter
from support import QUIET, basic_model, small_tracks

import pymc_msctcrw as msc
from pymc_msctcrw.kernels.parameters import animal_row
from pymc_msctcrw.sampling.compiled import CompiledCycles
from pymc_msctcrw.sampling.compiling import announcing_compilation
from pymc_msctcrw.sampling.cycle import _auto_thin
from pymc_msctcrw.steps import routes

MODEL = basic_model(small_tracks())


def run(sample=msc.sample, draws=30, tune=120, chains=2, **options):
    return sample(draws, tune=tune, chains=chains, model=MODEL, **{**QUIET, **options})


@pytest.mark.parametrize("sample", [pm.sample, msc.sample], ids=["pm", "msc"])
@pytest.mark.parametrize("start", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_one_seed_gives_the_same_draws_on_any_number_of_cores(sample, start):
    alone, together = run(sample).posterior, run(sample, cores=2, mp_ctx=start).posterior
    for name in ("beta", "sigma", "rates", "path"):
        np.testing.assert_array_equal(alone[name], together[name])
    assert (alone["beta"][0] != alone["beta"][1]).all()


def test_thin_runs_whole_cycles():
    """With too little tuning for compiled cycles, which draw their random numbers differently."""
    start = {"initvals": {"beta": [1.0, 0.3], "sigma": [1.0, 3.0], "rates": [0.4, 0.4]}}
    every = run(draws=30, tune=45, thin=1, **start).posterior["rates"]
    third = run(draws=10, tune=15, thin=3, **start)
    np.testing.assert_array_equal(every[:, 2::3], third.posterior["rates"])
    assert (third.sample_stats["cycles"] == 3).all()


def test_after_tuning_each_draw_is_one_compiled_call(monkeypatch):
    counts, usual = [], CompiledCycles.__call__
    monkeypatch.setattr(
        CompiledCycles, "__call__", lambda self, p, n: counts.append(n) or usual(self, p, n)
    )
    run(draws=10, chains=1, thin=3)
    assert counts[-11:] == [2] + [3] * 10  # while tuning, the steps make one cycle of the three


@pytest.mark.parametrize(
    ("slowest", "cheap", "cycles"), [(5, 0, 1), (5, 3, 3), (5, 50, 4), (30, 3, 5), (300, 3, 16)]
)
def test_automatic_thinning_follows_the_slowest_parameter(slowest, cheap, cycles):
    noise = np.random.default_rng(0).normal(size=(400_000, 2))
    noise[:, 0] = lfilter([1], [1, (1 - slowest) / (1 + slowest)], noise[:, 0])
    assert _auto_thin(list(noise), 1, 16, cheap) == cycles


def test_starts_are_dispersed_unless_given():
    def first_draws(**options):
        idata = run(draws=1, tune=0, chains=8, thin=1, **options)
        return np.log(idata.posterior["sigma"].values[:, 0]).std(axis=0).min()

    assert first_draws() > 1.5 * first_draws(initvals={"sigma": [1.0, 3.0]})


def test_paths_are_stored_without_padding_and_still_serve_pymc():
    idata = run()
    assert not np.isnan(idata.posterior["path"].values[..., -1]).all()
    pm.compute_log_likelihood(idata, model=MODEL, progressbar=False)
    assert np.isfinite(idata.log_likelihood["fixes"]).all()


def test_a_full_array_in_any_cycle_is_reported():
    options = {"model": basic_model(small_tracks(), 2), **QUIET}
    with pytest.warns(UserWarning, match="max_switches"):
        every, tenth = (msc.sample(100 // thin, 0, 1, thin=thin, **options) for thin in (1, 10))
    assert every.sample_stats["path_full"].sum() == tenth.sample_stats["path_full"].sum() > 0


def test_convergence_checks_see_the_parameters(caplog):
    run(draws=100, tune=0, thin=1, compute_convergence_checks=True)
    assert "effective sample size" in caplog.text


def interrupt_at(index):
    def callback(trace, draw):
        if draw.draw_idx == index:
            raise KeyboardInterrupt

    return callback


@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_keeps_the_draws_so_far(cores):
    idata = run(draws=5000, tune=20, cores=cores, callback=interrupt_at(59))
    assert 1 <= idata.posterior.sizes["draw"] <= 40
    assert cores == 2 or idata.posterior.sizes["chain"] == 1
    assert len(msc.state_probabilities(idata)) == 30


def test_ctrl_c_inside_a_kernel_keeps_the_draws_too(monkeypatch):
    calls, sweep = itertools.count(), routes.sweep

    def as_numba_reports_it(*arguments):
        if next(calls) == 60:
            raise SystemError("returned a result with an exception set") from KeyboardInterrupt()
        return sweep(*arguments)

    monkeypatch.setattr(routes, "sweep", as_numba_reports_it)
    assert 1 <= run(draws=5000, tune=35, thin=1).posterior.sizes["draw"] <= 60


def test_ctrl_c_while_tuning_is_passed_on():
    with pytest.raises(KeyboardInterrupt):
        run(callback=interrupt_at(5))


@pytest.mark.parametrize("options", [{"thin": 0}, {"thin": "much"}, {"draws": 1.5}, {"tune": -1}])
def test_bad_lengths_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.*whole number"):
        run(**options)


@pytest.mark.filterwarnings("error:The array")
def test_a_stored_path_regains_its_room_when_used_as_a_start():
    start = {"path": np.array([0.5, 1.0])}
    assert run(initvals=start).posterior["path"].shape[-1] > 4
    with pytest.raises(ValueError, match="Pad it with NaN to 261"):
        run(pm.sample, initvals=start)


@pytest.mark.parametrize(("quiet", "lines"), [(False, 1), (True, 0)])
def test_compiling_a_kernel_is_announced_once(caplog, quiet, lines):
    with caplog.at_level("INFO", "pymc.msctcrw"), announcing_compilation(quiet):
        assert numba.njit(lambda: 1)() == 1 and not caplog.messages  # it is not ours
        fresh = numba.njit(animal_row.py_func)
        assert fresh(np.zeros(2), 5) == fresh(np.zeros((2, 2)), 5) == 1
    assert [message[:9] for message in caplog.messages] == ["Compiling"] * lines
