"""Everything that depends on the version, or on the insides, of PyMC, PyTensor or ArviZ."""

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

PYMC_6 = int(pm.__version__.split(".")[0]) >= 6
ARVIZ_1 = int(az.__version__.split(".")[0]) >= 1

Trace = Any  # InferenceData on ArviZ 0.23, DataTree on 1.x
Variable = Any  # a PyTensor variable


def available_cores() -> int:
    """Python has `os.process_cpu_count` for this only from 3.13."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def groups(idata: Trace) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    if not ARVIZ_1 and isinstance(idata, az.InferenceData):
        return {name: idata[name] for name in idata.groups()}
    raise TypeError(
        f"idata must be a trace, not {type(idata).__name__}. "
        "Pass the result of pm.sample, msc.sample, msc.fit or msc.load."
    )


def make_trace(datasets: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> Trace:
    """The kind of object that `pm.sample` returns here."""
    trace = xr.DataTree.from_dict(datasets) if ARVIZ_1 else az.InferenceData(**datasets)
    trace.attrs = dict(attrs or {})
    return trace


def effective_size(draws: Any, method: str) -> float:
    """Of a (chain, draw) array. ArviZ 1 wants the tails' probabilities spelled out."""
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    return float(az.ess(draws, method=method, **options))


def r_hat(draws: Any) -> float:
    return float(az.rhat(draws))


def random_variable(op: Any, parameters: Sequence[Variable]) -> Variable:
    if PYMC_6:
        return op(*parameters, rng=pt.random.shared_rng(seed=None), return_next_rng=True)[1]
    return op(*parameters)


def step_compile_kwargs(sample_kwargs: Mapping[str, Any]) -> dict[str, Any] | None:
    """What `pm.sample`, given these keywords, would pass to its steps."""
    given = sample_kwargs.get("compile_kwargs")
    if PYMC_6:
        return pm.pytensorf.resolve_backend_compile_kwargs(sample_kwargs.get("backend"), given)
    return given


def requested_nuts_sampler() -> str | None:
    """The `nuts_sampler` of the `pm.sample` call that is choosing steps now, if there is one.

    PyMC gives a step no other way to learn it, and its own refusal names no cure.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_code.co_name == "sample" and frame.f_globals["__name__"].startswith("pymc."):
            return frame.f_locals.get("nuts_sampler")
        frame = frame.f_back
    return None


def is_cut_from_flat_vector(variable: Variable) -> bool:
    """Whether one of PyMC's array samplers (Metropolis, Slice, SMC...) is moving the variable."""
    return any(a.name in ("joined_inputs", "inarray1") for a in ancestors([variable]))


def pointwise_loo(idata: Trace, name: str) -> tuple[Any, Any]:
    """From `az.loo`: each observation's score, and whether its importance weights are unreliable.

    Without `reff`, ArviZ would estimate it from every variable, the raw path included.
    """
    scale = {} if ARVIZ_1 else {"scale": "log"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        result = az.loo(idata, var_name=name, pointwise=True, reff=1.0, **scale)
    scores = result.elpd_i if ARVIZ_1 else result.loo_i
    return scores.to_numpy().ravel(), result.pareto_k.to_numpy().ravel() > result.good_k
