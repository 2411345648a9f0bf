"""The random variable behind `CTCRW`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from .._compat import Variable, random_variable
from ..kernels.jit import SOURCE_VERSION, Floats
from ..kernels.parameters import Parameters
from ..kernels.simulation import draw_track
from ..tracks.tracks import Tracks
from .flattening import flatten, signature_of
from .misuse import require_no_habitat_replayed, require_own_tracks


class FixesInputs(NamedTuple):
    """Those of a `CTCRWRV`."""

    template: Variable  # the tracks' own fixes
    path: Variable
    parameters: Any  # `Parameters`, of tensors

    @classmethod
    def regroup(cls, flat: Sequence[Variable]) -> "FixesInputs":
        template, path, *parameters = flat
        return cls(template, path, Parameters(*parameters))


@register_jitable
def draw_fixes(rng: Any, template: Floats, path: Floats, parameters: Parameters) -> Floats:
    normals = rng.standard_normal((3, len(parameters.time), 2))
    return draw_track(normals, template, path, parameters)[0].copy()


def _draw(rng: Any, template: Floats, path: Floats, *parameters: Any) -> Floats:
    return draw_fixes(rng, template, path, Parameters(*parameters))


class CTCRWRV(RandomVariable):
    observed_tracks: Tracks | None = None  # these two are for a `Habitat`
    states: list[str]

    name = "ctcrw"
    dtype = "float64"
    _print_name = ("CTCRW", r"\operatorname{CTCRW}")

    def prepare_node(self, node: Apply, *_: Any, **__: Any) -> None:
        require_no_habitat_replayed()
        require_own_tracks(node.inputs)

    def rng_fn(self, rng: np.random.Generator, *parameters_and_size: Any) -> Floats:
        *parameters, size = parameters_and_size
        if size:
            raise ValueError("A CTCRW has no batch dimensions. Put all animals in one Tracks.")
        return _draw(rng, *parameters)


@numba_core_rv_funcify.register(CTCRWRV)
def _compile_draw(op: CTCRWRV, node: Apply) -> tuple[Callable[..., Any], int]:
    op.prepare_node(node)
    return numba.njit(_draw), SOURCE_VERSION


def fixes_variable(inputs: FixesInputs) -> Variable:
    op = CTCRWRV(signature=signature_of(inputs, output="a0_0,a0_1"))  # the template's shape
    return random_variable(op, flatten(inputs))


def inputs_of(fixes: Variable) -> FixesInputs:
    return FixesInputs.regroup(fixes.owner.op.dist_params(fixes.owner))
