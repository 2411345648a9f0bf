"""State-switching continuous-time correlated random walks for animal tracks, in PyMC.

The names in `__all__` are the public interface. The submodules are private.
"""

from importlib.metadata import version

from . import _compat  # noqa: F401  (first: it imports ArviZ quietly)
from .answers.budget import activity_budget
from .answers.decoding import decode
from .answers.distance import distance
from .answers.exporting import export
from .answers.forecast import forecast
from .answers.occurrence import occurrence
from .answers.regions import contours
from .fitting.each.study import fit_each
from .fitting.fit import fit
from .maps.embedding import plot_map
from .model.ctcrw import CTCRW
from .model.error_terms import by_group
from .model.factors import log_linear
from .model.habitat import Habitat
from .model.state_dependent import StateDependent
from .model.state_path import StatePath, n_switches, state_at_fixes
from .plots.beta_sigma import plot_parameters
from .plots.checks import plot_checks
from .plots.derived import plot_derived
from .plots.effects import plot_effects
from .plots.residuals import plot_residuals
from .plots.states import plot_states
from .plots.track import plot_track
from .plots.velocity import plot_velocity
from .reporting.page import report
from .results.bouts import bouts
from .results.effects import effects
from .results.fix_errors import fix_errors
from .results.netcdf import load, save
from .results.one_step_ahead import add_log_likelihood, residuals
from .results.prediction import impute, predict
from .results.states import state_probabilities
from .results.summary import summary
from .sampling.sample import sample
from .standalone.given_path import log_likelihood, smooth
from .standalone.marginal_likelihood import marginal_log_likelihood
from .standalone.simulation import simulate
from .steps import JumpStep, MovementStep, PathStep, RateStep
from .tracks.covariates.raster import Raster
from .tracks.covariates.raster_files import read_raster
from .tracks.reading.read import read_tracks
from .tracks.tracks import Tracks

__version__ = version("pymc_msctcrw")

__all__ = [
    "CTCRW",
    "Habitat",
    "JumpStep",
    "MovementStep",
    "PathStep",
    "Raster",
    "RateStep",
    "StateDependent",
    "StatePath",
    "Tracks",
    "activity_budget",
    "add_log_likelihood",
    "bouts",
    "by_group",
    "contours",
    "decode",
    "distance",
    "effects",
    "export",
    "fit",
    "fit_each",
    "fix_errors",
    "forecast",
    "impute",
    "load",
    "log_likelihood",
    "log_linear",
    "marginal_log_likelihood",
    "n_switches",
    "occurrence",
    "plot_checks",
    "plot_derived",
    "plot_effects",
    "plot_map",
    "plot_parameters",
    "plot_residuals",
    "plot_states",
    "plot_track",
    "plot_velocity",
    "predict",
    "read_raster",
    "read_tracks",
    "report",
    "residuals",
    "sample",
    "save",
    "simulate",
    "smooth",
    "state_at_fixes",
    "state_probabilities",
    "summary",
]
