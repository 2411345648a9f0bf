"""The `sample` function."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_fn
from pymc.sampling.mcmc import assign_step_methods, instantiate_steppers
from pymc.stats.convergence import log_warnings, run_convergence_checks
from pymc.step_methods.compound import CompoundStep, flatten_steps

from .._compat import Trace, available_cores, groups, make_trace, step_compile_kwargs
from ..kernels.paths import resize
from ..model.fixes_rv import CTCRWRV, inputs_of
from ..model.full_array import warn_if_full
from ..model.graph import is_drawn_by
from ..model.habitat_rv import HabitatRV
from ..model.repair import repair
from ..model.state_path import StatePathRV
from ..model.state_path import inputs_of as path_inputs
from ..model.values import require_count
from ..model.weights_rv import WeightsRV
from ..steps import OUR_STEPS, PathStep
from ..steps.base import refuse_external_sampler
from ..steps.escape import escape_for
from ..steps.evaluator import Point
from .compact_trace import CompactTrace
from .compiled import CompiledCycles
from .compiling import announcing_compilation
from .cycle import Cycle, Thinning
from .jitter import Jitter
from .kept_draws import Keeper, left_out_of
from .plain_model import plain_model


def check_lengths(draws: Any, tune: Any, chains: Any, thin: Any) -> int | None:
    """Returns the cycles for each draw, or None for automatic."""
    require_count(draws, "draws", 1)
    require_count(tune, "tune", 0)
    require_count(chains, "chains", 1)
    if thin == "auto":
        return None
    require_count(thin, 'thin, unless "auto",', 1)
    return thin


def _each_chain(initvals: Any) -> list[Mapping[Any, Any]]:
    starts = [initvals] if initvals is None or isinstance(initvals, Mapping) else initvals
    return [start or {} for start in starts]


def _with_full_size_paths(model: pm.Model, start: Mapping[Any, Any]) -> dict[Any, Any]:
    """A path from an earlier trace has lost its padding, which is its room to grow."""
    padded = dict(start)
    for key, value in start.items():
        variable = model.named_vars.get(key) if isinstance(key, str) else key
        if is_drawn_by(variable, StatePathRV) and not isinstance(value, str):
            padded[key] = resize(np.asarray(value), int(path_inputs(variable).size.data[0]))
    return padded


def _assign_steps(model: pm.Model, step: Any) -> tuple[list[Any], dict[Any, list[Any]]]:
    """As PyMC does, but without its slow search for gradients where ours claim every variable."""
    selected: dict[Any, list[Any]] = {}
    for variable in model.free_RVs:
        ours = [
            k for k in OUR_STEPS if k.claims(variable) and not k.leaves_to_nuts(variable, model)
        ]
        if step is not None or not ours:
            return assign_step_methods(model, step)
        selected.setdefault(ours[0], []).append(model.rvs_to_values[variable])
    return [], selected


def build_steps(model: pm.Model, kwargs: dict[str, Any]) -> list[Any]:
    """The steps that `pm.sample(**kwargs)` would use. Their own options leave `kwargs`."""
    refuse_external_sampler(kwargs.get("nuts_sampler"))
    if kwargs.get("cores") is not None:
        require_count(kwargs["cores"], "cores", 1)
    repair(model)
    provided, selected = _assign_steps(model, kwargs.pop("step", None))
    names = {"nuts", *(kind.name for kind in selected)}
    options = {name: kwargs.pop(name) for name in names if name in kwargs}
    if "target_accept" in kwargs:
        options["nuts"] = {**options.get("nuts", {}), "target_accept": kwargs.pop("target_accept")}
    overrides = _with_full_size_paths(model, _each_chain(kwargs.get("initvals"))[0])
    with announcing_compilation(kwargs.get("quiet", False)):
        steps = instantiate_steppers(
            model,
            provided,
            selected,
            step_kwargs=options,
            initial_point=make_initial_point_fn(model=model, overrides=overrides)(0),
            compile_kwargs=step_compile_kwargs(kwargs),
        )
    return flatten_steps(CompoundStep(steps if isinstance(steps, list) else [steps]))


def compile_cycles(model: pm.Model, steps: list[Any], quiet: bool) -> CompiledCycles | None:
    with announcing_compilation(quiet):
        plain = plain_model(model, steps)
        return None if plain is None else CompiledCycles(plain)


def _parameters(model: pm.Model) -> list[Any]:
    ours = (StatePathRV, CTCRWRV, WeightsRV, HabitatRV)
    return [rv for rv in model.free_RVs if not any(is_drawn_by(rv, kind) for kind in ours)]


def _jitter(model: pm.Model, initvals: Any) -> Jitter | None:
    """For the continuous parameters that were given no starting value in this call."""
    given = {getattr(key, "name", key) for start in _each_chain(initvals) for key in start}
    pairs = [(rv, model.rvs_to_values[rv]) for rv in _parameters(model)]
    names = [
        value.name
        for rv, value in pairs
        if value.dtype.startswith("float") and given.isdisjoint([rv.name, value.name])
    ]
    return Jitter(model, names) if names else None


def _compact_trace(model: pm.Model, kwargs: dict[str, Any]) -> CompactTrace:
    variables = None
    if (names := kwargs.pop("var_names", None)) is not None:
        if unknown := set(names) - {variable.name for variable in model.unobserved_RVs}:
            raise ValueError(f"var_names has {sorted(unknown)}, which the model does not sample.")
        variables = model.replace_rvs_by_values([model.named_vars[name] for name in names])
    trace = CompactTrace(model=model, vars=variables)
    paths = [rv.name for rv in model.free_RVs if is_drawn_by(rv, StatePathRV)]
    trace.trim(paths, keep_warmup=not kwargs.get("discard_tuned_samples", True))
    return trace


def default_cores() -> int:
    """PyMC's own default assumes that half of them are hyperthreads."""
    return min(available_cores(), 4)


def run_chains(
    model: pm.Model,
    steps: list[Any],
    draws: int,
    tune: int,
    thinning: Thinning,
    compiled: CompiledCycles | None,
    examples: Iterable[Point] | None = None,
    **kwargs: Any,
) -> Trace:
    """Sample with steps that are already built, and check nothing.

    The steps are tuned on any `examples`, which are earlier draws, and then not in each chain.
    """
    for step in steps:
        if isinstance(step, PathStep):
            step.warns_when_full = False
    watched = [model.rvs_to_values[rv].name for rv in _parameters(model)]
    templates = [inputs_of(rv).template for rv in model.basic_RVs if is_drawn_by(rv, CTCRWRV)]
    n_fixes = sum(int(np.isfinite(template.data[:, 0]).sum()) for template in templates)
    moves = escape_for(model), _jitter(model, kwargs.get("initvals"))
    first_moves = [move for move in moves if move is not None]
    left_out = left_out_of(model, kwargs.get("var_names"))
    cycle = Cycle(steps, thinning, tune + draws, watched, n_fixes, first_moves, left_out, compiled)
    if examples is not None:
        cycle.train(np.random.default_rng([kwargs["random_seed"], 1]), examples)
    if (given := kwargs.get("initvals")) is not None:
        starts = [_with_full_size_paths(model, start) for start in _each_chain(given)]
        kwargs["initvals"] = starts[0] if isinstance(given, Mapping) else starts
    kwargs["cores"] = kwargs.get("cores") or default_cores()
    keeper = Keeper(left_out, draws, tune, kwargs.get("callback"))
    if left_out:
        kwargs["callback"] = keeper
    if kwargs.get("trace") is None:
        kwargs["trace"] = _compact_trace(model, kwargs)
    try:
        idata = pm.sample(
            draws, tune=tune, step=cycle, model=model, compute_convergence_checks=False, **kwargs
        )
    except ValueError as error:
        if "Not enough samples" in str(error):  # Ctrl-C came before the first kept draw
            raise KeyboardInterrupt from None
        raise
    return keeper.added_to(idata)


def _check_convergence(model: pm.Model, idata: Trace) -> None:
    datasets = groups(idata)
    names = [rv.name for rv in _parameters(model) if rv.name in datasets["posterior"]]
    if names:
        checked = {
            "posterior": datasets["posterior"][names],
            "sample_stats": datasets["sample_stats"],
        }
        log_warnings(run_convergence_checks(make_trace(checked), model))


def sample(
    draws: int = 1000,
    tune: int = 1000,
    chains: int | None = None,
    *,
    thin: int | Literal["auto"] = "auto",
    random_seed: Any = None,
    model: pm.Model | None = None,
    compute_convergence_checks: bool = True,
    **kwargs: Any,
) -> Trace:
    """Sample a model as `pm.sample` does, with varied starts, thinning and a smaller trace.

    Ctrl-C stops it and returns the draws so far.

    Parameters
    ----------
    draws, tune, chains, random_seed, model, compute_convergence_checks
        As in `pm.sample`.
    thin : int or "auto"
        Cycles of all the steps for each draw, tuning draws too. With "auto", tuning draws take up
        to 3, and each chain then picks 1 to 16 from its autocorrelation, fewer on long tracks. The
        statistic `cycles` has the number.
    **kwargs
        For `pm.sample`. Variables in `initvals` start exactly there.

    Returns
    -------
    trace
        An InferenceData with PyMC 5, and a DataTree with PyMC 6.
    """
    model = pm.modelcontext(model)
    cycles = check_lengths(draws, tune, 1 if chains is None else chains, thin)
    if not kwargs.get("return_inferencedata", True):
        raise ValueError("return_inferencedata=False would lose the tracks. Leave it out.")
    steps = build_steps(model, kwargs)
    kwargs |= {"chains": chains, "random_seed": random_seed}
    compiled = compile_cycles(model, steps, kwargs.get("quiet", False))
    idata = run_chains(model, steps, draws, tune, Thinning.of(cycles), compiled, **kwargs)
    warn_if_full(idata)
    if compute_convergence_checks and not kwargs.get("quiet"):
        _check_convergence(model, idata)
    return idata
