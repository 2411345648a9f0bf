"""The Gibbs step for switching rates."""

import numpy as np
from pymc.logprob.transforms import LogTransform
from pytensor.tensor.random.basic import GammaRV

from .._compat import Variable
from ..kernels.conjugate import update_rates
from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..model.graph import is_drawn_by
from ..model.roles import has_role
from .conjugate import SwitchingStep
from .evaluator import Point


class RateStep(SwitchingStep):
    """Draws Gamma(alpha, beta) rates from Gamma(alpha + exits, beta + time in the state).

    It counts exits, not bouts: a segment's last bout has not ended. Time is weighted by any
    `rate_factor`. Draws below exp(-300), which only an alpha under about 0.03 gives, are rounded
    up to it.

    Parameters
    ----------
    vars : list, optional
        `pm.Gamma` variables that are the `rates` of a `StatePath` and enter nothing else.
    """

    name = "rate_step"
    role = "rates"
    default_transform = LogTransform

    @staticmethod
    def claims(variable: Variable) -> bool:
        return has_role(variable, "rates") and is_drawn_by(variable, GammaRV)

    def draw(
        self, rng: np.random.Generator, point: Point, totals: Floats, *prior: Floats
    ) -> Floats:
        alpha, scale = prior
        logs = np.zeros(alpha.shape)
        update_rates(draw_seed(rng), logs, totals, alpha, scale, 0.0)
        return logs
