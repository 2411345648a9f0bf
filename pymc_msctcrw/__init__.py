"""State-switching continuous-time correlated random walks for animal tracks, in PyMC.

The names in `__all__` are the public interface. The submodules are private.
"""

from importlib.metadata import version

from . import _compat  # noqa: F401  (first: it imports ArviZ quietly)
from .fitting.each.study import fit_each
from .fitting.fit import fit
from .given import log_likelihood, smooth
from .model.ctcrw import CTCRW
from .model.errors import by_group
from .model.state_path import StatePath, n_switches, state_at_fixes
from .results.states import state_probabilities
from .results.storage import load, save
from .results.summary import summary
from .sampling.sample import sample
from .simulation import simulate
from .steps import JumpStep, MovementStep, PathStep, RateStep
from .tracks.reading.read import read_tracks
from .tracks.tracks import Tracks

__version__ = version("pymc_msctcrw")

__all__ = [
    "CTCRW",
    "JumpStep",
    "MovementStep",
    "PathStep",
    "RateStep",
    "StatePath",
    "Tracks",
    "by_group",
    "fit",
    "fit_each",
    "load",
    "log_likelihood",
    "n_switches",
    "read_tracks",
    "sample",
    "save",
    "simulate",
    "smooth",
    "state_at_fixes",
    "state_probabilities",
    "summary",
]
