"""Learning, while tuning, where along the tracks the path tends to switch."""

import math

import numpy as np

from ..kernels.guided import Guide, no_guide
from ..kernels.jit import Floats, Ints
from ..kernels.paths import sufficient_statistics
from ..kernels.sweep import Counts
from ..kernels.switching import Switching

_MOST_CELLS = 4  # in a gap
_MOST_NUMBERS = 8_000_000
_FIRST_FIT = 60  # cycles. It is fitted again whenever their number has doubled.
_KEPT = 0.6  # of the counts, at each fit. So the unsettled start fades.

# Of the blocks. Their proposals reach paths that the guide has not seen.
_UNGUIDED_SHARE = 0.25

_MOST_TRIES = 4
_OTHER_WORK = 0.4  # the rest of a cycle takes about as long as this many proposals for each row

# Pseudo-counts: each cell is credited with this share of a visit to every state. In that visit the
# chain leaves at the model's own rate, and with the second chance for the states usual there.
_PSEUDO_VISIT, _HOMING = 0.1, 0.15


def _best_tries(proposals: float, acceptance: float) -> int:
    """At each fix. One try makes so many `proposals` for each row.

    The path's autocorrelation time is about 1 + wait / tries cycles, and a cycle costs
    _OTHER_WORK + tries * proposals. This minimises their product.
    """
    wait = 2 / max(acceptance, 0.05) - 1.5
    return min(max(round(math.sqrt(wait * _OTHER_WORK / proposals)), 1), _MOST_TRIES)


class GuideLearner:
    """The guide's rate in a cell is the exits seen there over the time seen there.

    That makes it the Markov chain nearest to the path's posterior.
    """

    def __init__(self, time: Floats, segments: Ints, n_states: int) -> None:
        self._cells = cells = min(_MOST_NUMBERS // (len(time) * n_states**2), _MOST_CELLS)
        self._widths = np.maximum(np.diff(time, append=0), 0) / max(cells, 1)
        self._edges = (time[:, None] + self._widths[:, None] * np.arange(cells)).ravel()
        self._segments, self._shape = (
            segments * np.array([cells, cells, 1]),
            np.array([1, n_states]),
        )
        self.unguided = no_guide(n_states)
        self.reset()

    def reset(self) -> None:
        self.guide, self._seen, self._next_fit = self.unguided, 0, _FIRST_FIT
        self._totals, self._count, self.switches_per_row = np.zeros(()), 0.0, 0.0
        self._tried = self._proposed = self._accepted = 0

    def tally(self, sweeps: int, counts: Counts) -> None:
        self._tried += sweeps * self.guide.tries * len(self._widths)
        if self.guide.tries:
            self._proposed += counts.proposed
            self._accepted += counts.accepted

    def watch(self, path: Floats, switching: Switching) -> None:
        if self._cells == 0:
            return
        self._totals = self._totals + sufficient_statistics(
            path, self._edges, self._segments, self._shape
        )
        self._count, self._seen = self._count + 1, self._seen + 1
        self._switching = switching._replace(  # the caller will write over these
            rates=switching.rates.copy(),
            jump_probs=switching.jump_probs.copy(),
            factor=switching.factor.copy(),
        )
        if self._seen == self._next_fit:
            self._fit()
            self._totals, self._count = _KEPT * self._totals, _KEPT * self._count
            self._next_fit *= 2

    def finish(self) -> None:
        if self._seen > _FIRST_FIT:
            self._fit()
        self._totals, self._count = np.zeros(()), 0.0

    def _fit(self) -> None:
        chain = self._switching
        segments, factor = chain.segments, chain.factor
        animal = np.repeat(segments[:, 2], segments[:, 1] - segments[:, 0])
        own = (chain.rates[..., None] * chain.jump_probs).take(animal, axis=0, mode="clip")
        own = np.repeat(own * factor if len(factor) else own, self._cells, axis=0)
        width = np.repeat(np.where(self._widths > 0, self._widths, 1), self._cells)[:, None, None]
        spent, exits = np.split(self._totals / self._count, [1], axis=-1)
        others = np.nonzero(1 - np.eye(self._shape[1]))[1].reshape(self._shape[1], -1)
        pseudo_exits = own * width + _HOMING * (own > 0) * spent[:, others, 0] / width
        each = (exits + _PSEUDO_VISIT * pseudo_exits) / (spent + _PSEUDO_VISIT * width)
        self.switches_per_row = float(exits.sum()) * self._cells / len(self._edges)
        tries = max(self.guide.tries, 1)
        if self._proposed:
            tries = _best_tries(self._proposed / self._tried, self._accepted / self._proposed)
        self.guide = Guide(
            np.concatenate([each.sum(axis=-1, keepdims=True), each], -1),
            self._edges,
            self._cells,
            tries,
            _UNGUIDED_SHARE,
        )
