"""The likelihood with the path integrated out, with no PyMC model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.generator import draw_seed
from ..model.exact_fixes import check_exact_fixes
from ..model.particle_filter import run_filter, total_log_likelihood
from ..tracks.inside import layout_of, require_tracks
from ..tracks.tracks import Tracks
from .arguments import numeric_arguments


def marginal_log_likelihood(
    tracks: Tracks,
    beta: ArrayLike,
    sigma: ArrayLike,
    rates: ArrayLike | None,
    jump_probs: ArrayLike | None = None,
    *,
    particles: int = 4000,
    random_seed: Any = None,
    **options: Any,
) -> float:
    """The log density of the fixes given the parameters, with the path integrated out.

    It comes from a particle filter, so with several states or with `error_df` it is random:
    compare a few seeds. Its SD falls as one over the root of `particles`, and it is low by about
    half its variance.

    Parameters
    ----------
    tracks : Tracks
        From `read_tracks`, `Tracks.from_arrays` or `simulate`.
    beta, sigma, rates, jump_probs : array
        As in `CTCRW` and `StatePath`. With one state, `rates` may be None.
    particles : int
        The size of the particle filter.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    **options
        Those of `CTCRW` and `StatePath`. `known_states` count as data, so the result is then the
        joint density of them and the fixes.

    Returns
    -------
    float
        -inf for a negative `beta`, `sigma` or error.
    """
    layout = layout_of(require_tracks(tracks, "tracks"))
    of_fixes, of_path = numeric_arguments(tracks, beta, sigma, rates, jump_probs, options)
    check_exact_fixes(tracks, of_fixes.errors)
    seed = draw_seed(np.random.default_rng(random_seed))
    return total_log_likelihood(run_filter(layout, of_fixes, of_path, particles, seed))
