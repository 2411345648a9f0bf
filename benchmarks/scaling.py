"""How time and memory grow with the data.

    python benchmarks/scaling.py [MEASURE ...]

Every time is a ratio within the run. Each measure has a process of its own, so that its peak
memory is its own too. Memory is measured on Linux and macOS only.
"""

import argparse
import logging
import subprocess
import sys
import time
import timeit
from collections.abc import Callable

import arviz as az
import numpy as np
import pymc as pm
import pytensor
from memory import peak_gigabytes
from simulated import SEAL, seal_like_tracks

import pymc_msctcrw as msc

ONE_CHAIN = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}

FIRST_DRAW_OF_OURS = """
import os
from pymc_msctcrw.cli import main
from pymc_msctcrw.sampling.cycle import Cycle
Cycle.step = lambda *_: os._exit(0)
main(["fit", "--example", "--cores", "1"])
"""
FIRST_DRAW_OF_PYMC = """
import os
import pymc as pm
import pytensor
with pm.Model():
    a, b, c = pm.Normal("a"), pm.Normal("b"), pm.Normal("c")
    pm.Normal("y", a + b * c, pm.HalfNormal("d") + pm.Gamma("e", 2, 2), observed=[0.1, 0.3])
    pm.sample(cores=1, callback=lambda **_: os._exit(0))
"""


def best_seconds(call: Callable[[], object], number: int = 1, repeat: int = 3) -> float:
    return min(timeit.repeat(call, number=number, repeat=repeat)) / number


def seal_like_model(rows: int) -> pm.Model:
    tracks = seal_like_tracks(rows, seed=0)
    with pm.Model() as model:
        beta, sigma = (pm.LogNormal(name, np.log(SEAL[name])) for name in ("beta", "sigma"))
        path = msc.StatePath("path", pm.Gamma("rates", 2, 10, shape=2), tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
    return model


def cycle() -> str:
    def seconds(rows: int) -> float:
        stamps = []
        options = {"callback": lambda **_: stamps.append(time.process_time()), **ONE_CHAIN}
        msc.sample(40, 60, thin=5, model=seal_like_model(rows), random_seed=0, **options)
        return (stamps[-1] - stamps[60]) / (39 * 5)

    return f"from 10,000 to 100,000 fixes, {seconds(100_000) / seconds(10_000):.1f}x the time"


def memory() -> str:
    idata = msc.sample(1000, 1000, model=seal_like_model(100_000), random_seed=0, **ONE_CHAIN)
    bouts = idata.posterior["path"].shape[-1]
    return f"100,000 fixes, {bouts:,} bouts, 1,000 + 1,000 draws: {peak_gigabytes():.2f} GB"


def _seconds_per_effective_draw(n_animals: int, rows: int = 300) -> float:
    rng = np.random.default_rng(0)
    medians = {"beta": [1, 0.3], "sigma": [1, 3]}
    own = {name: m * rng.lognormal(0, 0.3, (n_animals, 2)) for name, m in medians.items()}
    hours, names = np.tile(np.arange(rows), n_animals), np.repeat(np.arange(n_animals), rows)
    blank = msc.Tracks.from_arrays(hours, np.zeros((len(hours), 2)), animal=names)
    tracks = msc.simulate(blank, **own, rates=[0.03, 0.03], random_seed=rng)
    with pm.Model():
        shape = (n_animals, 2)
        beta, sigma = (
            pm.LogNormal(name, pm.Normal(f"{name}_mu", np.log(median)), 0.3, shape=shape)
            for name, median in medians.items()
        )
        path = msc.StatePath("path", pm.Gamma("rates", 2, 60, shape=shape), tracks=tracks)
        msc.CTCRW("fixes", path, beta, sigma, observed=tracks)
        msc.sample(2, 2, **ONE_CHAIN)
        began = time.process_time()
        posterior = msc.sample(1500, 300, thin=1, random_seed=0, **ONE_CHAIN).posterior
        seconds = time.process_time() - began
    columns = np.hstack([posterior[n].values.reshape(1500, -1) for n in ("beta", "sigma", "rates")])
    return seconds / min(float(az.ess(column[None])) for column in columns.T)


def animals() -> str:
    ratio = _seconds_per_effective_draw(50) / _seconds_per_effective_draw(5)
    return f"from 5 to 50 animals, {ratio:.1f}x the time for the same smallest ESS"


def gradient() -> str:
    model = seal_like_model(2500)
    point, density = model.initial_point(), model.logp([model["fixes"]])
    slopes = pytensor.grad(density, [model.rvs_to_values[model[n]] for n in ("beta", "sigma")])
    options = {"inputs": model.value_vars, "on_unused_input": "ignore"}
    alone, both = (model.compile_fn(out, **options) for out in (density, [density, *slopes]))
    ratio = best_seconds(lambda: both(point), 200, 7) / best_seconds(lambda: alone(point), 200, 7)
    return f"2,500 fixes: value and gradient take {ratio:.1f}x the value alone"


def predict() -> str:
    model = seal_like_model(2500)
    idata = msc.sample(200, 100, thin=1, model=model, random_seed=0, **ONE_CHAIN)
    first, last = msc.state_probabilities(idata).time.iloc[[0, -1]]

    def seconds(times: int, draws: int) -> float:
        grid = np.linspace(first, last, times)
        return best_seconds(lambda: msc.predict(idata, times=grid, draws=draws))

    whole = seconds(100_000, 200)
    return (
        f"100,000 times and 200 draws: {peak_gigabytes():.2f} GB; "
        f"{whole / seconds(25_000, 200):.1f}x the time of a quarter of the times, "
        f"{whole / seconds(100_000, 50):.1f}x that of a quarter of the draws"
    )


def start_up() -> str:
    def seconds(script: str) -> float:
        command = [sys.executable, "-c", script]
        return best_seconds(lambda: subprocess.run(command, check=True, capture_output=True))

    ratio = seconds(FIRST_DRAW_OF_OURS) / seconds(FIRST_DRAW_OF_PYMC)
    return f"msctcrw fit --example takes {ratio:.1f}x as long as a five-variable model"


MEASURES = {f.__name__: f for f in (cycle, memory, animals, gradient, predict, start_up)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=", ".join(MEASURES))
    names = parser.parse_args().measures or list(MEASURES)
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    if len(names) == 1:
        print(f"{names[0]}: {MEASURES[names[0]]()}", flush=True)
    else:
        for name in names:
            subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    main()
