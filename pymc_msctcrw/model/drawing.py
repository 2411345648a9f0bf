"""Drawing a path, or a whole track, from arguments that are numbers."""

import numpy as np

from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.path_prior import draw_path
from ..kernels.tails import draw_weights
from ..tracks.layout import Layout
from .ctcrw_arguments import CTCRWArguments
from .fixes_rv import draw_fixes
from .path_arguments import PathArguments
from .state_path import LARGEST_CAPACITY, array_size


def simulated_path(
    rng: np.random.Generator,
    layout: Layout,
    of_path: PathArguments,
    max_switches: int | None = None,
) -> Floats:
    if of_path.n_states == 1:
        return np.zeros(len(layout.segments))
    if max_switches is None:
        expected = of_path.most_expected(layout)
        if expected > LARGEST_CAPACITY / 2:
            raise ValueError(
                f"rates would give up to {expected:.3g} switches, too many to hold. "
                "Check that they are per unit of time, or simulate a shorter track."
            )
        known = 0 if of_path.known_states is None else np.sum(of_path.known_states >= 0)
        max_switches = int(1.5 * expected + known * of_path.n_states) + 1000
    size, seed = array_size(layout, max_switches), draw_seed(rng)
    return draw_path(seed, size, of_path.for_kernels(layout))


def simulated_fixes(
    rng: np.random.Generator, layout: Layout, of_fixes: CTCRWArguments, path: Floats
) -> Floats:
    tails = of_fixes.errors.tails(layout)
    weights = draw_weights(draw_seed(rng), tails.df, tails.wild_share) if len(tails.df) else None
    return draw_fixes(rng, layout.xy, path, of_fixes.for_kernels(layout, weights))
