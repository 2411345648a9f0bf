"""The `fit` function."""

import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from .._compat import Trace
from ..model.state_path import array_size
from ..results.diagnosis import diagnose
from ..results.trace import Fit
from ..sampling.sample import check_lengths
from ..tracks.inside import covariate_digest, layout_of
from ..tracks.tracks import Tracks
from .checkpoint import Checkpoint
from .covariates import columns_named, for_the_record, given_among
from .model import unlearnt_errors
from .request import Request, whole_seed
from .run import Lengths, Run
from .time_limit import TimeLimit

# A checkpoint is refused if it was made with other values of these.
_MUST_MATCH = ("n_states", "errors", "error_sd", "states_by", "pooling")


def _carry_out(request: Request) -> Fit:
    choices, draws = request.checked_choices(), request.draws
    cycles = check_lengths(
        1 if draws is None else draws, request.tune, request.chains, request.thin
    )
    lengths = Lengths(request.pilots, request.chains, request.tune, draws, cycles)
    time_limit = TimeLimit(request.max_time)  # checked, even where it does not apply
    if draws is not None:
        time_limit = TimeLimit(None)
    tracks = request.tracks if choices.habitat is None else choices.habitat.tracks
    seed, layout = whole_seed(request.random_seed), layout_of(tracks)
    capacity = array_size(layout, request.max_switches) - len(layout.segments)
    options = {k: v for k, v in request.kwargs.items() if k != "compute_convergence_checks"}
    options["progressbar"] = "combined" if request.progressbar is True else request.progressbar

    identity = {name: getattr(request, name) for name in _MUST_MATCH} | lengths._asdict()
    identity |= {"state_names": choices.states, "max_switches": capacity}
    identity["target_accept"] = options.get("target_accept")
    given = given_among(request._asdict())
    recorded = for_the_record(given, choices.covariates)
    identity |= {
        name: recorded.get(name) for name in ("formulas", "flow", "streams", "known_states")
    }
    identity["covariates"] = covariate_digest(request.tracks, columns_named(given)) or None
    if choices.habitat is not None:
        recorded |= choices.habitat.for_the_record()
    identity["habitat"] = choices.habitat and choices.habitat.digest()
    checkpoint = Checkpoint(request.checkpoint, request.tracks, identity)
    earlier = checkpoint.read(request.resume, None if request.random_seed is None else seed)

    run = Run(tracks, choices, lengths, time_limit, checkpoint, options, recorded)
    outcome = run.start(seed, capacity) if earlier is None else run.resume(*earlier)
    posterior = outcome.fit.posterior
    outcome.fit.record(
        {
            "random_seed": run.progress.random_seed,
            "priors": run.priors.in_words(list(map(str, posterior))),
            "unlearnt": unlearnt_errors(posterior, run.priors),
            "rate_of_beta": getattr(run.priors.of["beta"], "rate", None),
            "modes": run.progress.modes,
            "stopped": outcome.stopped,
            "fell_short": outcome.fell_short,
            "out_of_time": outcome.out_of_time,
            "interrupted": outcome.interrupted,
        }
    )
    if draws is None and not outcome.fell_short:
        run.stages.announce(outcome.stopped)
    return outcome.fit


def fit(
    tracks: Tracks,
    n_states: int = 2,
    *,
    errors: Literal["robust", "stated"] = "robust",
    error_sd: float | None = None,
    states_by: Literal["movement", "speed"] = "movement",
    state_names: Sequence[str] | None = None,
    pooling: Literal["complete", "partial"] = "complete",
    switching: str | None = None,
    speed: str | None = None,
    persistence: str | None = None,
    flow: Sequence[str] | None = None,
    streams: Mapping[str, str] | None = None,
    known_states: str | None = None,
    habitat: Mapping[str, Any] | None = None,
    allowed: Any = None,
    draws: int | None = None,
    max_time: Any = "10min",
    tune: int = 500,
    chains: int = 4,
    random_seed: Any = None,
    thin: int | Literal["auto"] = "auto",
    pilots: int = 8,
    max_switches: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progressbar: bool = True,
    **kwargs: Any,
) -> Trace:
    """Fit the model with priors and starting values scaled from the data.

    Short pilot chains run first, from varied starts. The chains then sample the best mode that the
    pilots found, and a warning describes any others. States are numbered by how far they go in the
    median time between fixes, smallest first. It gives the same warnings as `summary`.

    Parameters
    ----------
    tracks : Tracks
        From `read_tracks`, `Tracks.from_arrays` or `simulate`.
    n_states : int
        The number of behavioural states, from 1 to 12.
    errors : "robust" or "stated"
        "robust" has heavy tails, allows for wild fixes, and estimates how far to trust each source
        of error. "stated" has Gaussian errors, as the tracks state them.
    error_sd : float, optional
        The size on each axis of the error of fixes that state none, in the unit of `x` and `y`: an
        SD, or with heavy tails a scale. By default it is estimated; 0 makes those fixes exact.
    states_by : "movement" or "speed"
        "movement" is the paper's model. Use "speed" if the animal holds its course over many fixes,
        as "movement" then finds straight and turning states, not behaviours. "speed" is a two-stage
        fit: the errors' sizes come from a first fit with one state. They and `tau` are then fixed.
    state_names : list of str, optional
        Names for the states, slowest first.
    pooling : "complete" or "partial"
        Whether the animals share their parameters, or each has its own `beta`, `sigma` and `rates`
        drawn from a population.
    switching, speed, persistence : str, optional
        Formulas over the tracks' columns, such as "~ cyclic(solar_hour, 24) + depth + C(sex)".
        They multiply the rates; `nu` with `tau` fixed; and `tau` with `nu` fixed. Each term has an
        effect in each state, or for `switching` on each pair of states. See docs/covariates.md.
    flow : (str, str, str), optional
        The columns of the eastward and northward wind or current, and their unit: "m/s", "cm/s",
        "km/h" or "knots". For tracks with no coordinate system, give just two columns, along `x`
        and `y` and in the tracks' own units.
    streams : dict, optional
        From a column of other data to its distribution in a state: "normal", "lognormal", "gamma",
        "beta", "bernoulli" or "poisson". Empty cells are allowed.
    known_states : str, optional
        A column with the state's name or number where it is known, and empty elsewhere. These
        labels, and not their speeds, then say which state is which.
    habitat : dict, optional
        From a name to a `Raster` or its file. Each layer changes the rate of leaving each state,
        and is read at the true position, not under the fix. See docs/habitat.md.
    allowed : Raster, polygons, or a file of either, optional
        0, or outside the polygons, where the animal cannot be. For a map of the land, pass
        `~read_raster(file)` or `~Raster.from_polygons(file)`. With this or `habitat`, the fit's
        tracks get extra rows between the fixes, and it says how many.
    draws : int, optional
        The draws to keep from each chain. By default it samples until every R-hat is under 1.01
        and every effective sample size over 400, or until `max_time`, and says which.
    max_time : seconds, duration such as "30min", or None
        About how long the whole fit may take. It does not apply if `draws` is given. A fit that
        it shortens is not repeatable from its seed.
    tune, chains, random_seed, thin
        As in `sample`.
    pilots : int
        The number of pilot chains. More of them search more widely for modes.
    max_switches : int, optional
        How many switches of state to make room for at first. If that is too few, `fit` makes more
        room and starts again.
    checkpoint : path, optional
        A file that gets the progress after the pilots and after each round of sampling. It is left
        in place at the end. Over 2,000 `draws` are then made in up to eight rounds.
    resume : bool
        Go on from the checkpoint, if it exists, with a fresh `max_time`. The tracks and the other
        settings must be those that it was made with.
    progressbar : bool
        Whether to show the sampler's progress.
    **kwargs
        For `pm.sample`, such as `cores`.

    Returns
    -------
    trace
        With `beta`, `sigma`, and where they apply `rates`, `jump_probs`, `error_sd`,
        `error_floor`, `error_minor_scale`, `error_scale` and `wild_share`. Partial pooling
        adds `beta_population` and `beta_spread`, and the same for `sigma` and `rates`. A formula
        adds `switching_effect` or the like, and a stream `<column>_mean` or the like.
    """
    result = _carry_out(Request(**locals()))
    diagnosis = diagnose(result, kwargs.get("compute_convergence_checks", True))
    diagnosis.show(kwargs.get("quiet", False))
    return result.idata


def fit_undiagnosed(*arguments: Any, **keywords: Any) -> Fit:
    """`fit`, for a caller that goes on to work with the result, and shows its diagnosis itself."""
    call = inspect.signature(fit).bind(*arguments, **keywords)
    call.apply_defaults()
    return _carry_out(Request(**call.arguments))
