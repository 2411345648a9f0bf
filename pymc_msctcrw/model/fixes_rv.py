"""The random variable behind `CTCRW`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from .._compat import Variable
from ..kernels.jit import SOURCE_VERSION, Floats
from ..kernels.simulation import draw_track
from .misuse import require_own_tracks


class FixesInputs(NamedTuple):
    """The parameters of a `CTCRWRV`, in order."""

    path: Variable
    beta: Variable
    sigma: Variable
    forces: Variable
    error: Variable
    initial_sd: Variable
    time: Variable
    segments: Variable
    template: Variable


def draw(
    rng: Any,
    path: Any,
    beta: Any,
    sigma: Any,
    forces: Any,
    error: Any,
    initial_sd: Any,
    time: Any,
    segments: Any,
    template: Any,
) -> Floats:
    normals = rng.standard_normal((3, len(time), 2))
    given = beta, sigma, forces, error, initial_sd, time, segments
    return draw_track(normals, template, path, *given)[0].copy()


class CTCRWRV(RandomVariable):
    name = "ctcrw"
    dtype = "float64"
    _print_name = ("CTCRW", r"\operatorname{CTCRW}")

    def prepare_node(self, node: Apply, *_: Any, **__: Any) -> None:
        require_own_tracks(node.inputs)

    def rng_fn(self, rng: np.random.Generator, *parameters_and_size: Any) -> Floats:
        *parameters, size = parameters_and_size
        if size:
            raise ValueError("A CTCRW has no batch dimensions. Put all animals in one Tracks.")
        return draw(rng, *parameters)


@numba_core_rv_funcify.register(CTCRWRV)
def _compile_draw(op: CTCRWRV, node: Apply) -> tuple[Callable[..., Any], int]:
    op.prepare_node(node)
    return numba.njit(draw), SOURCE_VERSION


def signature_of(inputs: FixesInputs) -> str:
    each = ",d,d" if inputs.beta.ndim == 4 else ""
    forces = "(f)" if inputs.forces.ndim == 1 else "(e,s,f)"
    error = "(n)" if inputs.error.ndim == 1 else "(n,d,d)"
    return f"(k),(a,s{each}),(b,s{each}),{forces},{error},(i),(n),(g,c),(n,d)->(n,d)"


def inputs_of(fixes: Variable) -> FixesInputs:
    return FixesInputs(*fixes.owner.op.dist_params(fixes.owner))
