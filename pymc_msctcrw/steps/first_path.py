"""The first tuning cycles, which settle which state gets which label.

The default start gives state 0 the slowest fixes. If the starting beta and sigma say otherwise,
the labels are changed to agree, or the data would outvote the priors and swap the states. The path
is then held still for a while, so that poor starting parameters fit it and not the reverse.
"""

import numpy as np
import pymc as pm

from .._compat import Variable
from ..kernels.jit import Floats
from ..kernels.starting_path import path_through
from ..kernels.transition import rms_displacement, size_of
from ..model import fixes_rv, state_path
from ..model.first_guesses import split_by_speed
from ..model.graph import is_drawn_by
from ..tracks.inside import layout_of
from .evaluator import Evaluator, Point

HELD_CYCLES = 30


class FirstPath:
    def __init__(self, model: pm.Model, path: Variable, start: Point) -> None:
        default = model.initial_point(random_seed=0)
        self.default_path, self.held_cycles = default[model.rvs_to_values[path].name], 0
        self._layout, self._read = layout_of(state_path.tracks_of(path)), None
        for fixes in model.basic_RVs:
            if is_drawn_by(fixes, fixes_rv.CTCRWRV) and fixes_rv.inputs_of(fixes).path is path:
                break
        else:
            return
        parameters = fixes_rv.inputs_of(fixes).parameters
        switching = state_path.switching_at_start(path, state_path.inputs_of(path))
        self._read = Evaluator(model, [fixes, switching], {"mode": "FAST_COMPILE"})
        read = Evaluator(model, [parameters.beta, parameters.sigma], {"mode": "FAST_COMPILE"})
        given, usual = (self._displacement(*read(point)) for point in (start, default))
        # Starting values that the user chose are trusted, and guide the path from the first cycle.
        self.held_cycles = HELD_CYCLES if np.array_equal(given, usual) else 0
        self._slowest_first = np.argsort(given, kind="stable")

    def _displacement(self, *beta_and_sigma: Floats) -> Floats:
        beta, sigma = (size_of(value) if value.ndim == 4 else value for value in beta_and_sigma)
        interval = np.nan_to_num(self._layout.median_interval(), nan=1.0)
        with np.errstate(all="ignore"):
            return rms_displacement(beta, sigma, interval).mean(axis=0)

    def at(self, point: Point) -> Floats:
        """From the fixes that the model has now, which pm.observe may have replaced."""
        if self._read is None:
            return self.default_path
        xy, switching = self._read(point)
        ranks = split_by_speed(self._layout._replace(xy=xy), np.ones(len(self._slowest_first)))
        path = path_through(
            self._slowest_first[ranks], np.array([len(self.default_path)]), switching
        )
        return self.default_path if np.isnan(path[0]) else path
