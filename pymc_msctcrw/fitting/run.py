"""The course of one fit: the pilots, and then rounds of sampling in the best mode."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from .._compat import Trace
from ..model.habitat import setting_for
from ..model.state_path import LARGEST_CAPACITY, array_size, default_max_switches
from ..results.trace import Fit
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks
from .by_speed import measure_errors, speed_priors
from .checkpoint import Checkpoint, Progress
from .earlier_draws import part_of
from .habitat import add_to
from .model import Choices, build_model, for_each_animal
from .modes import find_modes
from .pilot_starts import varied_start
from .priors import scaled_priors
from .rounds import Outcome, Rounds
from .stages import Stages
from .time_limit import TimeLimit

_MOST_GROWTH = 64


class Lengths(NamedTuple):
    pilots: int
    chains: int
    tune: int
    draws: int | None  # None is until the chains converge
    thin: int | None  # None is automatic


class Run:
    progress: Progress
    stages: Stages

    def __init__(
        self,
        tracks: Tracks,
        choices: Choices,
        lengths: Lengths,
        time_limit: TimeLimit,
        checkpoint: Checkpoint,
        options: dict[str, Any],
        recorded: dict[str, Any],
    ) -> None:
        """`options` are for `pm.sample`. Every trace gets `recorded` among its settings."""
        self._tracks, self._choices, self._lengths = tracks, choices, lengths
        self._time_limit, self._checkpoint, self._options = time_limit, checkpoint, options
        self.priors = scaled_priors(tracks, choices.robust).adding(choices.covariates.priors())
        if choices.habitat is not None:  # now, so that any fault is found before the pilots
            fixes = build_model(tracks, self.priors, choices, None, False)["fixes"]
            self._setting = setting_for(fixes, choices.habitat.maps)
            self.priors = self.priors.adding(choices.habitat.priors())
        self._limit = min(_MOST_GROWTH * default_max_switches(layout_of(tracks)), LARGEST_CAPACITY)
        self._rng = np.random.default_rng()
        self._settings = {
            "errors": "robust" if choices.robust else "stated",
            "states_by": "speed" if choices.by_speed else "movement",
            **recorded,
        }

    def _stages(self, model: pm.Model, is_last: bool = False) -> Stages:
        """The runs before partial pooling have no NUTS, and would refuse its options."""
        unused = ("target_accept", "nuts") if self._choices.partial and not is_last else ()
        options = {name: value for name, value in self._options.items() if name not in unused}
        return Stages(
            model, self.priors.interval, self._rng, self._time_limit, options, self._settings
        )

    def _prepare(self, is_last: bool) -> Stages:
        choices, capacity = self._choices, self.progress.capacity
        model = build_model(
            self._tracks, self.priors, choices, capacity, is_last and choices.partial
        )
        if is_last and choices.habitat is not None:
            add_to(model, choices.habitat, self._setting)
        return self._stages(model, is_last)

    def _keep(self, fit: Fit, rounds: int) -> None:
        self.progress = self.progress._replace(
            generator=dict(self._rng.bit_generator.state),
            cycle_seconds=self._time_limit.cycle_seconds,
            rounds=rounds,
        )
        self._checkpoint.write(fit.idata, self.progress)

    def _needs_room(self, fit: Fit) -> bool:
        return bool(fit.full_paths) and self.progress.capacity < self._limit

    def _find_modes(self, stages: Stages) -> Fit:
        layout, choices = layout_of(self._tracks), self._choices
        size, pilots = array_size(layout, self.progress.capacity), range(self._lengths.pilots)
        fit = stages.run_pilots(
            [varied_start(self._rng, i, layout, self.priors, choices, size) for i in pilots]
        )
        if not self._needs_room(fit):
            modes = find_modes(self._rng, fit, self.priors)
            described = [mode.describe() for mode in modes]
            self.progress = self.progress._replace(modes=described, pilots=modes[0].pilots)
            self._keep(fit, rounds=0)
        return fit

    def _settled(self, fit: Fit) -> Fit:
        """The later half of a round, less any chains that it shows to be in a lower mode."""
        later = part_of(fit, draw=slice(fit.shape[1] // 2, None))
        if self._choices.has_last_model:  # which the modes' scores do not suit
            return later
        best, *rest = find_modes(self._rng, later, self.priors)
        if not (lower := [mode for mode in rest if mode.is_clearly_below(best)]):
            return later
        described = [mode.describe() for mode in (best, *lower)] + self.progress.modes[1:]
        self.progress = self.progress._replace(modes=described)
        dropped = {chain for mode in lower for chain in mode.pilots}
        return part_of(later, chain=sorted(set(range(fit.shape[0])) - dropped))

    def _sample(self, stages: Stages, fit: Fit) -> Outcome:
        """From the pilots' draws, or from those of the rounds so far."""
        _, chains, tune, draws, thin = self._lengths
        starts = []
        if self.progress.rounds == 0:
            starts = stages.continuations(fit, self.progress.pilots, chains)
        if self._choices.partial:
            starts = [for_each_animal(s, layout_of(self._tracks).n_animals) for s in starts]
        if self._choices.has_last_model:
            stages = self._prepare(is_last=True)
            starts = starts and stages.settle(starts)
        stages.announce(f"Sampling {chains} chains")
        rounds = Rounds(stages, tune, thin, self._keep, self.progress.rounds)
        if draws is None:
            return rounds.until_converged(starts or fit, self._settled)
        return rounds.as_asked(starts or fit, draws, in_parts=self._checkpoint.file is not None)

    def _finish(self, earlier: Trace | None) -> Outcome:
        if self._choices.by_speed:
            self.priors = speed_priors(self.priors, self.progress.error_sizes)
        while True:
            self.stages = stages = self._prepare(is_last=False)
            if earlier is None:
                fit = self._find_modes(stages)
            else:
                fit = stages.open(earlier)
                stages.announce(f"Going on from {self._checkpoint.file}")
            if not self._needs_room(fit):
                outcome = self._sample(stages, fit)
                if outcome.interrupted or not self._needs_room(outcome.fit):
                    return outcome
            least = default_max_switches(layout_of(self._tracks))
            capacity = min(max(4 * self.progress.capacity, least), self._limit)
            earlier, self.progress = None, self.progress._replace(capacity=capacity)
            stages.announce(
                f"The path's array was full: starting again with max_switches={capacity}"
            )

    def start(self, random_seed: int, capacity: int) -> Outcome:
        self._rng, sizes = np.random.default_rng(random_seed), {}
        if self._choices.by_speed:
            sizes = measure_errors(self._tracks, self.priors, self._choices, self._stages)
        self.progress = Progress(random_seed, {}, sizes, capacity, [], [], 0.0, 0)
        return self._finish(None)

    def resume(self, idata: Trace, progress: Progress) -> Outcome:
        self.progress, self._time_limit.cycle_seconds = progress, progress.cycle_seconds
        self._rng.bit_generator.state = progress.generator
        return self._finish(idata)
