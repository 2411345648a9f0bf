"""Finding the runs of fixes that could be either wild or a real excursion."""

import numpy as np
import pymc as pm
from pytensor.graph.basic import Constant

from .._compat import Variable
from ..kernels.excursions import LONGEST_RUN, Excursions, RunChoice
from ..kernels.jit import Floats
from ..kernels.tails import Tails
from ..model import weights_rv
from ..model.graph import is_drawn_by
from ..model.ops import WeightedErrors

_REFIT = 12  # sweeps

# A run's chance of a try rises with its promise, and is half of the most at this promise.
_MOST_CHANCE, _HALF_PROMISE = 1 / LONGEST_RUN, 0.02

# What is granted to a run before it has been tried. Wild runs are few, and the excursion that
# could replace one is easily missed, so their tries count for less against them.
_FIRST_PROMISE, _WILD_TRY = 0.002, 0.02
_LEAST_CHANCE = 1e-4
_MOST_TRIES = 0.012  # in a sweep, for each row. They then take about a fifth of a cycle.


def weights_with_wild_fixes(model: pm.Model, error: Variable) -> Variable | None:
    """The free variable of these errors' weights, if any fix can be wild."""
    if not is_drawn_by(error, WeightedErrors):
        return None
    weights = error.owner.inputs[1]
    if weights not in model.free_RVs or not is_drawn_by(weights, weights_rv.WeightsRV):
        return None
    share = weights_rv.inputs_of(weights).wild_share
    return None if isinstance(share, Constant) and not share.data.any() else weights


class RunLearner:
    """Tuning tries every run a few times, and from then on mostly those that came close."""

    def __init__(self, n_rows: int) -> None:
        self._shape = n_rows, LONGEST_RUN
        self.reset()

    def reset(self) -> None:
        """None is tried at first, while the weights are still being given their start."""
        shape = self._shape
        self.runs = RunChoice(np.zeros(shape), np.zeros((*shape, 2)), np.zeros(shape))
        self._offered = np.zeros(shape)  # the tries there would be if every run could be tried
        self._sweeps = 0

    def excursions(self, weights: Floats, scale_matrices: Floats, tails: Tails) -> Excursions:
        return Excursions(weights, scale_matrices, tails, self.runs, np.empty(LONGEST_RUN + 1))

    def watch(self, sweeps: int) -> None:
        """Call it after so many sweeps of tuning."""
        self._sweeps += sweeps
        if self._sweeps >= _REFIT:
            self._offered += self._sweeps * self.runs.chances
            self._sweeps = 0
            self._fit()

    def _fit(self) -> None:
        chances, tries, total = self.runs
        trusted, wild = tries[..., 0], tries[..., 1]
        made, count = trusted + wild, 1 + trusted + _WILD_TRY * wild
        promise = total / (1 + made) + _FIRST_PROMISE / count**2
        wanted = np.maximum(_MOST_CHANCE * promise / (promise + _HALF_PROMISE), _LEAST_CHANCE)
        expected = np.vdot(wanted, (made + 0.5) / (self._offered + 0.5))
        chances[:] = wanted * min(1, max(_MOST_TRIES * len(wanted), 1) / expected)
