"""The random variable behind `Habitat`: the true position at each row."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.tensor.random.op import RandomVariable

from .._compat import Variable, random_variable
from ..kernels.generator import draw_seed
from ..kernels.grids import Grids
from ..kernels.habitat import Landscape, update_positions
from ..kernels.parameters import Parameters
from ..kernels.switching import Switching
from .flattening import flatten, signature_of
from .graph import has_rows, is_drawn_by
from .misuse import CANNOT_SIMULATE
from .ops import KalmanLikelihood

_SETTLING_SWEEPS = 10


class HabitatInputs(NamedTuple):
    """Those of a `HabitatRV`."""

    first_tracks: Variable
    fixes: Variable
    template: Variable  # the fixes as a constant
    is_noisy: Variable  # whether a row has a fix with any error
    path: Variable
    effects: Variable
    layers: Any  # this and the rest are named tuples of tensors
    allowed: Any
    switching: Any
    parameters: Any

    @classmethod
    def regroup(cls, flat: Sequence[Any]) -> "HabitatInputs":
        kinds: list[Any] = [Grids, Grids, Switching, Parameters]
        rest = iter(flat)
        alone = [next(rest) for _ in cls._fields[: -len(kinds)]]
        return cls(*alone, *(kind._make([next(rest) for _ in kind._fields]) for kind in kinds))

    @property
    def has_layers(self) -> bool:
        return has_rows(self.layers.shapes)


class HabitatRV(RandomVariable):
    name = "habitat"
    dtype = "float64"
    _print_name = ("Habitat", r"\operatorname{Habitat}")

    def rng_fn(self, *_: Any) -> Any:
        raise ValueError(CANNOT_SIMULATE)


class RoughTrack(Op):
    """One of the first tracks, after a few updates. Given straight lines, sigma would go to 0."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        """A seed, and then the `HabitatInputs`."""
        output = HabitatInputs.regroup(inputs[1:]).template.type()
        return Apply(self, list(map(pt.as_tensor_variable, inputs)), [output])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        given = HabitatInputs.regroup([np.array(each, order="C") for each in inputs[1:]])
        rng = np.random.default_rng(int(inputs[0]))
        track, xy, path = given.first_tracks[rng.integers(2)], given.template, given.path
        landscape = Landscape(given.layers, np.empty((0, 0)), given.allowed)
        switching = given.switching._replace(evidence=given.switching.evidence[:0])
        is_valid = np.isfinite(KalmanLikelihood.kernel(xy, path, given.parameters)[0])
        for _ in range(_SETTLING_SWEEPS if is_valid else 0):
            track, _ = update_positions(
                draw_seed(rng), track, path, False, xy, landscape, switching, given.parameters
            )
        outputs[0][0] = track


def habitat_variable(inputs: HabitatInputs) -> Variable:
    op = HabitatRV(signature=signature_of(inputs, output="a0_1,a0_2"))  # a first track's shape
    return random_variable(op, flatten(inputs))


def inputs_of(habitat: Variable) -> HabitatInputs:
    return HabitatInputs.regroup(habitat.owner.op.dist_params(habitat.owner))


def habitat_in(model: pm.Model) -> Variable | None:
    """A model has at most one."""
    return next((rv for rv in model.root.basic_RVs if is_drawn_by(rv, HabitatRV)), None)
