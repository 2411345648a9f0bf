"""Readying a model for sampling after PyMC has transformed it.

`freeze_dims_and_data` and `pm.do` make new variables, which lack the marks that choose their steps,
and pruning removes what the results are read from.
"""

from weakref import WeakKeyDictionary

import pymc as pm
import pytensor.tensor as pt

from . import ctcrw, habitat, state_path
from .fixes_rv import CTCRWRV
from .graph import is_drawn_by
from .habitat_rv import HabitatRV, habitat_in
from .record import SEPARATOR, restore

_SIZE_WHEN_REPAIRED: WeakKeyDictionary[pm.Model, int] = WeakKeyDictionary()


def _require_no_lost_habitat(model: pm.Model) -> None:
    for name, variable in model.root.named_vars.items():
        owner, _, part = name.rpartition(SEPARATOR)
        if part in ("layers_values", "allowed_values") and isinstance(variable, pt.TensorConstant):
            raise ValueError(
                f"pm.do has replaced the Habitat {owner!r}, and so removed its rasters from the "
                "model. If the true positions are known, fit them as fixes with no error."
            )


def repair(model: pm.Model) -> None:
    """Changes the model in place, but never its density, and leaves other models alone."""
    if _SIZE_WHEN_REPAIRED.get(model) == len(model.named_vars):
        return
    if habitat_in(model) is None:
        _require_no_lost_habitat(model)
    for variable in model.basic_RVs:
        restore(model, variable)
        if is_drawn_by(variable, state_path.StatePathRV):
            state_path.mark_parents(variable)
        elif is_drawn_by(variable, CTCRWRV):
            ctcrw.mark_parents(variable)
        elif is_drawn_by(variable, HabitatRV):
            habitat.mark_parents(variable)
    _SIZE_WHEN_REPAIRED[model] = len(model.named_vars)
