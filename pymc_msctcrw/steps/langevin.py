"""MovementStep's proposal for densities that have a gradient."""

import math

import numpy as np

from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.movement_proposals import LangevinShape, langevin_draw, langevin_log_hastings
from ..kernels.target import Evaluation

_TARGET_ACCEPTANCE = 0.7
_LONGEST_STEP = 1.6
_MOST_ODDS = 19.0  # of h to 2 - h, along any axis
_FIRST_FIT = 50  # cycles. Each later fit has as many as all before it.
_NEAR = 30.0  # in log density. A point further down says little about the peak.


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values**exponent) @ vectors.T


class Langevin:
    """A draw from N(x + h C g, h (2 - h) C), where g is the gradient at x.

    If the density is Gaussian with covariance C, every such draw is accepted. h = 1 then gives
    an independent draw, and a larger h lands beyond the peak. That over-relaxation makes up for
    the path, which holds the peak near the old value. C is learnt from how the gradient changes
    within a call, so it is the covariance given the path.
    """

    def __init__(self, size: int) -> None:
        self._moves, self._gradient_changes = np.zeros((2, size, size))
        self._pairs, self._calls, self._next_fit, self._adaptations = 0, 0, _FIRST_FIT, 0
        self.step, self.is_fitted = 0.5, False
        self._axes, self._boost = np.eye(size), np.ones(size)

    def watch(self, here: Evaluation, there: Evaluation) -> None:
        if abs(there.density - here.density) < _NEAR:
            move, change = there.position - here.position, there.gradient - here.gradient
            if math.isfinite(weight := 1 / (1 + abs(move @ change))) and weight > 0:
                self._moves += weight * move[:, None] * move
                self._gradient_changes += weight * change[:, None] * change
                self._pairs += 1

    def refit_if_due(self) -> None:
        self._calls += 1
        if self._calls >= self._next_fit and self._pairs >= 4 * len(self._moves):
            self._fit()
            self._moves, self._gradient_changes = np.zeros((2, *self._moves.shape))
            self._pairs, self._next_fit = 0, 2 * self._calls

    def _fit(self) -> None:
        """A Gaussian has move = -C change, so C solves C changes C = moves."""
        with np.errstate(all="ignore"):
            unit = np.sqrt(np.diag(self._moves))
            units = np.outer(unit, unit)
            try:
                root = _power(self._moves / units, 0.5)
                changes = self._gradient_changes * units
                covariance = root @ _power(root @ changes @ root, -0.5) @ root
                factor = unit[:, None] * np.linalg.cholesky(covariance)
            except np.linalg.LinAlgError:
                return
        if np.isfinite(factor).all():
            self._axes, self._boost, self.is_fitted = factor, np.ones(len(factor)), True
            self._adaptations = min(self._adaptations, 20)

    def favour_slow_axes(self, spread: Floats) -> None:
        """Step further where the draws vary more than C. `spread` is their covariance's root."""
        if self.is_fitted:
            turn, ratios, _ = np.linalg.svd(np.linalg.solve(self._axes, spread))
            logs = np.log(np.maximum(ratios, 1))
            self._axes, self._boost = self._axes @ turn, np.exp(logs - logs.mean())

    def shape(self) -> LangevinShape:
        odds = np.minimum(self._boost * (self.step / (2 - self.step)), _MOST_ODDS)
        return LangevinShape(self._axes, odds)

    def draw(self, rng: np.random.Generator, here: Evaluation) -> Floats:
        self._shape, self._gradient = self.shape(), here.gradient
        candidate, self._jump = langevin_draw(
            draw_seed(rng), self._shape, 1.0, here.position, here.gradient
        )
        return candidate

    def log_hastings(self, there: Evaluation) -> float:
        return langevin_log_hastings(self._shape, 1.0, self._jump, self._gradient, there.gradient)

    def adapt(self, acceptance: float) -> None:
        self._adaptations += 1
        change = math.exp((acceptance - _TARGET_ACCEPTANCE) / math.sqrt(self._adaptations))
        self.step = min(self.step * change, _LONGEST_STEP)
