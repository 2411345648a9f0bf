"""Simulation-based calibration (Talts et al. 2018) of the steps that `pm.sample` picks.

    python benchmarks/calibration.py [MODEL ...] [--replicates 300] [--without-hastings]

Each replicate draws parameters, a path and fixes from the prior, and samples the posterior from the
default start, tuning included. If the sampler is exact, the rank of each true value among the
draws is uniform. The models named compiled_... run in the compiled cycles of `msc.sample` instead.
The exit status is 1 if that is rejected at 1% over the whole family of tests.
"""

import argparse
import logging
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
from pymc.step_methods.compound import CompoundStep, flatten_steps
from scipy import stats

import pymc_msctcrw as msc
from pymc_msctcrw.sampling.compiled import CompiledCycles
from pymc_msctcrw.sampling.sample import build_steps, compile_cycles
from pymc_msctcrw.steps.evaluator import Evaluator
from pymc_msctcrw.steps.inside import target_of
from pymc_msctcrw.steps.langevin import Langevin
from pymc_msctcrw.steps.proposals import IndependenceSampler

LEVEL = 0.01
TUNE, DRAWS, THIN = 250, 29, 20
ROWS = 40


def schedule(ellipses: bool = False, animals: int = 1) -> msc.Tracks:
    """Irregular times, with one position missing and one pair of simultaneous rows."""
    rng = np.random.default_rng(0)
    time, xy = np.cumsum(rng.exponential(1, ROWS)), np.zeros((ROWS, 2))
    time[21], xy[7] = time[20], np.nan
    roots = rng.normal(0, 0.2, (ROWS, 2, 2))
    return msc.Tracks.from_arrays(
        np.tile(time, animals),
        np.tile(xy, (animals, 1)),
        animal=np.repeat(np.arange(animals), ROWS),
        error_cov=roots @ roots.swapaxes(1, 2) if ellipses else None,
    )


def movement(beta: list[float], sigma: list[float]) -> tuple[pm.LogNormal, pm.LogNormal]:
    return pm.LogNormal("beta", np.log(beta), 0.4), pm.LogNormal("sigma", np.log(sigma), 0.3)


def two_states() -> None:
    path = msc.StatePath("path", pm.Gamma("rates", 3, 15, shape=2), tracks=schedule())
    msc.CTCRW("fixes", path, *movement([1, 0.3], [0.7, 3]))


def three_states_with_ellipses() -> None:
    rates, jump_probs = pm.Gamma("rates", 3, 15, shape=3), pm.Dirichlet("jumps", np.ones((3, 2)))
    path = msc.StatePath("path", rates, jump_probs, tracks=schedule(ellipses=True))
    scale = pm.LogNormal("error_scale", 0, 0.3)
    msc.CTCRW("fixes", path, *movement([3, 1, 0.2], [0.6, 4, 1.3]), error_scale=scale)


def covariate() -> None:
    factor = pm.math.exp(pm.Normal("effect", 0, 0.7, shape=2) * np.sin(np.c_[:ROWS] / 3))
    rates = pm.Gamma("rates", 3, 15, shape=2)
    path = msc.StatePath("path", rates, tracks=schedule(), rate_factor=factor)
    msc.CTCRW("fixes", path, *movement([1, 0.3], [0.7, 3]))


def five_animals() -> None:
    """Enough parameters for NUTS to take them."""
    rates = pm.Gamma("rates", 3, 20, shape=(5, 2))
    path = msc.StatePath("path", rates, tracks=schedule(animals=5))
    medians, spread = movement([1, 0.3], [0.7, 3]), pm.LogNormal("spread", np.log(0.3), 0.3)
    own = [pm.LogNormal(f"own_{m.name}", pm.math.log(m), spread, shape=(5, 2)) for m in medians]
    msc.CTCRW("fixes", path, *own)


def heavy_tails() -> None:
    path = msc.StatePath("path", pm.Gamma("rates", 3, 15, shape=2), tracks=schedule(ellipses=True))
    errors = {
        "error_scale": pm.LogNormal("error_scale", 0, 0.3),
        "error_df": pm.LogNormal("error_df", np.log(3), 0.4),
        "wild_share": pm.Beta("wild_share", 2, 30),
        "wild_scale": 20,
    }
    msc.CTCRW("fixes", path, *movement([1, 0.3], [0.7, 3]), **errors)


def compiled_brief_bouts() -> None:
    """For the move of the path and the parameters together, and the over-relaxed rates."""
    path = msc.StatePath("path", pm.Gamma("rates", 5, [12, 2]), tracks=schedule())
    error_sd = pm.LogNormal("error_sd", np.log(0.05), 0.7)
    msc.CTCRW("fixes", path, *movement([5, 0.5], [0.5, 4]), error_sd=error_sd)


def compiled_wild_fixes() -> None:
    rates, jump_probs = pm.Gamma("rates", 3, 15, shape=3), pm.Dirichlet("jumps", np.ones((3, 2)))
    path = msc.StatePath("path", rates, jump_probs, tracks=schedule(ellipses=True))
    errors = {
        "error_scale": pm.LogNormal("error_scale", 0, 0.3),
        "error_df": 4,
        "wild_share": pm.Beta("wild_share", 2, 30),
        "wild_scale": 20,
    }
    msc.CTCRW("fixes", path, *movement([3, 1, 0.2], [0.6, 4, 1.3]), **errors)


def compiled_effects() -> None:
    """On each pair of three states, and on beta and sigma."""
    design, tracks = np.column_stack([np.sin(np.arange(ROWS) / 3), np.arange(ROWS) % 2]), schedule()
    on_rates = msc.log_linear(design, pm.Normal("on_rates", 0, 0.7, shape=(2, 3, 2)))
    rates, jump_probs = pm.Gamma("rates", 3, 10, shape=3), pm.Dirichlet("jumps", np.ones((3, 2)))
    path = msc.StatePath("path", rates, jump_probs, tracks=tracks, rate_factor=on_rates)
    factors = {
        f"{name}_factor": msc.log_linear(
            design[:, :1], pm.Normal(f"on_{name}", 0, 0.5, shape=(1, 3))
        )
        for name in ("beta", "sigma")
    }
    msc.CTCRW("fixes", path, *movement([3, 1, 0.2], [0.6, 4, 1.3]), **factors)


DECLARATIONS = two_states, three_states_with_ellipses, covariate, five_animals, heavy_tails
COMPILED = compiled_brief_bouts, compiled_wild_fixes, compiled_effects
MODELS = {declare.__name__: declare for declare in DECLARATIONS + COMPILED}


def _posterior_draws(
    step: CompoundStep, compiled: CompiledCycles | None, start: dict, read: Evaluator
) -> np.ndarray:
    step.reset_tuning()
    if compiled is not None:
        compiled.reset_tuning()
    for part in flatten_steps(step):
        part.tune = True
    point, draws = start, []
    for _ in range(TUNE):
        point, _ = step.step(point)
        if compiled is not None and compiled.is_ready:
            point, _ = compiled(point, 2)
    step.stop_tuning()
    for _ in range(DRAWS):
        if compiled is not None:
            point, _ = compiled(point, THIN)
        for _ in range(THIN if compiled is None else 0):
            point, _ = step.step(point)
        draws.append(np.concatenate([np.ravel(value) for value in read(point)]))
    return np.array(draws)


def ranks(declare: Callable[[], None], replicates: int, seed: int) -> pd.DataFrame:
    """Each replicate's ranks, scaled to (0, 1), with ties broken at random."""
    rng = np.random.default_rng(seed)
    with pm.Model() as generative:
        declare()
        pm.Deterministic("n_switches", msc.n_switches(generative["path"]))
        prior = pm.sample_prior_predictive(replicates, random_seed=rng).prior
    names = [rv.name for rv in generative.free_RVs if not rv.name.startswith(("path", "fixes"))]
    names.append("n_switches")
    truths = np.hstack([prior[name].values.reshape(replicates, -1) for name in names])
    labels = [f"{name}[{i}]" for name in names for i in range(prior[name][0, 0].size)]

    # One model serves all replicates, which saves building its steps again.
    fixes = pytensor.shared(prior["fixes"].values[0, 0], shape=prior["fixes"].shape[2:])
    model = pm.observe(generative, {"fixes": fixes})
    steps, compiled = build_steps(model, {}), None
    if declare in COMPILED:
        # A tape takes only constant fixes, so its copy of them is overwritten below.
        constant = build_steps(pm.observe(generative, {"fixes": fixes.get_value()}), {})
        [on_tape] = [each for each in constant if isinstance(each, msc.MovementStep)]
        steps = [on_tape if isinstance(each, msc.MovementStep) else each for each in steps]
        compiled = compile_cycles(model, steps, quiet=True)
    step, start = CompoundStep(steps), model.initial_point()
    for part, stream in zip(step.methods, rng.spawn(len(step.methods)), strict=True):
        part.rng = stream
        if hasattr(part, "potential"):
            part.potential.set_rng(stream)
    read, rows = Evaluator(model, [model[name] for name in names], None), []
    for xy, truth in zip(prior["fixes"].values[0], truths, strict=True):
        fixes.set_value(xy)
        if declare in COMPILED:
            target_of(on_tape).target.xy[:] = xy
        draws = _posterior_draws(step, compiled, start, read)
        below, tied = (draws < truth).sum(axis=0), (draws == truth).sum(axis=0)
        rows.append((below + rng.random(len(truth)) * (tied + 1)) / (DRAWS + 1))
    return pd.DataFrame(rows, columns=labels)


def p_values(table: pd.DataFrame) -> pd.DataFrame:
    """Two tests of each column: for draws that are shifted, and too wide or too narrow."""
    folded = (2 * table - 1).abs()
    tests = {"shift": table, "width": folded}
    return pd.DataFrame(
        {
            name: stats.cramervonmises(values, "uniform", axis=0).pvalue
            for name, values in tests.items()
        },
        index=table.columns,
    )


def is_calibrated(p: pd.DataFrame) -> bool:
    """With Bonferroni's correction."""
    return bool(p.min(axis=None) > LEVEL / p.size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--without-hastings", action="store_true", help="in MovementStep")
    arguments = parser.parse_args()
    logging.getLogger("pymc").setLevel(logging.ERROR)
    if arguments.without_hastings:
        Langevin.log_hastings = IndependenceSampler.log_hastings = lambda *_: 0.0
    results = {}
    for name in arguments.models or MODELS:
        p = results[name] = p_values(ranks(MODELS[name], arguments.replicates, arguments.seed))
        worst = p.min(axis=1).idxmin()
        print(f"{name}: {p.size} tests, smallest p {p.min(axis=None):.2g} ({worst})", flush=True)
    family = pd.concat(results)
    verdict = "uniform" if is_calibrated(family) else "NOT uniform"
    print(f"Ranks are {verdict}: the limit for {family.size} tests is {LEVEL / family.size:.2g}")
    return 0 if is_calibrated(family) else 1


if __name__ == "__main__":
    sys.exit(main())
