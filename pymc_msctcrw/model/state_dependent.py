"""A second stream of data, whose distribution follows the state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import _logprob

from .._compat import Variable
from ..kernels.connect import path_through
from ..kernels.jit import Floats
from ..tracks.tracks import Tracks
from . import state_path
from .graph import generic_value, is_random, is_symbolic, shape_of
from .labels import require_in_model
from .parameters import checked, column_of, require_finite
from .record import record


class StateDependentRV(SymbolicRandomVariable):
    """Its inputs are the path, the state at each row, and then the components' draws.

    There is one component, of size (rows, states), or one of size (rows,) for each state.
    """

    _print_name = ("StateDependent", r"\operatorname{StateDependent}")


def log_table(value: Variable, components: Sequence[Variable]) -> Variable:
    """(rows, states): the log density of each row's value in each state, and 0 if it is missing."""
    missing = pt.isnan(value).any(axis=tuple(range(1, value.ndim)))
    # A stand-in for the missing values keeps NaN out of the gradient.
    filled = pt.where(pt.isnan(value), value[pt.argmin(missing)], value)
    if len(components) == 1:
        table = pm.logp(components[0], filled[:, None].astype(components[0].dtype))
    else:
        table = pt.stack([pm.logp(c, filled.astype(c.dtype)) for c in components], axis=1)
    return pt.where(missing[:, None], 0.0, table).astype("float64")


@_logprob.register(StateDependentRV)
def _log_density(
    op: StateDependentRV, values: Sequence[Variable], *inputs: Variable, **_: Any
) -> Variable:
    _path, states, *components = inputs
    return log_table(values[0], components)[pt.arange(states.shape[0]), states]


def _components(dist: Any, n_rows: int, n_states: int) -> list[Variable]:
    listed = isinstance(dist, list | tuple)
    given = list(dist) if listed else [dist]
    model = pm.Model.get_context(error_if_none=False)
    for part in given:
        if not (is_symbolic(part) and is_random(part)) or (model and part in model.basic_RVs):
            raise TypeError(
                f"dist holds {part!r}. Give an unnamed distribution such as pm.Normal.dist(mu, 1), "
                "or a list with one for each state."
            )
    if listed and len(given) != n_states:
        raise ValueError(f"dist lists {len(given)} distributions. Give {n_states}, one a state.")
    size = (n_rows,) if listed else (n_rows, n_states)
    for part in given:
        shape = shape_of(part)[: part.ndim - part.owner.op.ndim_supp]
        if shape not in (size, size[1:], (1, *size[1:])):
            raise ValueError(
                f"dist has shape {shape}. Give it shape {size[1:]}, or {size} if it also differs "
                "from row to row."
            )
    return [change_dist_size(part, size) for part in given]


def _observations(tracks: Tracks, observed: Any, components: Sequence[Variable]) -> Floats:
    observed = column_of(tracks, observed, "observed") if isinstance(observed, str) else observed
    if is_symbolic(observed):
        raise TypeError("observed is a PyMC variable. Give an array, or a column's name.")
    part = components[0]
    shape = (len(tracks), *shape_of(part)[part.ndim - part.owner.op.ndim_supp :])
    values = checked(observed, "observed", {"the rows of the tracks": shape})
    present = values[~np.isnan(values)]
    require_finite(observed=present)
    if len(present) == 0:
        raise ValueError("observed is missing in every row. Check the column, or leave it out.")
    if not all(c.dtype.startswith("float") for c in components) and (present % 1).any():
        raise ValueError("observed has fractions, but dist is discrete. Give whole numbers.")
    return values


def _start_where_possible(model: pm.Model, path: Variable, tables: Sequence[Variable]) -> None:
    """If some states cannot give some of the values, start from a path that avoids them."""
    is_closed = np.sum([generic_value(table) for table in tables], axis=0) == -np.inf
    is_closed &= ~is_closed.all(axis=1, keepdims=True)
    given = model.rvs_to_initial_values[path]
    if not is_closed.any() or given is not getattr(path.tag, "possible_start", None):
        return
    inputs = state_path.inputs_of(path)
    *arrays, evidence, time, segments = map(generic_value, inputs.switching)
    if len(evidence):
        is_closed |= (evidence == -np.inf) & (evidence > -np.inf).any(axis=1, keepdims=True)
    possible = [(array != 0).astype(float) for array in arrays]
    arguments = *possible, np.where(is_closed, -np.inf, 0.0), time, segments
    start = path_through(inputs.first_guess.data, inputs.size.data, *arguments)
    if not np.isnan(start[0]):
        path.tag.possible_start = start
        model.set_initval(path, start)


class StateDependent(Distribution):
    """Other data, one value for each row of the tracks, such as dive depth or activity.

    Given the path the rows are independent, and each follows the component of its state.

    Parameters
    ----------
    name : str
    path : StatePath
    dist : unnamed distribution, or a list of them
        As in `pm.Mixture`: one whose last axis is the states, such as
        `pm.Normal.dist(mean, 1.5)` with `mean` of shape (states,) or (rows, states), or a list
        with one for each state.
    observed : (rows,) array, or column name
        NaN is a missing value, which is integrated out.
    dims : str, optional
        A name for the row dimension.
    """

    def __new__(
        cls, name: str, path: Variable, dist: Any, *, observed: Any, dims: Any = None
    ) -> Variable:
        model, stream = pm.modelcontext(None), cls.dist(path, dist)
        require_in_model(model, path)
        components = stream.owner.inputs[2:]
        values = _observations(path.tag.tracks, observed, components)
        # As a constant, so that PyMC does not try to impute the missing values.
        model.register_rv(stream, name, observed=pt.constant(values), dims=dims)
        table = log_table(pt.constant(values), components)
        about = {"kind": "StateDependent", "path": path.name}
        record(model, name, about, {"table": table, "observed": values})
        path.tag.tables = [*getattr(path.tag, "tables", []), table]
        _start_where_possible(model, path, path.tag.tables)
        return stream

    @classmethod
    def dist(cls, path: Variable, dist: Any) -> Variable:
        """The same distribution, outside any model."""
        states = state_path.state_at_fixes(path)
        n_rows, n_states = len(path.tag.tracks), shape_of(state_path.inputs_of(path).rates)[-1]
        inputs = [path, states, *_components(dist, n_rows, n_states)]
        _, which, *draws = dummies = [variable.type() for variable in inputs]
        each = draws[0] if len(draws) == 1 else pt.stack(draws, axis=1)
        chosen = each[np.arange(n_rows), which].astype("float64")
        return StateDependentRV(dummies, [chosen], ndim_supp=chosen.ndim - 1)(*inputs)
