"""The step methods, registered so that a bare `pm.sample()` picks them."""

import pymc as pm
from pymc.step_methods import STEP_METHODS

from .base import ModelStep
from .effects import EffectStep
from .fixes import FixesStep
from .habitat import HabitatStep
from .jump import JumpStep
from .movement import MovementStep
from .nuts import NUTS
from .path import PathStep
from .rate import RateStep
from .weights import WeightStep
from .wild_share import WildShareStep

__all__ = ["JumpStep", "MovementStep", "PathStep", "RateStep"]

# Among equal claims the earlier step wins.
OUR_STEPS: list[type[ModelStep]] = [
    PathStep,
    FixesStep,
    WeightStep,
    HabitatStep,
    RateStep,
    JumpStep,
    EffectStep,
    WildShareStep,
    MovementStep,
]

STEP_METHODS.extend(OUR_STEPS)  # in place, because PyMC holds this very list
STEP_METHODS.insert(STEP_METHODS.index(pm.NUTS), NUTS)
