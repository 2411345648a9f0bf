import copy
import gc
import multiprocessing
import os
import re
import subprocess
import time
import warnings
import weakref
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from functools import partial

import h5py
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import pymc_msctcrw as msc
from pymc_msctcrw._compat import groups, make_trace
from pymc_msctcrw.fitting.each import job, ledger, saved_fits
from pymc_msctcrw.fitting.each.children import Children
from pymc_msctcrw.fitting.each.settings import Settings
from pymc_msctcrw.results.trace import Fit

BRIEF = {"n_states": 1, "draws": 10, "tune": 10, "chains": 2, "pilots": 1, "random_seed": 1}

pytestmark = pytest.mark.filterwarnings("ignore:Animal .*(chains disagree|effective draws)")


def herd(*animals, rows=8):
    """An animal's track depends only on its name. The one called "still" cannot be fitted."""
    walks = [
        np.random.default_rng(list(name.encode())).normal(size=(rows, 2)) * (name != "still")
        for name in animals
    ]
    time = np.tile(np.arange(rows), len(animals))
    xy = np.cumsum(walks, axis=1).reshape(-1, 2)
    return msc.Tracks.from_arrays(time, xy, animal=np.repeat(animals, rows))


class Here(Executor):
    """Makes each call at once."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def fit_each(tracks, out, **options):
    return msc.fit_each(tracks, out=out, **{"executor": Here(), **BRIEF, **options})


def same_draws(first, second):
    return np.array_equal(first.posterior["beta"], second.posterior["beta"])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """Real fits, and the warnings that came with them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = fit_each(herd("b", "still", "a"), tmp_path_factory.mktemp("study") / "new" / "fits")
    return fits, [str(each.message) for each in caught if each.filename == __file__]


@pytest.fixture(scope="module")
def small_trace(fitted):
    """Little enough to save and load in a moment."""
    trace = fitted[0]["a"]
    parts = {"posterior": ["beta"], "constant_data": ["fixes__description"]}
    datasets = {group: groups(trace)[group][names] for group, names in parts.items()}
    return make_trace(datasets, trace.attrs)


@pytest.fixture
def calls(small_trace, monkeypatch):
    """Replaces `fit` with a stand-in, and lists the animal and the seed of each call."""
    made = []

    def stand_in(tracks, random_seed, **_):
        made.append((*tracks.animals, random_seed))
        trace = copy.deepcopy(small_trace)
        if tracks.animals == ["ctrl-c"]:
            trace.attrs["pymc_msctcrw_fit"] = '{"interrupted": true}'
        return trace

    monkeypatch.setattr(job, "fit", stand_in)
    monkeypatch.setattr(Settings, "rehearse", lambda self, tracks: None)
    return made


def test_each_animal_gets_the_fit_of_its_own_track(fitted):
    fits, _ = fitted
    assert list(fits) == ["b", "a"]
    seed = Fit(fits["a"], None).settings["random_seed"]
    with pytest.warns(UserWarning) as caught:
        alone = msc.fit(herd("a"), **{**BRIEF, "random_seed": seed}, cores=1, progressbar=False)
    assert same_draws(fits["a"], alone)
    assert fits.warnings["a"] == [str(w.message) for w in caught if w.filename == __file__]
    assert same_draws(msc.load(fits.files["a"]), alone)
    assert msc.state_probabilities(fits["a"]).animal.tolist() == ["a"] * 8


def test_a_failure_is_named_and_stops_no_other(fitted):
    fits, said = fitted
    assert list(fits.failures) == ["still"]
    assert said[-1].startswith("1 of 3 animals were not fitted")
    assert "'still': The tracks never move" in said[-1]
    with pytest.raises(KeyError, match="never move"):
        fits["still"]
    assert set(fits.files["a"].parent.iterdir()) == set(fits.files.values())


def test_a_skipped_fit_gives_its_warnings_again(fitted, calls):
    fits, said = fitted
    with pytest.warns(UserWarning) as caught:
        fit_each(herd("b", "a"), fits.files["a"].parent)
    assert calls == []
    assert [str(each.message) for each in caught] == said[:-1]
    assert said[0] == f"Animal 'b': {fits.warnings['b'][0]}"


@pytest.mark.parametrize(
    ("first", "second", "refitted"),
    [
        ({}, {"cores": 3, "progressbar": False, "quiet": True}, False),
        ({"random_seed": None}, {"random_seed": None}, False),
        ({"error_sd": 0}, {"error_sd": np.float64(0), "thin": "auto"}, False),
        ({}, {"n_states": 2}, True),
        ({}, {"error_sd": 0}, True),
        ({}, {"random_seed": 2}, True),
    ],
)
def test_only_settings_that_matter_cause_a_refit(calls, tmp_path, first, second, refitted):
    fit_each(herd("a"), tmp_path, **first)
    assert list(fit_each(herd("a"), tmp_path, **second)) == ["a"]
    assert len(calls) == 1 + refitted


@pytest.mark.parametrize("column", ["time", "x", "var_x", "segment"])
def test_only_an_animal_whose_data_changed_is_refitted(calls, tmp_path, column):
    tracks = herd("a", "b")
    fit_each(tracks, tmp_path)
    frame = tracks.to_frame()
    frame.loc[len(frame) - 1, column] += 1
    fit_each(msc.Tracks(frame, tracks._provenance), tmp_path)
    assert [animal for animal, _ in calls] == ["a", "b", "b"]


def test_other_animals_change_neither_seed_nor_fingerprint(calls, tmp_path):
    fit_each(herd("a"), tmp_path / "first")
    fit_each(herd("b", "a"), tmp_path / "first")
    fit_each(herd("b", "a"), tmp_path / "second")
    a, b, *again = calls
    assert again == [b, a]
    assert a[1] != b[1]


def test_a_fixed_projection_keeps_fits_when_the_file_gains_an_animal(calls, tmp_path):
    table = herd("a", "b").to_frame()
    table = table[["animal"]].assign(
        time=pd.to_datetime(table.time, unit="h"), lon=table.x / 100, lat=55 + table.y / 100
    )
    for rows in (table[table.animal == "b"], table):
        fit_each(msc.read_tracks(rows, crs="EPSG:32630"), tmp_path)
    assert [animal for animal, _ in calls] == ["b", "a"]


def cut_short(file):
    file.write_bytes(file.read_bytes()[:1000])


def change_a_draw(file):
    with h5py.File(file, "r+") as contents:
        contents["posterior/beta"][0, 0] = 0


@pytest.mark.parametrize("damage", [cut_short, change_a_draw, os.remove])
def test_a_damaged_fit_is_refused_and_refitted(calls, small_trace, tmp_path, damage):
    fits = fit_each(herd("a"), tmp_path)
    damage(fits.files["a"])
    with pytest.raises(ValueError, match="no longer holds this fit of animal 'a'"):
        fits["a"]
    assert same_draws(fit_each(herd("a"), tmp_path)["a"], small_trace)
    assert len(calls) == 2


def test_a_result_never_returns_the_fit_that_replaced_its_own(calls, tmp_path):
    one_state = fit_each(herd("a"), tmp_path)
    fit_each(herd("a"), tmp_path, n_states=2)
    with pytest.raises(ValueError, match="separate out="):
        one_state["a"]


def test_a_failed_save_is_a_failure_and_the_stale_file_is_named(calls, tmp_path, monkeypatch):
    stale = fit_each(herd("a"), tmp_path).files["a"]
    monkeypatch.setattr(ledger, "save", lambda *_: os.close(-1))
    with pytest.warns(UserWarning, match=f"could not be saved.*Do not use {stale.name}"):
        assert len(fit_each(herd("a"), tmp_path, draws=20)) == 0


def test_ctrl_c_keeps_what_is_done_and_not_the_fit_it_cut_short(calls, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fit_each(herd("a", "ctrl-c", "b"), tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == [saved_fits.file_name("a")]


def test_no_trace_stays_in_memory(calls, tmp_path, monkeypatch):
    stand_in, earlier, alive = job.fit, [], []

    def watched(*arguments, **options):
        gc.collect()
        alive.append(sum(trace() is not None for trace in earlier))
        trace = stand_in(*arguments, **options)
        earlier.append(weakref.ref(groups(trace)["posterior"]["beta"].values))
        return trace

    monkeypatch.setattr(job, "fit", watched)
    fit_each(herd("a", "b", "c"), tmp_path)
    assert alive == [0, 0, 0]


def test_file_names_are_safe_and_distinct():
    animals = ["../x", "x", "a/b", "a\\b", "a b", "A", "a", "CON", "=1+1", "", ".", "é", "e\u0301"]
    animals += ["-r", "\0", "n" * 300, "n" * 301]
    names = [saved_fits.file_name(animal) for animal in animals]
    assert len({name.casefold() for name in names}) == len(animals)
    assert all(re.fullmatch(r"[A-Za-z0-9]\w{,39}-[0-9a-f]{12}\.nc", name) for name in names)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_states": 0}, "n_states is 0"),
        ({"drawz": 10}, "drawz"),
        ({"random_seed": -1}, "random_seed is -1"),
        ({"cores": 0}, "cores is 0"),
        ({"executor": 4}, "executor is 4"),
        ({"callback": lambda **_: None}, "cannot be sent"),
    ],
)
def test_bad_options_fail_before_anything_is_written(tmp_path, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_each(herd("a", "b"), tmp_path / "fits", **options)
    assert not (tmp_path / "fits").exists()


def test_a_folder_that_cannot_be_made_fails_before_any_fit(calls, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="Cannot save fits"):
        fit_each(herd("a"), tmp_path / "file")
    assert calls == []


def test_an_executor_that_refuses_work_fails_every_animal(calls, tmp_path):
    executor = ThreadPoolExecutor()
    executor.shutdown()
    with pytest.warns(UserWarning, match="2 of 2 animals(.|\n)*after shutdown"):
        assert list(fit_each(herd("a", "b"), tmp_path, executor=executor).failures) == ["a", "b"]


def test_a_child_is_reused_until_it_dies():
    with closing(Children()) as children:
        first = children.call(os.getpid)
        assert children.call(partial(os.write, 1, b"noise")) == 5
        assert children.call(os.getpid) == first != os.getpid()
        with pytest.raises(ChildProcessError, match="died with status 3"):
            children.call(partial(os._exit, 3))
        assert children.call(os.getpid) != first


def test_closing_ends_a_call_under_way():
    with ThreadPoolExecutor(1) as thread, closing(Children()) as children:
        endless = thread.submit(children.call, partial(time.sleep, 600))
        while not children._busy:
            time.sleep(0.01)
        children.close()
        assert "died" in str(endless.exception())
        with pytest.raises(ChildProcessError, match="stopped"):
            children.call(os.getpid)


@pytest.mark.slow
def test_killed_processes_lose_no_other_animal(fitted, tmp_path, monkeypatch):
    """The user's pool breaks, and then one of the local processes that take over is killed."""
    started, start = [], subprocess.Popen

    def start_and_kill_the_first(command, **options):
        process = start(command, **options)
        if str(command[-1]).endswith("children.py"):
            started.append(process)
            started[0].kill()
        return process

    monkeypatch.setattr(subprocess, "Popen", start_and_kill_the_first)
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn, initializer=os._exit, initargs=(1,)) as pool,
        pytest.warns(UserWarning, match="'c': its process died"),
    ):
        fits = fit_each(herd("c", "a", "b"), tmp_path, executor=pool)
    assert list(fits) == ["a", "b"]
    assert all(same_draws(fits[animal], fitted[0][animal]) for animal in fits)
    assert fits.warnings == fitted[0].warnings
    assert [process.poll() is not None for process in started] == [True, True]


@pytest.mark.exhaustive
def test_a_dask_cluster_gives_the_same_fits_although_a_worker_is_killed(fitted, tmp_path):
    marker = tmp_path / "killed"

    class KillFirstWorker(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not marker.exists():
                marker.touch()
                os._exit(1)

    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    with LocalCluster(threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        client.register_plugin(KillFirstWorker())
        with pytest.warns(UserWarning, match="'still': The tracks never move"):
            fits = fit_each(herd("a", "still", "b"), tmp_path / "fits", executor=client)
        assert client.submit(abs, -1).result() == 1
    assert marker.exists()
    assert list(fits) == ["a", "b"]
    assert all(same_draws(fits[animal], fitted[0][animal]) for animal in fits)
