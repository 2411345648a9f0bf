"""The steps' cycles in compiled code, with the proposals that the steps have tuned."""

from typing import Any

import numpy as np

from ..kernels.cycles import Tuned, Unknowns, run_cycles
from ..kernels.excursions import Excursions
from ..kernels.generator import draw_seed
from ..kernels.guided import no_guide
from ..kernels.jit import Floats
from ..kernels.joint import JointShape
from ..kernels.linking import address_of
from ..kernels.sweep import Counts, sweep
from ..kernels.weights import update_weights
from ..steps.evaluator import Point
from ..steps.inside import coordinates_of, mixture_of, movement_stats, path_stats
from ..steps.jump import from_simplex_scale, on_simplex_scale
from .plain_model import PlainModel

_FIRST_STRETCH = 0.05
_GAPS_FOR_A_STRETCH = 5  # with fewer switches than one in this many, the joint move is rarer
_USEFUL_SHIFT = 0.3  # of the parameters for each unit of the shift. With less, it too is rarer.


def _relaxation(cycles: int) -> float:
    """It speeds up a rate's mean but slows its spread, which matters less between distant draws."""
    return 0.9 * (1 - 0.7**cycles)


class CompiledCycles:
    def __init__(self, model: PlainModel) -> None:
        self._model, self._steps = model, model.steps
        self._coordinates = coordinates_of(model.steps.movement)
        self._unguided = no_guide(model.switching.rates.shape[1])
        self.reset_tuning()
        self._link()
        self._run(0, 0, self._blank_unknowns())  # compiles, so that forked workers need not

    def _link(self) -> None:
        """Find the machine code, which another process has elsewhere."""
        model, steps, target = self._model, self._steps, self._model.on_tape.target
        xy, parameters, path = target.xy, target.parameters, np.empty(0)
        excursions = self._excursions(path)
        of_sweep = 0, 0, path, xy, self._unguided, model.switching, parameters, excursions
        of_weights = 0, path, path, xy, model.tails, parameters
        self._addresses = (
            steps.path and address_of(sweep, *of_sweep),
            steps.weights and address_of(update_weights, *of_weights),
        )

    def _excursions(self, weights: Floats) -> Excursions | None:
        model = self._model
        if model.sweep is None or (learner := model.sweep.run_learner) is None:
            return None
        room = np.empty(model.on_tape.target.parameters.error.shape)
        return learner.excursions(weights, room, model.tails)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link()

    def reset_tuning(self) -> None:
        """The stretches, and one shift. With two states, one stretch serves for both."""
        n_states, size = self._model.switching.rates.shape[1], sum(self._coordinates.sizes)
        count, self._adaptations = (1 if n_states == 2 else n_states) + 1, 0
        self._joint = JointShape(np.full(count, _FIRST_STRETCH), np.zeros((count, size)), 0.0)

    @property
    def is_ready(self) -> bool:
        """Whether tuning has got far enough."""
        return mixture_of(self._steps.movement).langevin.is_fitted

    def _blank_unknowns(self) -> Unknowns:
        priors, regression = self._model.priors, self._model.regression
        return Unknowns(
            position=np.empty(0),
            path=np.empty(0),
            weights=np.empty(0),
            log_rates=np.empty(priors.rate_shape.shape),
            log_jump_probs=np.empty(priors.jump_concentration.shape),
            wild_log_odds=np.empty(len(priors.wild_counts) // 2),
            effects=np.zeros((0, 0, 0) if regression is None else regression.mean.shape),
        )

    def _unknowns(self, point: Point) -> Unknowns:
        """The wild share is drawn before it is used."""
        blank, steps = self._blank_unknowns(), self._steps
        path, weights = self._model.on_tape.path_and_weights(point)
        if steps.rates:
            blank.log_rates[:] = point[steps.rates.key]
        if steps.jumps:
            blank.log_jump_probs[:] = from_simplex_scale(point[steps.jumps.key])
        if steps.effects:
            blank.effects[:] = point[steps.effects.key].reshape(blank.effects.shape)
        position = self._coordinates.position_of(point)
        return blank._replace(position=position, path=path.copy(), weights=weights.copy())

    def _moved(self, point: Point, now: Unknowns) -> Point:
        point, steps = self._coordinates.moved(point, now.position), self._steps
        for step, value in (
            (steps.path, now.path),
            (steps.weights, now.weights),
            (steps.rates, now.log_rates),
            (steps.jumps, steps.jumps and on_simplex_scale(now.log_jump_probs)),
            (steps.wild_share, now.wild_log_odds),
            (steps.effects, now.effects),
        ):
            if step is not None:
                old = point[step.key]
                point[step.key] = np.asarray(value, old.dtype).reshape(old.shape)
        return point

    def _run(self, seed: int, count: int, now: Unknowns) -> tuple[Any, ...]:
        model, mixture, guide = self._model, mixture_of(self._steps.movement), self._unguided
        joint, stretches = self._joint, 0.0
        usefulness = float(np.linalg.norm(joint.directions[-1])) / _USEFUL_SHIFT
        if model.sweep is not None:
            guide = model.sweep.learner.guide
            stretches = min(_GAPS_FOR_A_STRETCH * model.sweep.learner.switches_per_row, 1.0)
            stretches *= max(guide.tries / 2, 1)  # to keep up with the path
        if self._steps.movement.tune:
            self._adaptations += count
            joint = joint._replace(gain=min(0.5, 2 * (1 + self._adaptations) ** -0.5))
            usefulness = max(usefulness, 0.5)
        tuned = Tuned(
            mixture.langevin.shape(),
            mixture.langevin_steps,
            mixture.single.steps,
            joint,
            stretches,
            stretches * min(usefulness, 1.0) ** 2,
            guide,
            _relaxation(count),
        )
        return run_cycles(
            seed,
            count,
            now,
            tuned,
            model.on_tape.target,
            model.priors,
            model.switching,
            model.tails,
            model.regression,
            self._excursions(now.weights),
            *self._addresses,
        )

    def __call__(self, point: Point, count: int) -> tuple[Point, dict[Any, dict[str, Any]]]:
        """The point after `count` cycles, and the statistics of the steps that have any."""
        movement, path, now = self._steps.movement, self._steps.path, self._unknowns(point)
        (tried, chances, accepted), *counts = self._run(draw_seed(movement.rng), count, now)
        if movement.tune and tried:
            mixture_of(movement).langevin.adapt(chances / tried)
        if movement.tune and self._model.sweep is not None:
            self._model.sweep.tally(count, Counts(*counts))
        tried = max(tried, 1)
        stats: dict[Any, dict[str, Any]] = {
            movement: movement_stats(movement, chances / tried, accepted / tried)
        }
        if path is not None:
            stats[path] = path_stats(path, Counts(*counts))
        return self._moved(point, now), stats
