"""The latent path of behavioural states."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.distribution import Distribution
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from .._compat import Variable, random_variable
from ..kernels.generator import SEED_LIMIT
from ..kernels.jit import SOURCE_VERSION, Floats
from ..kernels.path_prior import draw_path
from ..kernels.paths import resize
from ..kernels.switching import Switching
from ..tracks.inside import layout_of, require_tracks
from ..tracks.layout import Layout
from ..tracks.tracks import Tracks
from .coordinates import check_animal_order, state_labels
from .factors import log_linear_parts
from .first_guesses import split_by_speed
from .flattening import flatten, signature_of
from .graph import has_rows, is_drawn_by, shape_of, unwrap
from .misuse import path_digest, require_steps
from .ops import PathThrough, StatesAt, SufficientStatistics
from .path_arguments import PathArguments, count_states, path_arguments
from .record import record
from .roles import mark

LARGEST_CAPACITY = 50_000_000


class PathInputs(NamedTuple):
    """Those of a `StatePathRV`."""

    size: Variable  # (1,): the length of the array
    first_guess: Variable  # a state for each row
    switching: Any  # `Switching`, of tensors

    @classmethod
    def regroup(cls, flat: Sequence[Variable]) -> "PathInputs":
        size, first_guess, *switching = flat
        return cls(size, first_guess, Switching(*switching))

    @property
    def has_evidence(self) -> bool:
        return has_rows(self.switching.evidence)


def _draw(rng: Any, size: Any, first_guess: Any, *switching: Any) -> Floats:
    return draw_path(rng.integers(0, SEED_LIMIT), size[0], Switching(*switching))


class StatePathRV(RandomVariable):
    """Each path has an Op of its own, which unlike a tag survives PyMC's transformations."""

    tracks: Tracks
    digest: str
    avoided: NDArray[np.bool_] | None = None  # see `avoid_at_start`

    name = "state_path"
    dtype = "float64"
    _print_name = ("StatePath", r"\operatorname{StatePath}")

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple:
        return (PathInputs.regroup(dist_params).size.ravel()[0],)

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


def _path_variable(tracks: Tracks, arguments: PathArguments, max_switches: int | None) -> Variable:
    layout = layout_of(tracks)
    size = np.array([array_size(layout, max_switches)])
    first_guess = split_by_speed(layout, np.ones(arguments.n_states))
    inputs = PathInputs(size, first_guess, arguments.for_kernels(layout))
    path = random_variable(StatePathRV(signature=signature_of(inputs, "k")), flatten(inputs))
    path.owner.op.tracks, path.owner.op.digest = tracks, path_digest(layout)
    return path


def log_density(value: Variable, chain: Any) -> Variable:
    rates, jump_probs, factor = chain.rates, chain.jump_probs, chain.factor
    time, segments = chain.time, chain.segments
    intensity, sizes = rates[..., None] * jump_probs, segments[:, 1] - segments[:, 0]
    if has_rows(factor):
        shared = intensity.type.shape[0] == 1
        intensity = factor * (intensity if shared else intensity[segments[:, 2].repeat(sizes)])
    shape = pt.stack([int(has_rows(factor)), rates.shape[-1]])
    totals = SufficientStatistics()(value, time, segments, shape)
    spent, exits = totals[..., 0], totals[..., 1:]
    total = pt.sum(exits * pt.log(pt.where(exits > 0, intensity, 1)))
    total -= pt.sum(intensity.sum(axis=-1) * spent)
    if has_rows(chain.evidence):
        bounds = pt.concatenate([segments[:, 0], time.shape])
        states = StatesAt()(value, time, segments, time, bounds)
        total += chain.evidence[pt.arange(time.shape[0]), states].sum()
    else:
        total -= segments.shape[0] * pt.log(rates.shape[-1])
    valid = pt.all(rates >= 0) & pt.all(jump_probs >= 0) & pt.all(factor >= 0)
    valid &= pt.all(pt.abs(jump_probs.sum(-1) - 1) < 1e-6) & ~pt.isnan(total)
    return pt.where(valid, total, -np.inf)


class StatePath(Distribution):
    """The hidden sequence of states: a continuous-time Markov chain over the span of the tracks.

    Its value is a NaN-padded array, laid out as in docs/interface.md. Read it with
    `state_at_fixes`, `n_switches` or `state_probabilities`.

    Parameters
    ----------
    name : str
        The variable's name in the model and the trace.
    rates : (states,) or (animals, states)
        The rate of leaving each state, per unit of time (hours for dated tracks).
    jump_probs : (states, states - 1) or (animals, states, states - 1), optional
        Where the chain goes next: row i is over the other states in order. Uniform by default.
    tracks : Tracks
        The path spans each of their segments.
    initial : (states,), optional
        The chances of each segment's first state. Uniform by default.
    known_states : (rows,) array or column name, optional
        The state at each row, by number or name, with -1 or a missing value where it is not
        known. These are data: they inform the rates, and draws of the path pass through them.
    rate_factor : (rows, states), (rows, states, states) or log_linear, optional
        Multiplies the rates from each row to the next: those of leaving each state, or those from
        state i to state j. The diagonal is not used. A column's name is one factor for all
        states, and a list of names one for each.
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
        initial: Any = None,
        known_states: Any = None,
        rate_factor: Any = None,
        max_switches: int | None = None,
        initval: Any = None,
    ) -> Variable:
        model, tracks = pm.modelcontext(None), require_tracks(tracks, "tracks")
        states = state_labels(model, [(rates, -1)], count_states(rates))
        options = {"initial": initial, "known_states": known_states, "rate_factor": rate_factor}
        arguments = path_arguments(tracks, rates, jump_probs, labels=states, **options)
        check_animal_order(model, tracks.animals, 1, rates=rates)
        check_animal_order(model, tracks.animals, 2, jump_probs=jump_probs)
        if isinstance(initval, np.ndarray):
            initval = resize(initval, array_size(layout_of(tracks), max_switches))
        options = {"tracks": tracks, "max_switches": max_switches, "initval": initval}
        path = super().__new__(cls, name, **arguments._asdict(), **options)
        mark_parents(path)
        about = {"kind": "StatePath", "states": states, "digest": path.owner.op.digest}
        record(model, path, about, arguments.values())
        return path

    @classmethod
    def dist(
        cls,
        rates: Any,
        jump_probs: Any = None,
        *,
        tracks: Tracks,
        max_switches: int | None = None,
        **options: Any,
    ) -> Variable:
        """The same distribution, outside any model. `options` are those of `StatePath`."""
        arguments = path_arguments(require_tracks(tracks, "tracks"), rates, jump_probs, **options)
        return _path_variable(tracks, arguments, max_switches)

    def logp(value: Variable, *flat: Variable) -> Variable:
        require_steps(value, "a StatePath")
        return log_density(value, PathInputs.regroup(flat).switching)

    def support_point(rv: Variable, size: Variable, *flat: Variable) -> Variable:
        inputs = PathInputs.regroup(flat)
        return PathThrough()(inputs.first_guess, inputs.size, switching_at_start(rv, inputs))


def inputs_of(path: Variable) -> PathInputs:
    return PathInputs.regroup(path.owner.op.dist_params(path.owner))


def n_states_of(path: Variable) -> int:
    return shape_of(inputs_of(path).switching.rates)[-1]


def tracks_of(path: Variable) -> Tracks:
    return require_path(path).owner.op.tracks


def mark_parents(path: Variable) -> None:
    mark(unwrap(inputs_of(path).switching.rates), "rates")
    mark(unwrap(inputs_of(path).switching.jump_probs), "jump_probs")
    if (parts := log_linear_parts(inputs_of(path).switching.factor)) is not None:
        mark(unwrap(parts.effects), "factor")


def avoid_at_start(path: Variable, impossible: NDArray[np.bool_]) -> None:
    """Keep the default start out of these (rows, states), which other data rule out."""
    impossible = impossible & ~impossible.all(axis=1, keepdims=True)
    if impossible.any():
        op = path.owner.op
        op.avoided = impossible if op.avoided is None else impossible | op.avoided


def switching_at_start(path: Variable, inputs: PathInputs) -> Switching:
    if path.owner.op.avoided is None:
        return inputs.switching
    barriers = pt.constant(np.where(path.owner.op.avoided, -np.inf, 0.0))
    evidence = barriers + inputs.switching.evidence if inputs.has_evidence else barriers
    return inputs.switching._replace(evidence=evidence)


def require_path(path: Any) -> Variable:
    if not is_drawn_by(path, StatePathRV):
        raise TypeError(f"path must be a StatePath, not {path!r}. Pass the variable it returned.")
    return path


def state_at_fixes(path: Variable) -> Variable:
    """The state at each row of the tracks: an integer tensor of shape (rows,)."""
    layout = layout_of(tracks_of(path))
    states = StatesAt()(path, layout.time, layout.segments, layout.time, layout.bounds)
    return pt.specify_shape(states, layout.time.shape)


def n_switches(path: Variable) -> Variable:
    """The number of switches over all animals: a scalar integer tensor."""
    layout, n_states = layout_of(tracks_of(path)), n_states_of(path)
    totals = SufficientStatistics()(path, layout.time, layout.segments, np.array([0, n_states]))
    return totals[..., 1:].sum().astype("int64")
