"""Finding draws in which the same states have other labels."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..kernels.jit import Floats, Ints
from ..kernels.transition import rms_displacement, size_of
from .trace import Fit

LEAST_MATCHED, _DRAWS = 20, 400
_DISTINCT = 6.0  # SDs between two states. Nearer ones overlap, and no draw can be called switched.


def _features(fit: Fit) -> Floats:
    """(animals, draws, states, features): how far a state goes in one gap and ten; its forces."""
    chosen = tuple(np.transpose(fit.thinned(_DRAWS)))

    def by_animal(values: Floats) -> Floats:
        return values.swapaxes(0, 1) if values.ndim == 3 else values[None]

    beta, sigma = (fit.argument(part)[chosen] for part in ("beta", "sigma"))
    beta, sigma = (by_animal(size_of(v) if v.ndim > 3 else v) for v in (beta, sigma))
    interval = np.nan_to_num(fit.layout.median_interval(), nan=1.0)
    features = [np.log(rms_displacement(beta, sigma, gaps * interval)) for gaps in (1, 10)]
    for part, axis in itertools.product(filter(fit.has, ("drift", "centre")), (0, 1)):
        features.append(by_animal(fit.argument(part)[chosen][..., axis]))
    return np.stack(np.broadcast_arrays(*features), axis=-1)


def switched_share(fit: Fit) -> float:
    """The share of the draws in which two clearly distinct states have each other's place.

    If the animals have their own parameters, it is the largest share for any of them.
    """
    return max(map(_switched_share, _features(fit)))


def match_states(features: Floats) -> tuple[Ints, Floats, Floats]:
    """From (draws, states, features): which of each draw's states is at each of a set of centres.

    Also the centres, and the distance in SDs between each pair of them.
    """
    # As in k-means: match each draw's states to the centres, move the centres, and repeat.
    centres = np.broadcast_to(features[len(features) // 2], features.shape[1:])
    spread = np.broadcast_to(features.std(axis=(0, 1)) + 1e-12, centres.shape)
    for _ in range(4):
        costs = (((features[:, None] - centres[:, None]) / spread[:, None]) ** 2).sum(axis=-1)
        orders = np.array([linear_sum_assignment(cost)[1] for cost in costs])
        matched = np.take_along_axis(features, orders[..., None], axis=1)
        centres, spread = matched.mean(axis=0), matched.std(axis=0) + 1e-12

    distance = np.abs(centres[:, None] - centres) / np.hypot(spread[:, None], spread)
    return orders, centres, distance.max(axis=-1)


def _switched_share(features: Floats) -> float:
    if len(features) < LEAST_MATCHED or not np.isfinite(features).all():
        return 0.0
    orders, centres, distance = match_states(features)
    distinct = distance > _DISTINCT
    kinds, counts = np.unique(orders, axis=0, return_counts=True)
    usual_place = np.argsort(kinds[counts.argmax()])
    return float(distinct[np.arange(len(centres)), usual_place[orders]].any(axis=1).mean())
