"""The model that `fit` writes."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from .._compat import Variable
from ..model.ctcrw import CTCRW
from ..model.error_terms import by_group
from ..model.state_dependent import StateDependent
from ..model.state_path import StatePath
from ..model.stream_families import FAMILIES
from ..results.estimates import elements
from ..tracks.arrays import ARGOS_SOURCES, ELLIPSE, NO_ERROR
from ..tracks.inside import error_sources, layout_of
from ..tracks.tracks import Tracks
from .covariates import Covariates
from .formula_terms import factor_arguments
from .habitat import ChosenHabitat
from .priors import BY_ANIMAL, SPREAD, Fixed, LogNormal, Priors

ERROR_SIZES = ("error_sd", "error_floor", "error_minor_scale", "error_scale")

# Degrees of freedom are fixed: left free, they trade off against the scales and the movement.
# An Argos fix's stated error already says how bad it may be, so less is left to the tails.
_DF, _ARGOS_DF = 4.0, 10.0

# Neighbouring Argos fixes share part of their error, which the model takes as independent. A free
# long axis therefore shrinks until predictions are far too sure. It is fixed instead, with the
# stated semi-axis as one SD, not as the root of 2 SDs that the reader takes it for.
_LONG_AXIS = 2**0.5
_WILD_STEPS = 10.0  # the scale of a wild fix's error, in median steps
_UNLEARNT = 0.85  # the posterior SD of a log, as a share of its prior SD


class Choices(NamedTuple):
    """The arguments of `fit` that shape its model, besides the priors."""

    states: list[Any]
    robust: bool
    error_sd: float | None
    by_speed: bool
    partial: bool  # pooling. The pilots share their parameters all the same.
    covariates: Covariates = Covariates()
    habitat: ChosenHabitat | None = None  # the pilots do without it

    @property
    def has_last_model(self) -> bool:
        """Whether the chains sample another model than the pilots."""
        return self.partial or self.habitat is not None


def _by_state(name: str, priors: Priors, partial: bool) -> Variable:
    prior, dims = priors.of[name], ("animal", "state")
    if not partial or isinstance(prior, Fixed):
        return prior.variable(name, dims if partial else "state")
    shared = prior.variable(f"{name}_population", "state")
    spread = SPREAD.variable(f"{name}_spread", "state")
    if name == "rates":
        return pm.Gamma(name, spread**-2, spread**-2 / shared, dims=dims)
    return pm.LogNormal(name, pm.math.log(shared), spread, dims=dims)


def for_each_animal(start: dict[str, np.ndarray], n_animals: int) -> dict[str, np.ndarray]:
    """A start for partial pooling, from one in which the animals share their parameters."""
    widened = start.copy()
    for name in (name for name in BY_ANIMAL if name in start):
        widened[f"{name}_population"] = start[name]
        widened[f"{name}_spread"] = np.full_like(start[name], SPREAD.median)
        widened[name] = np.tile(start[name], (n_animals, 1))
    return widened


def _error_arguments(tracks: Tracks, priors: Priors, choices: Choices) -> dict[str, Any]:
    """For `CTCRW`. It adds to the model the variables that the tracks' sources of error need."""
    sources = sorted(error_sources(tracks)[layout_of(tracks).has_fix].unique())

    def variable(name: str, dims: str | None = None) -> Variable:
        return priors.of[name].variable(name, dims)

    def by_source(values: dict[str, Any], default: float) -> Any:
        each = dict.fromkeys(sources, default) | values
        return by_group(each, "error_source") if len(sources) > 1 else each[sources[0]]

    sds = {}
    if NO_ERROR in sources:
        sds[NO_ERROR] = variable("error_sd") if choices.error_sd is None else choices.error_sd
    if not choices.robust or (sources == [NO_ERROR] and choices.error_sd == 0):
        return {"error_sd": by_source(sds, 0.0)} if sds else {}

    arguments, scales = {}, {}
    if argos := [source for source in sources if source in ARGOS_SOURCES]:
        sds |= dict.fromkeys(argos, variable("error_floor"))
    if ELLIPSE in sources:
        scales[ELLIPSE] = _LONG_AXIS
        arguments["error_minor_scale"] = variable("error_minor_scale") / _LONG_AXIS
    if scaled := [source for source in sources if source not in (NO_ERROR, ELLIPSE)]:
        pm.modelcontext(None).add_coord("error_source", scaled)
        scale = variable("error_scale", "error_source")
        scales |= {source: scale[i] for i, source in enumerate(scaled)}
    return arguments | {
        "error_sd": by_source(sds, 0.0),
        "error_scale": by_source(scales, 1.0),
        "error_df": by_source(dict.fromkeys(argos, _ARGOS_DF), _DF),
        "wild_share": variable("wild_share"),
        "wild_scale": _WILD_STEPS * priors.step,
    }


def _path(
    tracks: Tracks, rates: Variable, covariates: Covariates, priors: Priors, **options: Any
) -> Variable:
    """With the streams that follow it."""
    n_states, jump_probs = len(pm.modelcontext(None).coords["state"]), None
    if n_states > 2:
        ones = np.ones((n_states, n_states - 1))
        jump_probs = pm.Dirichlet("jump_probs", ones, dims=("state", "other_state"))
    known = covariates.known_states
    path = StatePath("path", rates, jump_probs, tracks=tracks, known_states=known, **options)
    for stream in covariates.streams:
        parameters = [priors.of[name].variable(name, "state") for name in stream.variables]
        dist = FAMILIES[stream.family].dist(*parameters)
        StateDependent(stream.name, path, dist, observed=stream.values)
    return path


def build_model(
    tracks: Tracks, priors: Priors, choices: Choices, max_switches: int | None, partial: bool
) -> pm.Model:
    n_states, covariates, path = len(choices.states), choices.covariates, None
    with pm.Model(coords={"state": choices.states, "animal": tracks.animals}) as model:
        if n_states > 2:
            model.add_coord("other_state", range(n_states - 1))
        beta, sigma = _by_state("beta", priors, partial), _by_state("sigma", priors, partial)
        errors = _error_arguments(tracks, priors, choices)
        rate_factor, factors = factor_arguments(covariates.designs, priors, choices.states)
        if n_states > 1:
            options = {"rate_factor": rate_factor, "max_switches": max_switches}
            path = _path(tracks, _by_state("rates", priors, partial), covariates, priors, **options)
        CTCRW(
            "fixes", path, beta, sigma, observed=tracks, flow=covariates.flow, **errors, **factors
        )
    return model


def unlearnt_errors(posterior: xr.Dataset, priors: Priors) -> list[str]:
    """The rows of the summary for the errors' sizes that are hardly narrower than their priors."""
    found = []
    for name in ERROR_SIZES:
        if name in posterior and isinstance(prior := priors.of[name], LogNormal):
            labels = [posterior[dim].to_numpy().tolist() for dim in posterior[name].dims[2:]]
            for label, logs in elements(name, np.log(posterior[name].to_numpy()), labels):
                found += [label] * bool(logs.std() > _UNLEARNT * prior.log_sd)
    return found
