"""Running the particle filter on checked parameters."""

import numpy as np

from ..kernels.jit import Floats
from ..kernels.particles import LOG_FIX, LOG_REST, filter_particles
from ..tracks.layout import Layout
from .ctcrw_arguments import CTCRWArguments
from .path_arguments import PathArguments
from .values import require_count

MOST_PARTICLES = 10_000_000
_MOST_SWITCHES = 2e9  # over all particles: some minutes of work


def run_filter(
    layout: Layout,
    of_fixes: CTCRWArguments,
    of_path: PathArguments,
    particles: int,
    seed: int,
    table: Floats | None = None,
    quantiles: bool = False,
    effort: Floats | float = 1.0,
) -> Floats:
    """The result of `filter_particles`.

    `table` is more evidence, (rows, states). `effort` multiplies the particles in each row.
    """
    require_count(particles, "particles", 1, MOST_PARTICLES)
    if (count := of_path.most_expected(layout)) * particles > _MOST_SWITCHES:
        raise ValueError(
            f"rates would give each of the {particles} particles up to {count:.3g} switches, too "
            "many to follow. Check that the rates are per unit of time, or use fewer particles."
        )
    switching = of_path.for_kernels(layout, table)
    sizes = np.ceil(np.full(len(layout.time), particles) * effort).astype(np.int64)
    tails, parameters = of_fixes.errors.tails(layout), of_fixes.for_kernels(layout)
    return filter_particles(seed, sizes, quantiles, layout.xy, tails, switching, parameters)


def total_log_likelihood(filtered: Floats) -> float:
    return float(np.nansum(filtered[:, [LOG_FIX, LOG_REST]]))
