"""The step methods, registered so that a bare `pm.sample()` picks them."""

from pymc.step_methods import STEP_METHODS

from .fixes import FixesStep
from .jump import JumpStep
from .movement import MovementStep
from .path import PathStep
from .rate import RateStep

__all__ = ["JumpStep", "MovementStep", "PathStep", "RateStep"]

# In place, because PyMC holds this very list. Among equal claims the earlier step wins.
STEP_METHODS.extend([PathStep, FixesStep, RateStep, JumpStep, MovementStep])
