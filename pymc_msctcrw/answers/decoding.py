"""States and positions for new tracks, from a fit that has been made."""

import json
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from .._compat import Trace, make_trace
from ..kernels.generator import draw_seed
from ..kernels.jit import Floats
from ..kernels.parameters import Parameters
from ..kernels.paths import resize
from ..kernels.starting_path import path_through
from ..kernels.sweep import Counts, sweep
from ..kernels.switching import Switching
from ..kernels.tails import Tails, weighted_errors
from ..kernels.transition import rms_displacement, size_of
from ..kernels.weights import update_weights
from ..model.first_guesses import first_weights, split_by_speed
from ..model.record import WEIGHTS, part_name
from ..model.state_path import LARGEST_CAPACITY, array_size
from ..model.values import require_count
from ..results.habitat import require_no_habitat
from ..results.identifiability import rare
from ..results.stream_tables import stream_evidence
from ..results.trace import DECODED_ATTRIBUTE, Fit, open_fit
from ..sampling.kept_draws import with_kept
from ..steps.guide import GuideLearner
from ..tracks.inside import require_tracks
from ..tracks.reprojecting import in_plane_of
from ..tracks.tracks import Tracks
from .carrying_over import carried_over

_WARM_UP, _SWEEPS, _SWEEPS_FOR_NEW_ANIMALS = 250, 10, 30


class _Decoder:
    """One chain of the path and the errors' weights, under parameters that it does not move."""

    def __init__(self, fit: Fit, chain: int, rng: np.random.Generator) -> None:
        self._fit, self._chain, self._rng, layout = fit, chain, rng, fit.layout
        self._learner = GuideLearner(layout.time, layout.segments, len(fit.states))
        parameters, switching, tails = self._given(0)
        self.weights = np.empty(0)
        if len(tails.df):
            self.weights = first_weights(draw_seed(rng), layout.xy, tails, parameters)
        self.path = np.zeros(len(layout.segments))
        if fit.path_name is not None:
            beta, sigma = (size_of(v) if v.ndim == 4 else v for v in parameters[:2])
            slowest_first = np.argsort(
                rms_displacement(beta, sigma, layout.median_interval()).mean(0)
            )
            labels = slowest_first[
                split_by_speed(layout, rng.dirichlet(np.full(len(fit.states), 5)))
            ]
            self.path = path_through(labels, np.array([array_size(layout, None)]), switching)

    def _given(self, draw: int) -> tuple[Parameters, Switching, Tails]:
        fit, pick = self._fit, itemgetter((self._chain, draw))
        of_fixes = fit.ctcrw_arguments(pick)
        switching = fit.path_arguments(pick).for_kernels(fit.layout, stream_evidence(fit, pick))
        return of_fixes.for_kernels(fit.layout), switching, of_fixes.errors.tails(fit.layout)

    def _sweep(self, parameters: Parameters, switching: Switching, tails: Tails) -> None:
        if len(self.weights):
            error = weighted_errors(parameters.error, self.weights, tails.wild_scale)
            parameters = parameters._replace(error=error)
        given = self._fit.layout.xy, self._learner.guide, switching, parameters
        self.path, *counts, is_full = sweep(draw_seed(self._rng), 1, self.path, *given, None)
        self._learner.tally(1, Counts(counts[0], counts[1], is_full))
        if is_full and 2 * len(self.path) > LARGEST_CAPACITY // 10:
            raise ValueError(
                "The fit's rates give these tracks too many switches to hold. Check their unit of "
                "time and their covariates, or split them at long gaps."
            )
        self.path = resize(self.path, 2 * len(self.path)) if is_full else self.path

    def _run(self, draw: int, cycles: int, is_warm_up: bool = False) -> None:
        parameters, switching, tails = self._given(draw)
        for _ in range(cycles):
            if self._fit.path_name is not None:
                self._sweep(parameters, switching, tails)
            if self._fit.path_name is not None and is_warm_up:
                self._learner.watch(self.path, switching)
            if len(self.weights):
                given = self.weights, self.path, self._fit.layout.xy, tails, parameters
                self.weights = update_weights(draw_seed(self._rng), *given)

    def draws(self, sweeps: int) -> Iterator[tuple[Floats, Any]]:
        self._run(0, _WARM_UP, is_warm_up=True)
        for draw in range(self._fit.shape[1]):
            self._run(draw, sweeps)
            yield self.path[~np.isnan(self.path)], self.weights.astype(np.float32)


def decode(
    idata: Trace, tracks: Tracks, *, draws: int = 400, random_seed: Any = 0, name: str | None = None
) -> Trace:
    """States and positions for other tracks, with parameters drawn from a fit and not updated.

    This is a two-stage analysis, and approximate in one more way: under each draw of the
    parameters, the path has a fixed number of sweeps in which to settle.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    tracks : Tracks
        In the fit's units, and with the columns of its formulas, flow and streams. They are brought
        into its projection. In a partly pooled fit, an animal with a fitted one's name keeps that
        one's parameters, and any other draws its own from the population. Known states are not
        used.
    draws : int
        About how many, over all chains.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    trace
        Of the new tracks. Every result takes it, and so does `save`.
    """
    fitted, rng = open_fit(idata, name), np.random.default_rng(random_seed)
    require_no_habitat(fitted, "decode")
    tracks = in_plane_of(require_tracks(tracks, "tracks"), fitted.tracks)
    require_count(draws, "draws", 1)
    fit = carried_over(fitted, tracks, -(-draws // fitted.shape[0]), rng)
    sweeps = _SWEEPS_FOR_NEW_ANIMALS if "sigma_spread" in fit.posterior else _SWEEPS
    made = [
        each for chain in range(fit.shape[0]) for each in _Decoder(fit, chain, rng).draws(sweeps)
    ]
    paths, weights = zip(*made, strict=True)

    datasets, width = fit.groups.copy(), max(map(len, paths))
    datasets["sample_stats"]["cycles"] = ("chain", "draw"), np.full(fit.shape, sweeps)
    if fit.path_name is not None:
        padded = np.reshape([resize(path, width) for path in paths], (*fit.shape, width))
        datasets["posterior"][fit.path_name] = ("chain", "draw", f"{fit.path_name}_dim_0"), padded
    learnt_on = json.dumps(fitted.learnt_on | {"rare": rare(fitted)[0].tolist()})
    trace = make_trace(datasets, {**fit.idata.attrs, DECODED_ATTRIBUTE: learnt_on})
    if not len(weights[0]):
        return trace
    places = np.arange(len(made)).reshape(fit.shape)
    return with_kept(trace, part_name(fit.name, WEIGHTS), np.array(weights), places)
