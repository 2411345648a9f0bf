"""What compiled cycles need of the public steps, without making it public."""

from typing import Any

from ..kernels.sweep import Counts
from .coordinates import Coordinates
from .mixture import Mixture
from .movement import MovementStep
from .path import PathStep
from .routes import SingleBlocks, Sweep
from .targets import GraphTarget, TapeTarget


def coordinates_of(step: MovementStep) -> Coordinates:
    return step._coordinates


def target_of(step: MovementStep) -> TapeTarget | GraphTarget:
    return step._target


def mixture_of(step: MovementStep) -> Mixture:
    return step._mixture


def movement_stats(step: MovementStep, acceptance: float, accepted: float) -> dict[str, Any]:
    return step._stats(acceptance, accepted)


def route_of(step: PathStep) -> Sweep | SingleBlocks:
    return step._route


def path_stats(step: PathStep, counts: Counts) -> dict[str, Any]:
    return step._stats(counts)
