"""The factors on the rates, beta and sigma: given row by row, or as effects of covariates."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.tensor.elemwise import DimShuffle

from .._compat import Variable
from ..kernels import log_linear as kernels
from ..tracks.inside import column_of
from ..tracks.tracks import Tracks
from .graph import is_drawn_by, is_symbolic, shape_of
from .ops import KernelOp
from .values import Value, as_value, checked

# A log-linear factor is recorded as two parts, whose names end in these.
DESIGN, EFFECTS = "_design", "_effects"


class LogLinear(NamedTuple):
    design: Value
    effects: Value


Factor: TypeAlias = Any  # a `Value` or a `LogLinear`


def log_linear(design: Any, effects: Any) -> LogLinear:
    """`exp(design @ effects)`, as a `rate_factor`, `beta_factor` or `sigma_factor`.

    The model is the same as with that expression. But the trace keeps the design and the effects,
    not a factor for each row in every draw, and sampling is faster: most of all for effects on the
    rates that are one `pm.Normal` variable.

    Parameters
    ----------
    design : (rows, terms) array
        The covariates, with no column for an intercept. Centre and scale them.
    effects : (terms, states)
        For a `rate_factor` also (terms, states, states - 1), laid out as `jump_probs` is.
    """
    return LogLinear(design, effects)


class LogLinearFactors(KernelOp):
    kernel = kernels.log_linear_factors

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        design, effects = arguments
        return [pt.tensor(dtype="float64", shape=(design.type.shape[0], *effects.type.shape[1:]))]

    def pullback(
        self, inputs: Sequence[Variable], outputs: Sequence[Variable], weights: Sequence[Variable]
    ) -> list[Variable]:
        design = inputs[0]
        return [grad_not_implemented(self, 0, design), EffectSlopes()(*weights, *outputs, design)]


class EffectSlopes(KernelOp):
    kernel = kernels.effect_slopes

    def make_outputs(self, *arguments: Any) -> list[Variable]:
        _, factors, design = arguments
        return [pt.tensor(dtype="float64", shape=(design.type.shape[1], *factors.type.shape[1:]))]


def factor_values(factor: Factor) -> Value:
    """Row by row."""
    if not isinstance(factor, LogLinear):
        return factor
    compute = LogLinearFactors() if is_symbolic(factor.effects) else kernels.log_linear_factors
    return compute(*factor)


def factor_at(factor: Factor | None, rows: Any) -> Factor | None:
    if isinstance(factor, LogLinear):
        return factor._replace(design=factor.design[rows])
    return None if factor is None else factor[rows]


def log_linear_parts(values: Variable) -> LogLinear | None:
    """What `factor_values` made these from, if it made them. They may have gained a last axis."""
    if is_drawn_by(values, DimShuffle) and tuple(values.owner.op.new_order) == (0, 1, "x"):
        values = values.owner.inputs[0]
    return LogLinear(*values.owner.inputs) if is_drawn_by(values, LogLinearFactors) else None


def recorded_parts(arguments: Mapping[str, Factor]) -> dict[str, Value]:
    parts: dict[str, Value] = {}
    for name, value in arguments.items():
        if isinstance(value, LogLinear):
            parts |= {name + DESIGN: value.design, name + EFFECTS: value.effects}
        else:
            parts[name] = value
    return parts


def _checked_log_linear(
    factor: LogLinear, argument: str, n_rows: int, n_states: int, by_pair: bool
) -> LogLinear:
    design = as_value(factor.design, f"The design of {argument}")
    if is_symbolic(design):
        raise TypeError(
            f"The design of {argument} is a PyMC variable. Give log_linear an array, or write "
            "pm.math.exp(design @ effects) in its place."
        )
    if design.ndim != 2 or len(design) != n_rows or design.size == 0:
        raise ValueError(
            f"The design of {argument} has shape {design.shape}. Give ({n_rows}, terms): a row "
            "for each row of the tracks."
        )
    forms: dict[str, tuple[int, ...]] = {"each term and state": (design.shape[1], n_states)}
    if by_pair:
        forms["each term and pair of states"] = (design.shape[1], n_states, n_states - 1)
    return LogLinear(design, checked(factor.effects, f"effects, in {argument},", forms))


def checked_factor(
    tracks: Tracks, value: Any, argument: str, n_states: int, by_pair: bool = False
) -> Factor:
    if isinstance(value, LogLinear):
        return _checked_log_linear(value, argument, len(tracks), n_states, by_pair)
    if isinstance(value, str):
        value = [value] * n_states
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        value = np.transpose([column_of(tracks, name, argument) for name in value])
    if n_states == 1 and len(shape_of(value := as_value(value, argument))) == 1:
        value = value[:, None]
    forms: dict[str, tuple[int, ...]] = {"each state": (len(tracks), n_states)}
    if by_pair:
        forms["each pair of states"] = (len(tracks), n_states, n_states)
    return checked(value, argument, forms)
