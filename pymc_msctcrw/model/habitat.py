"""Habitat and land at the animal's true position."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution

from .._compat import Variable, in_double_precision
from ..kernels.jit import Array, Floats
from ..tracks.covariates.columns import in_rows
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks
from . import fixes_rv, state_path
from .coordinates import check_state_order, is_named_in
from .first_tracks import first_tracks
from .flattening import flatten
from .graph import generic_value, is_drawn_by, unwrap
from .habitat_maps import Maps, checked_maps, grids_of
from .habitat_rv import (
    HabitatInputs,
    HabitatRV,
    RoughTrack,
    habitat_in,
    habitat_variable,
    inputs_of,
)
from .habitat_terms import terms_given, terms_without_positions, total
from .misuse import require_steps
from .ops import WeightedErrors
from .path_arguments import ONE_STATE
from .record import record
from .roles import mark
from .values import as_value, checked, require_finite


class Setting(NamedTuple):
    """All that a `Habitat` needs besides the model."""

    maps: Maps
    is_exact: Array
    first_tracks: Floats


def setting_for(fixes: Variable, maps: Maps) -> Setting:
    """It gives the cautions as warnings, on behalf of the caller."""
    tracks, error = fixes.owner.op.observed_tracks, fixes_rv.inputs_of(fixes).parameters.error
    error = generic_value(error.owner.inputs[0] if is_drawn_by(error, WeightedErrors) else error)
    has_fix = layout_of(tracks).has_fix
    size = error if error.ndim == 1 else np.trace(error, axis1=1, axis2=2)
    if error.ndim == 3 and (flat := has_fix & (np.linalg.det(error) < 1e-14 * size**2)).any():
        raise ValueError(
            f"The error ellipse has no width in {in_rows(tracks, flat)}, which a Habitat cannot "
            "use. Pass a positive error_sd."
        )
    for caution in maps.cautions:  # first, as they may explain an error
        warnings.warn(caution, stacklevel=3)
    starts, more = first_tracks(tracks, maps.allowed, is_exact := has_fix & (size == 0))
    for caution in more:
        warnings.warn(caution, stacklevel=3)
    return Setting(
        maps._replace(cautions=maps.cautions + more), is_exact, np.ascontiguousarray(starts)
    )


def _tracks_of(model: pm.Model, fixes: Any) -> Tracks:
    is_ours = is_drawn_by(fixes, fixes_rv.CTCRWRV) and is_named_in(model, fixes)
    if not is_ours or (tracks := fixes.owner.op.observed_tracks) is None:
        raise TypeError(
            f"fixes must be a CTCRW of this model, with observed=tracks, and not {fixes!r}. Pass "
            "the variable that CTCRW returned."
        )
    if (other := habitat_in(model)) is not None:
        raise ValueError(
            f"The model already has the Habitat {other.name!r}. Give that one all the layers and "
            "the mask, and put all animals in one Tracks."
        )
    return tracks


def _checked_effects(model: pm.Model, fixes: Variable, n_layers: int, rate_effect: Any) -> Any:
    path = fixes_rv.inputs_of(fixes).path
    if (n_layers == 0) != (rate_effect is None):
        raise ValueError("rate_effect is the effect of the layers. Give both, or neither.")
    if rate_effect is None:
        return None
    if not is_drawn_by(path, state_path.StatePathRV):
        raise ValueError("layers act on switching, and so need a StatePath. Leave them out.")
    n_states, effects = state_path.n_states_of(path), as_value(rate_effect, "rate_effect")
    effects = checked(effects, "rate_effect", {"each layer and state": (n_layers, n_states)})
    require_finite(rate_effect=effects)
    check_state_order(model, fixes.owner.op.states, rate_effect=(rate_effect, -1))
    return effects


def mark_parents(habitat: Variable) -> None:
    mark(unwrap(inputs_of(habitat).effects), "factor")


class Habitat(Distribution):
    """Rasters read at the animal's true position: layers that change its switching, and land.

    The variable is the true position at each row of the tracks, with shape (rows, 2). The rasters
    are read only at the rows, so add rows with `with_times` wherever the animal crosses several
    cells between two. Off a raster, its nearest edge cell holds. See docs/habitat.md.

    Parameters
    ----------
    name : str
        The variable's name in the model and the trace.
    fixes : CTCRW
        With `observed=`. A model may have one `Habitat`.
    layers : list of Raster, optional
        Centre and scale them, as the base rates are those where every layer is 0.
    rate_effect : (layers, states), optional
        From each row to the next, the rate of leaving a state is multiplied by
        `exp(sum of effect * layer)`.
    allowed : Raster, optional
        0 where the animal cannot be. That it was elsewhere at every row counts as data. For a map
        of the land, pass `~land`.
    """

    rv_type = HabitatRV

    def __new__(
        cls,
        name: str,
        fixes: Variable,
        *,
        layers: Sequence[Any] = (),
        rate_effect: Any = None,
        allowed: Any = None,
    ) -> Variable:
        model = pm.modelcontext(None)
        tracks = _tracks_of(model, fixes)
        if not isinstance(layers, list | tuple):
            raise TypeError(f"layers is {layers!r}. Give a list of rasters, even of one.")
        effects = _checked_effects(model, fixes, len(layers), rate_effect)
        if not layers and allowed is None:
            raise ValueError("The Habitat has no raster. Give layers and rate_effect, or allowed.")
        setting = setting_for(fixes, checked_maps(tracks, layers, allowed))
        return add_habitat(name, fixes, setting, effects)

    @classmethod
    def dist(cls, inputs: HabitatInputs, **_: Any) -> Variable:
        """For PyMC's use: a `Habitat` exists only in a model."""
        return habitat_variable(inputs)

    def logp(value: Variable, *flat: Variable) -> Variable:
        require_steps(value, "a Habitat")
        inputs = HabitatInputs.regroup(flat)
        change = total(terms_given(value, inputs)) - total(terms_without_positions(inputs))
        return pt.where(pt.isnan(change), -np.inf, change)

    def support_point(rv: Variable, size: Variable, *flat: Variable) -> Variable:
        inputs = HabitatInputs.regroup(flat)
        seed = pm.DiscreteUniform.dist(0, 2**30)  # PyMC draws it afresh for each chain
        return RoughTrack()(seed, *flatten(inputs._replace(fixes=inputs.template)))


def add_habitat(name: str, fixes: Variable, setting: Setting, effects: Any) -> Variable:
    """Its arguments have been checked."""
    model, (template, path, parameters) = pm.modelcontext(None), fixes_rv.inputs_of(fixes)
    layout, maps = layout_of(fixes.owner.op.observed_tracks), setting.maps
    has_path = is_drawn_by(path, state_path.StatePathRV)
    rasters = {
        "layers": grids_of(maps.layers),
        "allowed": grids_of([] if maps.allowed is None else [maps.allowed]),
    }
    inputs = HabitatInputs(
        first_tracks=setting.first_tracks,
        fixes=fixes,
        template=template,
        is_noisy=layout.has_fix & ~setting.is_exact,
        path=path,
        effects=np.empty((0, 0)) if effects is None else effects,
        switching=state_path.inputs_of(path).switching
        if has_path
        else ONE_STATE.for_kernels(layout),
        parameters=parameters,
        **rasters,
    )
    with in_double_precision():
        habitat = Distribution.__new__(Habitat, name, inputs)
    mark_parents(habitat)
    parts = {
        f"{kind}_{field}": array
        for kind, grids in rasters.items()
        for field, array in grids._asdict().items()
        if len(grids.shapes)
    }
    about = {"kind": "Habitat", "fixes": fixes.name, "cautions": maps.cautions}
    record(model, habitat, about, {"rate_effect": effects, **parts})
    return habitat
