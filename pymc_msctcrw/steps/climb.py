"""Bringing a start that lies far out in the tail up to the nearest peak, before tuning.

On a steep slope half of all proposals fail whatever their size, so tuning there would shrink them.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ..kernels.jit import Floats
from ..kernels.target import Evaluation

_MOST_ITERATIONS, _MOST_SEARCHES = 60, 3
_FAR = 20.0  # in log density, besides 2 for each number. A nearer start is left where it is.


def _search(visit: Callable[[Floats], Evaluation], start: Evaluation, units: Floats) -> Evaluation:
    best, has_gradient = start, len(start.gradient) > 0

    def depth(offset: Floats) -> float | tuple[float, Floats]:
        """On a log scale below the start, so that one wild trial does not wreck the search."""
        nonlocal best
        evaluation = visit(start.position + units * offset)
        best = max(best, evaluation, key=lambda each: each.density)
        loss = min(start.density - evaluation.density, 1e300)
        value, slope = (loss, 1.0) if loss < 0 else (math.log1p(loss), 1 / (1 + loss))
        return (
            (value, -slope * units * np.nan_to_num(evaluation.gradient)) if has_gradient else value
        )

    if math.isfinite(start.density):
        options = {"maxiter": _MOST_ITERATIONS}
        with np.errstate(all="ignore"):
            minimize(
                depth, np.zeros(len(units)), jac=has_gradient, method="L-BFGS-B", options=options
            )
    return best if best.density > start.density + _FAR + 2 * len(units) else start


def climb(visit: Callable[[Floats], Evaluation], start: Evaluation, units: Floats) -> Evaluation:
    """A search ends when it gains little beside its gain so far, so a long one is repeated."""
    for _ in range(_MOST_SEARCHES):
        earlier, start = start, _search(visit, start, units)
        if start is earlier:
            break
    return start
