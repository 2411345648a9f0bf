"""Which of its proposals MovementStep makes, and when each is fitted again."""

import math
from collections.abc import Callable

import numpy as np

from ..kernels.jit import Floats
from ..kernels.target import Evaluation
from .langevin import Langevin
from .proposals import DifferentialEvolution, IndependenceSampler, RandomWalk, SingleCoordinate

AnyProposal = RandomWalk | IndependenceSampler | DifferentialEvolution | Langevin | SingleCoordinate

_LONG_STEP = 0.7  # one Langevin step this long is enough for a cycle
_OTHERS_SHARE, _OTHERS_WHILE_TUNING = 0.15, 0.5  # of such cycles, which try the others too


class Mixture:
    def __init__(self, first_widths: Floats, moves: int) -> None:
        self._size, self._moves = len(first_widths), moves
        self.seen: list[Floats] = []
        self.walk = RandomWalk(first_widths)
        self.langevin = Langevin(self._size)
        self.single = SingleCoordinate(self._size)
        self.independence = IndependenceSampler(self.seen)
        self._evolution = DifferentialEvolution(self.seen)

    @property
    def langevin_steps(self) -> int:
        return 1 if self.langevin.step > _LONG_STEP else (self._moves + 1) // 2

    def plan(self, rng: np.random.Generator, tune: bool) -> list[AnyProposal]:
        """A cycle's proposals. The best kind that works does most of the moving."""
        if self.walk.is_sizing:
            return [self.walk] * self._size
        independence = self.independence
        worth_trying = independence.is_fitted if tune else independence.acceptance > 0.1
        without_gradient: list[AnyProposal] = [self.walk]
        without_gradient += [independence] * worth_trying + [self._evolution] * tune
        single = [self.single] * self.single.is_due(rng)
        if self.langevin.is_fitted:
            share = _OTHERS_WHILE_TUNING if tune else _OTHERS_SHARE
            extra = self.langevin.step <= _LONG_STEP or rng.random() < share
            return [*[self.langevin] * self.langevin_steps, *without_gradient * extra, *single]
        if independence.acceptance > 0.4:
            return [independence, *without_gradient, *single]
        return [*[self.walk] * (self._moves - 1), *without_gradient, *single]

    def run(
        self,
        rng: np.random.Generator,
        visit: Callable[[Floats], Evaluation],
        here: Evaluation,
        tune: bool,
    ) -> tuple[Evaluation, float, float]:
        """Where a cycle ends, its mean chance of acceptance, and the share accepted."""
        proposals, total, accepted = self.plan(rng, tune), 0.0, 0
        for proposal in proposals:
            with np.errstate(all="ignore"):
                there = visit(proposal.draw(rng, here))
                log_ratio = there.density - here.density + proposal.log_hastings(there)
                if tune and len(here.gradient):
                    self.langevin.watch(here, there)
            acceptance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
            if rng.random() < acceptance:
                here, accepted = there, accepted + 1
            total += acceptance
            if tune:
                proposal.adapt(acceptance)
        if tune:
            self.watch(here.position)
        return here, total / len(proposals), accepted / len(proposals)

    def watch(self, position: Floats) -> None:
        """Where a tuning cycle ended."""
        self.seen.append(position)
        self.langevin.refit_if_due()
        if (factor := self.independence.refit_if_due()) is not None:
            self.walk.reshape(factor)
            self.langevin.favour_slow_axes(factor)
            self.single.refit(factor)

    def finish(self) -> None:
        if (factor := self.independence.refit()) is not None:
            self.single.refit(factor)
        self.walk.may_size = False
