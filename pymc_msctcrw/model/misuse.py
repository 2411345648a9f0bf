"""Refusing the uses of a path, or of the errors' weights, that would give a wrong answer."""

import hashlib
import json
import warnings
from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs

from .._compat import Variable, other_inference_method, taken_from_trace, trace_being_replayed
from ..kernels.jit import Array, Floats
from ..tracks.layout import Layout
from .graph import depends_on, is_path
from .record import DESCRIPTION, SEPARATOR, part_name

_CURE = (
    "To draw it afresh, pass only the parameters: "
    "az.extract(idata, var_names=[...], combined=False, keep_dataset=True)."
)
CANNOT_SIMULATE = (
    "A model with a Habitat cannot be simulated, so it has no prior or posterior predictive draws. "
    "Use impute for its true tracks, or simulate from the model without the Habitat."
)


def _free_inputs(outputs: Sequence[Variable]) -> list[Variable]:
    return [v for v in graph_inputs(outputs) if not isinstance(v, Constant | SharedVariable)]


def require_steps(value: Variable, what: str) -> None:
    """Optimisers and approximations would treat the array as so many ordinary numbers."""
    if (method := other_inference_method()) and _free_inputs([value]):
        raise ValueError(
            f"{method} cannot be used on a model with {what}, which only MCMC can explore. "
            "Use msc.sample() or pm.sample()."
        )


def _digest(*arrays: Array) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def _positions(xy: Floats) -> Array:
    """In single precision, because a projection's last digits differ between machines."""
    return xy[~np.isnan(xy[:, 0])].astype(np.float32)


def path_digest(layout: Layout) -> str:
    """Of what a fitted path is tied to. Rows with no position may be added inside a segment."""
    return _digest(*layout.ends(), layout.clock[layout.has_fix], _positions(layout.xy))


def weights_digest(layout: Layout) -> str:
    return _digest(layout.clock, layout.has_fix, _positions(layout.xy))


def _fitted_digest(latent: Variable, trace: dict[str, xr.Dataset]) -> str | None:
    owner = latent.name if is_path(latent) else latent.name.rpartition(SEPARATOR)[0]
    text = trace.get("constant_data", xr.Dataset()).get(part_name(owner, DESCRIPTION))
    return None if text is None else json.loads(text.to_numpy().tobytes()).get("digest")


def _has_other_fixes(model: pm.Model, latent: Variable, trace: dict[str, xr.Dataset]) -> bool:
    """The observed fixes need not be those of the tracks that the model was declared with."""
    fitted = trace.get("observed_data", xr.Dataset())
    for fixes in model.observed_RVs:
        now, op = model.rvs_to_values[fixes], fixes.owner.op
        is_child = getattr(op, "name", "") == "ctcrw" and depends_on(fixes, [latent])
        if is_child and fixes.name in fitted and isinstance(now, pt.TensorConstant):
            before = fitted[fixes.name].to_numpy()
            if not np.array_equal(_positions(now.data), _positions(before)):
                return True
    return False


def require_no_habitat_replayed() -> None:
    """Fixes drawn along a fitted path would know nothing of the fitted positions."""
    model, _ = trace_being_replayed() or (None, None)
    if model and any(getattr(rv.owner.op, "name", "") == "habitat" for rv in model.basic_RVs):
        raise ValueError(CANNOT_SIMULATE)


def require_own_tracks(inputs: Sequence[Variable]) -> None:
    """Of any path or weights that PyMC is about to take from a trace, to compute these inputs."""
    if (replay := trace_being_replayed()) is None:
        return
    model, trace = replay
    names = {variable.name for variable in _free_inputs(inputs) + taken_from_trace()}
    for latent in model.free_RVs:
        if latent.name not in names or not hasattr(latent.owner.op, "digest"):
            continue
        if (fitted := _fitted_digest(latent, trace)) is None:
            warnings.warn(
                f"{latent.name} is taken from draws that do not say which tracks they were fitted "
                f"to. The result is wrong unless those are this model's tracks. {_CURE}",
                stacklevel=1,
            )
        elif fitted != latent.owner.op.digest or _has_other_fixes(model, latent, trace):
            raise ValueError(
                f"The trace's {latent.name} was fitted to other tracks than this model's, and "
                f"says nothing about these. {_CURE}"
            )
