"""The first tuning cycles, which settle which state gets which label.

The default start gives state 0 the slowest fixes. If the starting beta and sigma say otherwise,
the labels are changed to agree, or the data would outvote the priors and swap the states. The path
is then held still for a while, so that poor starting parameters fit it and not the reverse.
"""

from typing import NamedTuple

import numpy as np
import pymc as pm

from .._compat import Variable
from ..kernels.jit import Floats
from ..kernels.paths import relabel
from ..kernels.transition import rms_displacement, size_of
from ..model import ctcrw
from ..model.graph import is_drawn_by
from .evaluator import Evaluator, Point

_HELD_CYCLES = 30


class Opening(NamedTuple):
    default_path: Floats
    relabelled: Floats
    held_cycles: int


def plan_opening(model: pm.Model, path: Variable, start: Point) -> Opening:
    default = model.initial_point(random_seed=0)
    default_path = default[model.rvs_to_values[path].name]
    for fixes in model.basic_RVs:
        if is_drawn_by(fixes, ctcrw.CTCRWRV) and (inputs := ctcrw.inputs_of(fixes)).path is path:
            break
    else:
        return Opening(default_path, default_path, 0)

    intervals = np.diff(inputs.time.data)
    interval = float(np.median(intervals[intervals > 0])) if (intervals > 0).any() else 1.0
    read = Evaluator(model, [inputs.beta, inputs.sigma], {"mode": "FAST_COMPILE"})

    def reach(point: Point) -> Floats:
        beta, sigma = (size_of(value) if value.ndim == 4 else value for value in read(point))
        with np.errstate(all="ignore"):
            return rms_displacement(beta, sigma, interval).mean(axis=0)

    # Starting values that the user chose are trusted, and so guide the path from the first cycle.
    held = _HELD_CYCLES if np.array_equal(reach(start), reach(default)) else 0
    slowest_first = np.argsort(reach(start), kind="stable")
    return Opening(default_path, relabel(default_path, slowest_first), held)
