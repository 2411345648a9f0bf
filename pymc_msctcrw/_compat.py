"""Everything that depends on the version, or on the insides, of PyMC, PyTensor or ArviZ."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import xarray as xr

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

PYMC_6 = int(pm.__version__.split(".")[0]) >= 6
ARVIZ_1 = int(az.__version__.split(".")[0]) >= 1

Trace = Any  # InferenceData on ArviZ 0.23, DataTree on 1.x
Variable = Any  # a PyTensor variable


def available_cores() -> int:
    """Python has `os.process_cpu_count` for this only from 3.13."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _with_sample_axes(dataset: xr.Dataset) -> xr.Dataset:
    """Selecting one chain or one draw removes its axis, and leaves its number as a coordinate."""
    lost = [dim for dim in ("chain", "draw") if dim in dataset.coords and not dataset[dim].ndim]
    if not lost:
        return dataset
    return dataset.expand_dims(lost).transpose("chain", "draw", ..., missing_dims="ignore")


def groups(idata: Trace) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: _with_sample_axes(node.to_dataset()) for name, node in idata.children.items()}
    if not ARVIZ_1 and isinstance(idata, az.InferenceData):
        return {name: _with_sample_axes(idata[name]) for name in idata.groups()}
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


def _callers() -> Iterator[tuple[str, Any]]:
    """The module and frame of each call that is under way, innermost first.

    PyMC tells a step or a distribution nothing of the call that uses it. The functions below read
    that from the stack, to refuse what would be wrong and to give PyMC's own refusals a cure.
    """
    frame = inspect.currentframe()
    while frame is not None:
        yield frame.f_globals.get("__name__", ""), frame
        frame = frame.f_back


def _locals_of(*functions: str) -> Mapping[str, Any]:
    """Those of the innermost running PyMC function with one of these names. Empty if none."""
    for module, frame in _callers():
        if module.startswith("pymc.") and frame.f_code.co_name in functions:
            return frame.f_locals
    return {}


def requested_nuts_sampler() -> str | None:
    """The `nuts_sampler` of the `pm.sample` call that is choosing steps now, if there is one."""
    return _locals_of("sample").get("nuts_sampler")


def model_being_assigned() -> pm.Model | None:
    """The model that PyMC is choosing steps for now."""
    return _locals_of("assign_step_methods").get("model")


def has_unused_nuts_options() -> bool:
    """Whether the steps being built now were given options for NUTS, which is not among them."""
    call = _locals_of("instantiate_steppers")
    chosen = [kind.name for kind in call.get("selected_steps", ())]
    return "nuts" in (call.get("step_kwargs") or ()) and "nuts" not in chosen


_OTHER_METHODS = {
    "pymc.tuning.": "find_MAP",
    "pymc.variational.": "A variational fit",
    "pymc.smc.": "SMC",
    "pymc_extras.inference.": "An approximation from pymc-extras",
}


def other_inference_method() -> str | None:
    """The name of the method that is running now, if it is one that uses no steps."""
    modules = [module for module, _ in _callers()]
    running = (name for p, name in _OTHER_METHODS.items() if any(m.startswith(p) for m in modules))
    return next(running, None)


def trace_being_replayed() -> tuple[pm.Model, dict[str, xr.Dataset]] | None:
    """The model that PyMC is about to compute at a trace's draws, and that trace's groups.

    There are no groups if PyMC was given the draws alone.
    """
    call = _locals_of(
        "sample_posterior_predictive", "compute_log_density", "compute_deterministics"
    )
    if not call:
        return None
    idata = call.get("idata", call.get("original_object"))
    if isinstance(idata, xr.DataTree):
        idata = idata.root
    return call["model"], {} if idata is None or isinstance(idata, xr.Dataset) else groups(idata)


def taken_from_trace() -> list[Variable]:
    """The inputs of the predictive function that PyMC is compiling now.

    Under Numba a random Op is wrapped in a graph of its own, and cannot see them from its node.
    """
    return list(_locals_of("compile_forward_sampling_function").get("inputs", ()))


def move_chain_start(move: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
    """Change the start of the chain that PyMC is setting up now, before any step has seen it."""
    call = _locals_of("_iter_sample", "_start_loop")
    if "start" in call:
        call["start"].update(move(call["start"]))
    elif call:  # a worker, whose point is in shared memory
        call["self"]._write_point(move(call["self"]._point))


class ChainAware:
    """For a step that is to be told when a chain begins. PyMC 5 and 6 name that differently."""

    def begin_chain(self) -> None:
        raise NotImplementedError

    def set_rng(self, *args: Any, **kwargs: Any) -> None:
        super().set_rng(*args, **kwargs)  # type: ignore[misc]
        self.begin_chain()

    def setup_chain(self, *args: Any, **kwargs: Any) -> None:
        super().setup_chain(*args, **kwargs)  # type: ignore[misc]
        self.begin_chain()


def density_for_nuts(
    model: pm.Model,
    density: Variable,
    values: Sequence[Variable],
    start: Mapping[str, Any],
    **options: Any,
) -> Any:
    """What `model.logp_dlogp_function` gives NUTS, for a density other than the model's."""
    used = set(ancestors([density])).difference(values)
    others = {value: start[value.name] for value in model.value_vars if value in used}
    return pm.model.core.ValueGradFunction(
        [density], values, others, model=model, initial_point=start, ravel_inputs=True, **options
    )


def in_double_precision() -> AbstractContextManager[Any]:
    """For registering observed data, which PyMC rounds to `floatX`."""
    return pytensor.config.change_flags(floatX="float64")


def named_axes(variable: Any) -> tuple[str, ...] | None:
    """The dimensions of a `pymc.dims` variable, or of its `.values`. None for anything else."""
    owner = getattr(variable, "owner", None)
    if owner is not None and type(owner.op).__name__ == "TensorFromXTensor":
        variable = owner.inputs[0]
    return getattr(getattr(variable, "type", None), "dims", None)


def as_tensor(variable: Variable) -> Variable:
    """A `pymc.dims` variable becomes a plain tensor, with its axes in the same order."""
    return variable.values if hasattr(variable.type, "dims") else variable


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
