"""A second stream of data, whose distribution follows the state."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import compile as compile_function

from .._compat import Variable, in_double_precision
from ..kernels.jit import Floats
from ..tracks.inside import column_of
from ..tracks.tracks import Tracks
from . import state_path
from .coordinates import require_in_model
from .graph import (
    at_support_point,
    has_missing_input,
    is_random,
    is_symbolic,
    shape_of,
    substitute,
    unnamed_draws,
    with_stand_ins,
)
from .record import record
from .values import checked, require_finite


class StateDependentRV(SymbolicRandomVariable):
    """Its inputs are the path, the state at each row, and then the components' draws.

    There is one component, of size (rows, states), or one of size (rows,) for each state.
    """

    n_states: int
    _print_name = ("StateDependent", r"\operatorname{StateDependent}")


def components_of(stream: Variable) -> list[Variable]:
    _path, _states, *components = stream.owner.inputs
    return components


def _log_density_of(component: Variable, value: Variable) -> Variable:
    """`pm.logp`, as a function of the model's own variables.

    Where it has to derive a density, as for `pm.Censored`, `pm.logp` copies the whole graph, and
    the copy of a parameter would be drawn from its prior. So it is shown only stand-ins.
    """
    alone, originals = with_stand_ins(
        component, lambda v: v is not component and v.owner is not None and v.name is not None
    )
    value = value.astype(component.dtype)
    given = value.type()
    return substitute(pm.logp(alone, given, warn_rvs=False), originals | {given: value})


def _is_missing(value: Variable) -> Variable:
    return pt.isnan(value).any(axis=tuple(range(1, value.ndim)))


def _table(value: Variable, components: Sequence[Variable], used: Variable) -> Variable:
    """(rows, states), and 0 where `used`, of that shape, is false.

    There a state is given a value that it does use, which keeps NaN out of the gradient.
    """
    spare = pt.argmax(used.astype("int8") + ~_is_missing(value)[:, None], axis=0)
    each = value[pt.where(used, pt.arange(value.shape[0])[:, None], spare)]
    if len(components) == 1:
        table = _log_density_of(components[0], each)
    else:
        table = pt.stack([_log_density_of(c, each[:, i]) for i, c in enumerate(components)], axis=1)
    return pt.where(used, table, 0.0).astype("float64")


def log_table(value: Variable, components: Sequence[Variable]) -> Variable:
    """(rows, states): the log density of each row's value in each state, and 0 if it is missing."""
    n_states = len(components) if len(components) > 1 else shape_of(components[0])[1]
    return _table(value, components, ~_is_missing(value)[:, None] & np.ones(n_states, bool))


@_logprob.register(StateDependentRV)
def _log_density(
    op: StateDependentRV, values: Sequence[Variable], *inputs: Variable, **_: Any
) -> Variable:
    [value], (_path, states, *components) = values, inputs
    is_in_state = pt.eq(states[:, None], np.arange(op.n_states))
    return _table(value, components, is_in_state & ~_is_missing(value)[:, None]).sum(axis=1)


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


def _checked_table(values: Floats, components: Sequence[Variable]) -> Variable:
    try:
        table = log_table(pt.constant(values), components)
    except NotImplementedError as error:
        raise ValueError(
            f"PyMC cannot find the density of dist ({error}). Give a distribution that pm.logp "
            "accepts, such as a pm.CustomDist.dist with logp=."
        ) from None
    if unnamed_draws(table):
        raise ValueError(
            "The density of dist is itself random, as when a parameter is an unnamed .dist(). "
            'Give each such parameter a name in the model, as in pm.Normal("mu", 0, 1).'
        )
    return table


def _table_at_start(values: Floats, components: Sequence[Variable]) -> Floats:
    table = log_table(pt.constant(values), components)
    with np.errstate(all="ignore"):
        return compile_function([], at_support_point(table), mode="FAST_COMPILE")()


def _require_covariates(values: Floats, components: Sequence[Variable]) -> None:
    """In every row: even where the value is missing, a NaN would spoil the gradient."""
    complete = np.where(np.isnan(values), np.nanmax(values), values)
    if has_missing_input(log_table(pt.constant(complete), components)):
        table = _table_at_start(complete, components)
        if np.isnan(table).any() or (table == -np.inf).all(axis=1).any():
            row = f", first in row {np.isnan(table).any(axis=1).argmax()}" * bool(
                np.isnan(table).any()
            )
            raise ValueError(
                f"dist is computed from data that hold NaN{row}. A covariate needs a value in "
                "every row; where observed is missing, any valid one will do."
            )


class StateDependent(Distribution):
    """Other data, one value for each row of the tracks, such as dive depth or activity.

    Given the path the rows are independent, and each follows the component of its state.

    Parameters
    ----------
    name : str
        The variable's name in the model and the trace.
    path : StatePath
        The states on which the data depend.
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
        components = components_of(stream)
        values = _observations(state_path.tracks_of(path), observed, components)
        table = _checked_table(values, components)
        _require_covariates(values, components)
        # As a constant, so that PyMC does not try to impute the missing values.
        with in_double_precision():
            model.register_rv(stream, name, observed=pt.constant(values), dims=dims)
        about = {"kind": "StateDependent", "path": path.name}
        record(model, stream, about, {"table": table, "observed": values})
        with suppress(NotImplementedError):  # a parent has no support point
            state_path.avoid_at_start(path, _table_at_start(values, components) == -np.inf)
        return stream

    @classmethod
    def dist(cls, path: Variable, dist: Any) -> Variable:
        """The same distribution, outside any model."""
        states = state_path.state_at_fixes(path)
        n_rows, n_states = (len(state_path.tracks_of(path)), state_path.n_states_of(path))
        inputs = [path, states, *_components(dist, n_rows, n_states)]
        _, which, *draws = dummies = [variable.type() for variable in inputs]
        each = draws[0] if len(draws) == 1 else pt.stack(draws, axis=1)
        chosen = each[np.arange(n_rows), which].astype("float64")
        op = StateDependentRV(dummies, [chosen], ndim_supp=chosen.ndim - 1)
        op.n_states = n_states
        return op(*inputs)
