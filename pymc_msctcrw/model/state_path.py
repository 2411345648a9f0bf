"""The latent path of behavioural states."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from .._compat import Variable, random_variable
from ..kernels.chain import draw_path
from ..kernels.jit import SOURCE_VERSION, Floats
from ..kernels.paths import resize
from ..kernels.stream import SEED_LIMIT
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks, require_tracks
from .graph import is_drawn_by, shape_of, unwrap
from .labels import check_animal_order, state_labels
from .ops import PathThrough, StatesAt, Tally
from .parameters import Switching, switching
from .record import record
from .roles import mark
from .start import split_by_speed

LARGEST_CAPACITY = 50_000_000


class PathInputs(NamedTuple):
    """The parameters of a `StatePathRV`, in order."""

    rates: Variable
    jump_probs: Variable
    time: Variable
    segments: Variable
    size: Variable
    first_guess: Variable


def _draw(
    rng: Any, rates: Any, jump_probs: Any, time: Any, segments: Any, size: Any, first_guess: Any
) -> Floats:
    return draw_path(rng.integers(0, SEED_LIMIT), rates, jump_probs, time, segments, size[0])


class StatePathRV(RandomVariable):
    name = "state_path"
    signature = "(a,s),(b,s,o),(n),(g,c),(u),(n)->(k)"
    dtype = "float64"
    _print_name = ("StatePath", r"\operatorname{StatePath}")

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple:
        return (PathInputs(*dist_params).size.ravel()[0],)

    def make_node(self, *inputs: Any) -> Apply:
        # The length is left out of the type, because `sample` stores paths with less padding.
        node = super().make_node(*inputs)
        if node.outputs[1].ndim != 1:
            raise ValueError("A StatePath has no batch dimensions. Put all animals in one Tracks.")
        return Apply(self, node.inputs, [node.outputs[0].type(), pt.dvector()])

    def rng_fn(self, rng: np.random.Generator, *parameters_and_size: Any) -> Floats:
        return _draw(rng, *parameters_and_size[:-1])


@numba_core_rv_funcify.register(StatePathRV)
def _compile_draw(op: StatePathRV, node: Apply) -> tuple[Callable[..., Any], int]:
    return numba.njit(_draw), SOURCE_VERSION


def default_max_switches(layout: Layout) -> int:
    return 2 * len(layout.time) + 200


def array_size(layout: Layout, max_switches: int | None) -> int:
    if max_switches is None:
        max_switches = default_max_switches(layout)
    if not isinstance(max_switches, int | np.integer) or not 1 <= max_switches <= LARGEST_CAPACITY:
        raise ValueError(
            f"max_switches is {max_switches!r}. Give a whole number from 1 to {LARGEST_CAPACITY:,}."
        )
    return int(max_switches) + len(layout.segments)


def _path_variable(tracks: Tracks, parameters: Switching, max_switches: int | None) -> Variable:
    layout = tracks._layout
    size = np.array([array_size(layout, max_switches)])
    first_guess = split_by_speed(layout, np.ones(shape_of(parameters.rates)[-1]))
    inputs = PathInputs(*parameters.for_kernels(), layout.time, layout.segments, size, first_guess)
    path = random_variable(StatePathRV(), inputs)
    path.tag.tracks = tracks
    return path


class StatePath(Distribution):
    """The path of a continuous-time Markov chain over the span of the tracks.

    Its value is a NaN-padded array, laid out as in docs/interface.md. Read it with
    `state_at_fixes`, `n_switches` or `state_probabilities`.

    Parameters
    ----------
    name : str
    rates : (states,) or (animals, states)
        The rate of leaving each state, per unit of time (hours for dated tracks).
    jump_probs : (states, states - 1) or (animals, states, states - 1), optional
        Where the chain goes next: row i is over the other states in order. Uniform by default.
    tracks : Tracks
    max_switches : int, optional
        Room in the array, over all animals. By default twice the number of rows, plus 200.
    initval : array, optional
        A value of an earlier path on the same tracks, to start from.
    """

    rv_type = StatePathRV

    def __new__(
        cls,
        name: str,
        rates: Any,
        jump_probs: Any = None,
        *,
        tracks: Tracks,
        max_switches: int | None = None,
        initval: Any = None,
    ) -> Variable:
        model = pm.modelcontext(None)
        parameters = switching(require_tracks(tracks, "tracks")._layout, rates, jump_probs)
        check_animal_order(model, tracks.animals, 1, rates=rates)
        check_animal_order(model, tracks.animals, 2, jump_probs=jump_probs)
        if isinstance(initval, np.ndarray):
            initval = resize(initval, array_size(tracks._layout, max_switches))
        options = {"tracks": tracks, "max_switches": max_switches, "initval": initval}
        path = super().__new__(cls, name, *parameters, **options)
        mark(unwrap(inputs_of(path).rates), "rates")
        mark(unwrap(inputs_of(path).jump_probs), "jump_probs")
        states = state_labels(model, [rates], shape_of(parameters.rates)[-1])
        record(model, name, {"kind": "StatePath", "states": states}, parameters._asdict())
        return path

    @classmethod
    def dist(
        cls, rates: Any, jump_probs: Any = None, *, tracks: Tracks, max_switches: int | None = None
    ) -> Variable:
        """The same distribution, outside any model."""
        parameters = switching(require_tracks(tracks, "tracks")._layout, rates, jump_probs)
        return _path_variable(tracks, parameters, max_switches)

    def logp(value: Variable, *parameters: Variable) -> Variable:
        rates, jump_probs, time, segments, *_ = PathInputs(*parameters)
        totals = Tally()(value, time, segments, rates.shape[-1:])
        spent, exits = totals[..., 0], totals[..., 1:]
        intensity = rates[..., None] * jump_probs
        total = pt.sum(exits * pt.log(pt.where(exits > 0, intensity, 1))) - pt.sum(rates * spent)
        valid = pt.all(rates >= 0) & pt.all(jump_probs >= 0)
        valid &= pt.all(pt.abs(jump_probs.sum(-1) - 1) < 1e-6) & ~pt.isnan(total)
        first_states = -segments.shape[0] * pt.log(rates.shape[-1])
        return pt.where(valid, total + first_states, -np.inf)

    def support_point(rv: Variable, size: Variable, *parameters: Variable) -> Variable:
        rates, jump_probs, time, segments, length, first_guess = PathInputs(*parameters)
        return PathThrough()(first_guess, time, segments, rates[..., None] * jump_probs, length)


def inputs_of(path: Variable) -> PathInputs:
    return PathInputs(*path.owner.op.dist_params(path.owner))


def require_path(path: Any) -> Variable:
    if not is_drawn_by(path, StatePathRV):
        raise TypeError(f"path must be a StatePath, not {path!r}. Pass the variable it returned.")
    return path


def state_at_fixes(path: Variable) -> Variable:
    """The state at each row of the tracks: an integer tensor of shape (rows,)."""
    layout = require_path(path).tag.tracks._layout
    states = StatesAt()(path, layout.time, layout.segments, layout.time, layout.bounds)
    return pt.specify_shape(states, layout.time.shape)


def n_switches(path: Variable) -> Variable:
    """The number of switches over all animals: a scalar integer tensor."""
    n_segments = len(inputs_of(require_path(path)).segments.data)
    return pt.sum(~pt.isnan(path), dtype="int64") - n_segments
