"""The steps' cycles in compiled code, with the proposals that the steps have tuned."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..kernels.cycles import Tuned, Unknowns, run_cycles
from ..kernels.generator import draw_seed
from ..kernels.gradient import Gradient, stored_gradient
from ..kernels.guided import no_guide
from ..kernels.kalman import stored_log_likelihood
from ..kernels.sweep import Counts, sweep
from ..kernels.target import Target
from ..kernels.weights import update_weights
from ..steps.evaluator import Point
from ..steps.jump import on_simplex_scale
from ..steps.movement import coordinates_of, mixture_of, movement_stats
from ..steps.path import path_stats, route_of
from ..steps.routes import Sweep
from .plain_model import PlainModel

WEIGHT_SHARE = 1.0


def _relaxation(cycles: int) -> float:
    """It speeds up a rate's mean but slows its spread, which matters less between distant draws."""
    return 0.9 * (1 - 0.7**cycles)


def _pointer_type(kernel: Any, *arguments: Any) -> Any:
    types = tuple(map(numba.typeof, arguments))
    kernel.compile(types)
    return numba.types.FunctionType(kernel.overloads[types].signature)


class CompiledCycles:
    def __init__(self, model: PlainModel) -> None:
        self._model, self._steps = model, model.steps
        self._coordinates = coordinates_of(model.steps.movement)
        self._unguided = no_guide(model.switching.rates.shape[1])
        self._link()

    def _link(self) -> None:
        """Make the views and find the machine code, neither of which survives pickling."""
        model, steps = self._model, self._steps
        xy, parameters, path = model.xy, model.parameters, np.empty(0)
        arrays = [*(getattr(parameters, n) for n in Gradient._fields), model.errors.coefficients]
        self._target = Target(
            model.tape,
            model.log_prior,
            tuple(array.reshape(-1) for array in arrays),
            model.registers,
            self._coordinates.ridges,
            model.errors,
            model.tails,
            xy,
            parameters,
        )
        calls = [
            (stored_log_likelihood, xy, path, parameters),
            (stored_gradient, xy, path, parameters),
            steps.path and (sweep, 0, 0, path, xy, self._unguided, model.switching, parameters),
            steps.weights and (update_weights, 0, path, path, xy, model.tails, parameters),
        ]
        self._kernels = [call[0] if call else None for call in calls]
        pointers = [_pointer_type(*call) if call else numba.types.none for call in calls]
        arguments = self._arguments(0, 1, self._blank_unknowns())
        self._run: Callable[..., Any] = run_cycles.compile(  # type: ignore[attr-defined]
            (*map(numba.typeof, arguments), *pointers)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self._model}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(state["model"])  # type: ignore[misc]

    @property
    def is_ready(self) -> bool:
        """Whether tuning has got far enough."""
        return mixture_of(self._steps.movement).langevin.is_fitted

    def _blank_unknowns(self) -> Unknowns:
        priors = self._model.priors
        return Unknowns(
            position=np.empty(0),
            path=np.zeros(len(self._model.parameters.segments)),
            weights=np.empty(0),
            log_rates=np.empty(priors.rate_shape.shape),
            log_jump_probs=np.empty(priors.jump_concentration.shape),
            wild_log_odds=np.empty(len(priors.wild_counts) // 2),
        )

    def _unknowns(self, point: Point) -> Unknowns:
        """Jump probabilities and the wild share are drawn before they are used."""
        blank, steps = self._blank_unknowns(), self._steps
        given = {"path": steps.path, "weights": steps.weights}
        copies = {field: point[step.key].copy() for field, step in given.items() if step}
        if steps.rates:
            blank.log_rates[:] = point[steps.rates.key]
        return blank._replace(position=self._coordinates.position_of(point), **copies)

    def _moved(self, point: Point, now: Unknowns) -> Point:
        point, steps = self._coordinates.moved(point, now.position), self._steps
        for step, value in (
            (steps.path, now.path),
            (steps.weights, now.weights),
            (steps.rates, now.log_rates),
            (steps.jumps, steps.jumps and on_simplex_scale(now.log_jump_probs)),
            (steps.wild_share, now.wild_log_odds),
        ):
            if step is not None:
                point[step.key] = np.reshape(value, point[step.key].shape)
        return point

    def _arguments(self, seed: int, count: int, now: Unknowns) -> tuple[Any, ...]:
        mixture, guide, sweeps = mixture_of(self._steps.movement), self._unguided, 0
        if self._steps.path and isinstance(route := route_of(self._steps.path), Sweep):
            guide, sweeps = route.learner.guide, route.repeats
        tuned = Tuned(
            mixture.langevin.shape(),
            mixture.langevin_steps,
            mixture.single.steps,
            guide,
            sweeps,
            _relaxation(count),
            WEIGHT_SHARE,
        )
        return seed, count, now, tuned, self._target, self._model.priors, self._model.switching

    def __call__(self, point: Point, count: int) -> tuple[Point, dict[Any, dict[str, Any]]]:
        """The point after `count` cycles, and the statistics of the steps that have any."""
        movement, path, now = self._steps.movement, self._steps.path, self._unknowns(point)
        arguments = self._arguments(draw_seed(movement.rng), count, now)
        acceptance, accepted, *counts = self._run(*arguments, *self._kernels)
        if movement.tune:
            mixture_of(movement).langevin.adapt(acceptance)
        stats = {movement: movement_stats(movement, acceptance, accepted)}
        if path is not None:
            stats[path] = path_stats(path, Counts(*counts))
        return self._moved(point, now), stats
