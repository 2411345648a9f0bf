"""Learning which rows lie so near a forbidden cell that carrying them would strand them."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..kernels.grids import Grids, values_at
from ..kernels.jit import Floats

_REFITS = (20, 45, 95, 195)  # cycles, each just before the proposals are fitted again
_PROBE = 0.3  # of the change in a position from one cycle to the next
_STRANDED = 5.0  # probes in a cycle, among the rows that are not held


class Shore:
    def __init__(self, allowed: Grids, n_rows: int) -> None:
        self._allowed, self._stranded, self._cycles = allowed, np.zeros(n_rows), 0
        self.is_held = np.zeros(n_rows, bool)

    def watch(self, positions: Floats) -> None:
        """Those of a tuning cycle."""
        if len(self._allowed.shapes) == 0 or self._cycles > _REFITS[-1]:
            return
        if self._cycles:
            probes = positions + _PROBE * (positions - self._earlier)
            self._stranded += values_at(probes, self._allowed)[:, 0] == 0
        if self._cycles in _REFITS:
            risk = uniform_filter1d(self._stranded / self._cycles, 3)
            safest_first = np.argsort(risk, kind="stable")
            self.is_held[safest_first] = np.cumsum(risk[safest_first]) > _STRANDED
        self._earlier: Floats = positions.copy()
        self._cycles += 1
