"""The log density of a model with a `Habitat`, given the true positions z.

    p(path | z)  p(z | path)  p(fixes | z)  1[z is allowed]

The first is the path's own density, with the layers' factor on its rates. The second is the Kalman
likelihood of z, as if it were fixes with no error. PyMC's terms for the path and the fixes do not
know of z, so the term of the `Habitat` itself replaces them with these.
"""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from ..kernels import grids
from ..kernels.parameters import Parameters
from ..kernels.switching import Switching
from . import fixes_rv, state_path
from .factors import LogLinearFactors
from .graph import has_rows
from .habitat_rv import HabitatInputs, habitat_in, inputs_of
from .ops import KalmanLikelihood, KernelOp


class ValuesAt(KernelOp):
    kernel = grids.values_at
    named_tuple = grids.Grids

    def make_outputs(self, *arguments: Variable) -> list[Variable]:
        xy, rasters = arguments
        return [pt.tensor(dtype="float64", shape=(xy.type.shape[0], rasters.shapes.type.shape[0]))]


class HabitatTerms(NamedTuple):
    path: Variable | None  # None if there are no layers
    fixes: Variable  # and the positions
    allowed: Variable


def without_errors(parameters: Parameters, n_rows: int) -> Parameters:
    return parameters._replace(error=np.zeros((n_rows, *(2, 2) * (parameters.beta.ndim > 2))))


def _with_layers(positions: Variable, inputs: HabitatInputs) -> Switching:
    factor = LogLinearFactors()(ValuesAt()(positions, inputs.layers), inputs.effects)[..., None]
    own = inputs.switching.factor
    return inputs.switching._replace(factor=own * factor if has_rows(own) else factor)


def _densities_of_errors(positions: Variable, inputs: HabitatInputs) -> Variable:
    """For each fix that has an error."""
    rows = np.flatnonzero(inputs.is_noisy.data)
    miss, error = (inputs.fixes - positions)[rows], inputs.parameters.error[rows]
    x, y = miss[:, 0], miss[:, 1]
    if error.ndim == 1:
        log_det, quadratic = 2 * pt.log(error), (x**2 + y**2) / error
    else:
        xx, xy, yx, yy = (error[:, i, j] for i in (0, 1) for j in (0, 1))
        log_det = pt.log(det := xx * yy - xy * yx)
        quadratic = (yy * x**2 - (xy + yx) * x * y + xx * y**2) / det
    return -(log_det + quadratic) / 2 - np.log(2 * np.pi)


def _is_possible(positions: Variable, inputs: HabitatInputs) -> Variable:
    is_free = pt.isnan(inputs.fixes) | inputs.is_noisy[:, None]
    is_possible = pt.all(is_free | pt.eq(positions, inputs.fixes))
    if not has_rows(inputs.allowed.shapes):
        return is_possible
    return is_possible & pt.all(ValuesAt()(positions, inputs.allowed) > 0)


def terms_given(positions: Variable, inputs: HabitatInputs) -> HabitatTerms:
    exact = without_errors(inputs.parameters, len(inputs.is_noisy.data))
    of_fixes = KalmanLikelihood()(positions, inputs.path, exact).sum()
    of_fixes += _densities_of_errors(positions, inputs).sum()
    of_path = None
    if inputs.has_layers:
        of_path = state_path.log_density(inputs.path, _with_layers(positions, inputs))
    return HabitatTerms(
        of_path,
        pt.where(pt.isnan(of_fixes), -np.inf, of_fixes),
        pt.where(_is_possible(positions, inputs), pt.constant(0.0, dtype="float64"), -np.inf),
    )


def terms_without_positions(inputs: HabitatInputs) -> HabitatTerms:
    """Those that PyMC has for the path and the fixes."""
    of_path = state_path.log_density(inputs.path, inputs.switching) if inputs.has_layers else None
    of_fixes = KalmanLikelihood()(inputs.fixes, inputs.path, inputs.parameters).sum()
    return HabitatTerms(of_path, of_fixes, pt.zeros(()))


def partly_held(
    positions: Variable, inputs: HabitatInputs, is_held: Variable
) -> tuple[Variable, Parameters, Variable]:
    """The fixes and their parameters, with the true positions in the rows that are held.

    Also the log density of all the fixes and those positions, with the rest integrated out.
    """
    xy, error = pt.where(is_held[:, None], positions, inputs.fixes), inputs.parameters.error
    kept = (~is_held).dimshuffle(0, *["x"] * (error.ndim - 1))
    parameters = inputs.parameters._replace(error=pt.where(kept, error, 0.0))
    of_errors = _densities_of_errors(positions, inputs)
    of_errors = pt.where(is_held[np.flatnonzero(inputs.is_noisy.data)], of_errors, 0.0)
    return xy, parameters, KalmanLikelihood()(xy, inputs.path, parameters).sum() + of_errors.sum()


def total(terms: HabitatTerms) -> Variable:
    return pt.add(*(term for term in terms if term is not None))


def regrouped_terms(model: pm.Model) -> dict[Variable, Variable]:
    """For the steps: the terms above, as those of the path, the fixes and the `Habitat`."""
    if (habitat := habitat_in(model)) is None:
        return {}
    inputs = inputs_of(habitat)
    pairs = zip((inputs.path, inputs.fixes, habitat), terms_given(habitat, inputs), strict=True)
    found = {owner: term for owner, term in pairs if term is not None}
    if not set(found) <= set(model.basic_RVs):
        raise ValueError(
            f"pm.do has replaced the path or the fixes of {habitat.name}. Use pm.observe for that."
        )
    return dict(zip(found, model.replace_rvs_by_values(list(found.values())), strict=True))


def switching_in(model: pm.Model, path: Variable) -> Any:
    """The path's parameters, with the factor of any habitat layers."""
    habitat = habitat_in(model)
    if habitat is None or not (inputs := inputs_of(habitat)).has_layers or inputs.path is not path:
        return state_path.inputs_of(path).switching
    return _with_layers(habitat, inputs)


def positions_of(model: pm.Model, fixes: Variable) -> Variable | None:
    habitat = habitat_in(model)
    return habitat if habitat is not None and inputs_of(habitat).fixes is fixes else None


def fixes_in(model: pm.Model, fixes: Variable) -> tuple[Variable, Parameters]:
    """What tells of the path: the fixes, or else any true positions, which have no error."""
    habitat, parameters = positions_of(model, fixes), fixes_rv.inputs_of(fixes).parameters
    if habitat is None:
        return fixes, parameters
    exact = without_errors(parameters, len(parameters.time.data))
    return habitat, exact._replace(error=pt.constant(exact.error))
