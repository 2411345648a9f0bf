"""MovementStep's proposals that need no gradient.

`draw` returns a candidate, and `log_hastings` then the log of its Hastings ratio.
"""

import math
from collections.abc import Callable

import numpy as np

from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.movement_proposals import SingleSteps, single_step
from ..kernels.target import Evaluation

_SIZING_ROUNDS, _RESTART_ROUNDS = 20, 50
_TARGET_ACCEPTANCE = 0.28
_FIRST_FIT = 100
_DEGREES_OF_FREEDOM = 8


class Symmetric:
    def log_hastings(self, there: Evaluation) -> float:
        return 0.0


class RandomWalk(Symmetric):
    """A Gaussian step. It first sizes each element alone, and then learns the covariance.

    The rule is robust adaptive Metropolis (Vihola 2012). It follows acceptance, so it learns the
    spread given the path, which on real tracks is far narrower than the spread of the draws.
    """

    def __init__(self, widths: Floats) -> None:
        self._factor, self._size, self._adaptations = np.diag(widths), len(widths), 0
        self.may_size = True
        self._measure()

    @property
    def is_sizing(self) -> bool:
        return self.may_size and self._adaptations < _SIZING_ROUNDS * self._size

    def _measure(self) -> None:
        self.scale = math.sqrt(np.vdot(self._factor, self._factor) / self._size)

    def draw(self, rng: np.random.Generator, here: Evaluation) -> Floats:
        self._normal = rng.standard_normal(self._size)
        if self.is_sizing:
            self._normal = np.sign(self._normal) * (
                np.arange(self._size) == self._adaptations % self._size
            )
        self._jump = self._factor @ self._normal
        return here.position + self._jump

    def reshape(self, factor: Floats) -> None:
        """Take this shape at the present volume, and adapt quickly again.

        The rule soon shrinks a direction that is too wide, but hardly notices a too narrow one.
        """
        log_ratio = np.linalg.slogdet(self._factor)[1] - np.linalg.slogdet(factor)[1]
        self._factor = factor * math.exp(log_ratio / self._size)
        self._adaptations = min(self._adaptations, _RESTART_ROUNDS * self._size)
        self._measure()

    def adapt(self, acceptance: float) -> None:
        """Stretch the proposal along the direction just tried, or shrink it."""
        if self.is_sizing:
            stretch = 4.0 ** (acceptance - 0.6)
        else:
            rounds = self._adaptations - (_SIZING_ROUNDS - 1) * self._size
            gain = min(1.0, self._size * rounds ** (-2 / 3))
            stretch = math.sqrt(1 + gain * (acceptance - _TARGET_ACCEPTANCE))
        direction = self._normal / (self._normal @ self._normal)
        self._factor += self._jump[:, None] * ((stretch - 1) * direction)
        self._measure()
        self._adaptations += 1


class SingleCoordinate(Symmetric):
    """A step of any size in one of the coordinates that the data hardly fix.

    Such a posterior is often a plateau that ends at a wall, as for the sigma of an animal at rest.
    Proposals that are tuned to its average curvature suit neither part.
    """

    def __init__(self, size: int) -> None:
        self.steps = SingleSteps(np.zeros(size), np.ones(size))

    def refit(self, spread: Floats) -> None:
        """`spread` is the root of the draws' covariance."""
        widths = np.linalg.norm(spread, axis=1)
        self.steps = SingleSteps(np.minimum(widths, 1) ** 2 / 2, widths)

    def is_due(self, rng: np.random.Generator) -> bool:
        return bool(rng.random() < self.steps.chances.sum())

    def draw(self, rng: np.random.Generator, here: Evaluation) -> Floats:
        return single_step(draw_seed(rng), self.steps, here.position)

    def adapt(self, acceptance: float) -> None:
        """There is nothing to tune."""


class OneCoordinate:
    """A Metropolis update of one coordinate. Its width follows the acceptance."""

    def __init__(self, place: int, width: float) -> None:
        self._place, self.width, self._adaptations = place, width, 0

    def run(
        self,
        rng: np.random.Generator,
        visit: Callable[[Floats], Evaluation],
        here: Evaluation,
        tune: bool,
    ) -> Evaluation:
        position = here.position.copy()
        position[self._place] += self.width * rng.standard_normal()
        there = visit(position)
        is_accepted = there.density > here.density - rng.standard_exponential()
        if tune:
            self._adaptations += 1
            self.width *= math.exp(2 * (is_accepted - _TARGET_ACCEPTANCE) / self._adaptations**0.5)
        return there if is_accepted else here


class DifferentialEvolution(Symmetric):
    """For tuning only: a multiple of the difference between two earlier draws.

    Where beta is large, only sigma / beta matters, so a poor start can lie far out on a narrow,
    level ridge. A random walk creeps along it, and would still be there when tuning ends.
    """

    def __init__(self, seen: list[Floats]) -> None:
        self._seen = seen

    def draw(self, rng: np.random.Generator, here: Evaluation) -> Floats:
        recent = len(self._seen) // 2
        first, second = (self._seen[recent + int(u * recent)] for u in rng.random(2))
        return here.position + 2 * rng.standard_normal() * (first - second)

    def adapt(self, acceptance: float) -> None:
        """There is nothing to tune."""


class IndependenceSampler:
    """A draw from a Student t fitted to the later half of the tuning draws, wherever the chain is.

    It pays when the path has little effect on the parameters.
    """

    def __init__(self, seen: list[Floats]) -> None:
        self._seen = seen
        self._next_fit, self._tried, self._total_acceptance = _FIRST_FIT, 0, 0.0
        self.is_fitted, self.acceptance = False, 0.0

    def refit_if_due(self) -> Floats | None:
        """Returns the root of the new covariance, if there is one."""
        if len(self._seen) < self._next_fit:
            return None
        self._next_fit *= 2
        return self.refit()

    def refit(self) -> Floats | None:
        if self._tried >= _FIRST_FIT // 2:
            self.acceptance = self._total_acceptance / self._tried
            self._tried, self._total_acceptance = 0, 0.0
        recent = np.array(self._seen[len(self._seen) // 2 :])
        if len(self._seen) < _FIRST_FIT or len(np.unique(recent, axis=0)) < 5 * recent.shape[1]:
            return None
        try:
            self._factor = np.linalg.cholesky(np.atleast_2d(np.cov(recent.T)))
        except np.linalg.LinAlgError:
            return None
        self._mean, self._whiten = recent.mean(axis=0), np.linalg.inv(self._factor)
        self.is_fitted = True
        return self._factor

    def _log_density(self, standardised: Floats) -> float:
        power = (_DEGREES_OF_FREEDOM + len(standardised)) / 2
        return -power * math.log1p(standardised @ standardised / _DEGREES_OF_FREEDOM)

    def draw(self, rng: np.random.Generator, here: Evaluation) -> Floats:
        spread = math.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM))
        new = spread * rng.standard_normal(len(here.position))
        old = self._whiten @ (here.position - self._mean)
        self._log_hastings = self._log_density(old) - self._log_density(new)
        return self._mean + self._factor @ new

    def log_hastings(self, there: Evaluation) -> float:
        return self._log_hastings

    def adapt(self, acceptance: float) -> None:
        self._tried, self._total_acceptance = self._tried + 1, self._total_acceptance + acceptance
