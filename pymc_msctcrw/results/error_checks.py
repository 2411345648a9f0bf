"""Whether the fixes bear out the errors that their file states, or that the model allows."""

from operator import itemgetter

import numpy as np
from scipy.optimize import minimize

from ..kernels.jit import Floats
from ..kernels.kalman import stored_log_likelihood
from ..kernels.parameters import is_forced
from ..tracks.arrays import NO_ERROR
from ..tracks.inside import error_sources, input_rows
from ..tracks.layout import Layout, narrowest_variance
from .trace import Fit, once

_LEAST_FIXES = 20
_FACTOR = 2.0  # a smaller discrepancy is not worth a warning
_CLEAR_GAIN = 15.0  # in log-likelihood. Chance gives a few units.
_MANY_WILD = 0.1
_SMALL_WEIGHT = 0.05
_SWAMPING = 0.2  # an error, as a share of the median distance from the middle of the track
_JUMP, _RIVALS = 10.0, 10  # a jump is this many times as fast as all but so many steps

_SOURCES = {
    "ellipse": "an Argos ellipse",
    "radius": "an Argos error radius",
    "class": "an Argos class",
    "hdop": "an HDOP",
    "accuracy": "a stated accuracy",
    "user": "stated SDs",
}


def _median_ratio(error: Floats, stated: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.median(np.sqrt(narrowest_variance(error) / narrowest_variance(stated))))


def _in_words(ratio: float) -> str:
    return f"{ratio:.1f} times larger" if ratio > 1 else f"{1 / ratio:.1f} times smaller"


def _learnt_discrepancies(fit: Fit) -> list[str]:
    layout, source = fit.layout, error_sources(fit.tracks).to_numpy()
    groups = {s: rows for s in _SOURCES if (rows := source == s).sum() >= _LEAST_FIXES}
    chosen = fit.thinned(40) if groups else []
    errors = [
        fit.ctcrw_arguments(itemgetter(index)).errors.scale_matrices(layout) for index in chosen
    ]
    messages = []
    for name, rows in groups.items():
        ratios = [_median_ratio(error[rows], layout.error[rows]) for error in errors]
        if min(ratios) > _FACTOR or max(ratios) < 1 / _FACTOR:
            size = _in_words(float(np.median(ratios)))
            messages.append(
                f"The data contradict the stated errors of the fixes with {_SOURCES[name]}: in "
                f"their narrowest direction, the real ones are about {size}. "
                "This fit has allowed for that. Do not take the stated errors on trust elsewhere."
            )
    return messages


@once
def gaussian_discrepancy(fit: Fit) -> float | None:
    """How many times larger the errors would be if they were free, if that is clearly not 1.

    Along one drawn path, it maximises the likelihood over beta and sigma, and then also over a
    scale and a floor for the stated errors. The path suits the first, so this errs towards None.
    """
    layout, [index] = fit.layout, fit.thinned(1)
    stated = layout.has_fix & (error_sources(fit.tracks) != NO_ERROR).to_numpy()
    if fit.has("error_df") or stated.sum() < _LEAST_FIXES:
        return None
    parameters, path, n_states = fit.parameters(index), fit.paths()[index], len(fit.states)
    if is_forced(parameters):
        return None
    step, interval = np.median(layout.gaps().distance), layout.median_interval()
    where = stated if parameters.error.ndim == 1 else stated[:, None, None]
    circle = step**2 * (1.0 if parameters.error.ndim == 1 else np.eye(2))

    def errors(logs: Floats) -> Floats:
        scale, floor = np.exp(2 * logs)
        return np.where(where, scale * parameters.error + floor * circle, parameters.error)

    def loss(logs: Floats) -> float:
        """The logs of factors on beta, on sigma / beta, and then any for the errors."""
        faster, further = np.exp(logs[: 2 * n_states].reshape(2, -1))
        changed = parameters._replace(
            beta=parameters.beta * faster,
            sigma=parameters.sigma * faster * further,
            error=errors(logs[-2:]) if len(logs) > 2 * n_states else parameters.error,
        )
        return min(-stored_log_likelihood(layout.xy, path, changed)[0], 1e300)

    # A tau far below the gaps mimics error, on a ridge too level for the search to leave.
    off_ridge = np.minimum(-np.log(parameters.beta.max(axis=0) * interval), 0)
    starts = [np.zeros(2 * n_states), np.r_[off_ridge, np.zeros(n_states), 0, -1.5]]
    with np.errstate(all="ignore"):
        held, free = (
            minimize(loss, start, method="L-BFGS-B", options={"maxiter": 30, "ftol": 1e-6})
            for start in starts
        )
    ratio = _median_ratio(errors(free.x[-2:])[stated], parameters.error[stated])
    is_clear = held.fun - free.fun > _CLEAR_GAIN and not 1 / _FACTOR < ratio < _FACTOR
    return ratio if is_clear and 0 < ratio < np.inf else None


def robust_cure(fit: Fit) -> str:
    if fit.settings:
        return 'Fit again with errors="robust".'
    return "Put priors on error_scale and error_sd, and pass error_df=4."


def contradicted_errors(fit: Fit) -> list[str]:
    if (discrepancy := gaussian_discrepancy(fit)) is not None:
        return [
            "The data contradict the stated errors: in their narrowest direction, the real ones "
            f"seem about {_in_words(discrepancy)}. This fit takes the difference for movement, so "
            f"do not report its speeds or states. {robust_cure(fit)}"
        ]
    return _learnt_discrepancies(fit) if fit.settings.get("errors") == "robust" else []


def many_wild_fixes(fit: Fit) -> list[str]:
    share = float(fit.argument("wild_share").mean()) if fit.has("wild_share") else 0.0
    return [
        f"About {share:.0%} of the fixes were taken as wild, and so hardly used. That is too many "
        "for chance: look at them on the track plot. Check that the file does not mix two "
        "animals, and if they are real trips, fit one state more."
    ] * (share > _MANY_WILD)


def mostly_error(fit: Fit) -> list[str]:
    """Where half of the fixes are wild, they may pass for one very large error instead."""
    layout, has_none = fit.layout, error_sources(fit.tracks) == NO_ERROR
    rows = layout.has_fix & has_none.to_numpy()
    if not fit.settings or "error_sd" not in fit.posterior or rows.sum() < _LEAST_FIXES:
        return []
    size, xy = float(np.median(fit.draws("error_sd"))), layout.xy[rows]
    spread = np.median(np.hypot(*(xy - np.median(xy, axis=0)).T))
    return [
        f"The fixes' estimated error ({size:.3g}) is nearly as large as the whole track, so they "
        "show little movement. Unless the animal stayed in one place, many of them are wild: look "
        "at the track plot, and remove those from the file."
    ] * bool(size > _SWAMPING * spread)


@once
def trusted_fixes(fit: Fit) -> Layout:
    """The tracks without the fixes to which the fit mostly gives little weight."""
    layout = fit.layout
    if not fit.has("error_df"):
        return layout
    weights = np.array([fit.weights(index) for index in fit.whole_draws(20)])
    is_doubted = (weights < _SMALL_WEIGHT).mean(axis=0) > 0.5
    return layout._replace(xy=np.where(is_doubted[:, None], np.nan, layout.xy))


def lone_jumps(fit: Fit) -> list[str]:
    """A long run of wrong fixes agrees with itself, so no error model can tell it from a move."""
    layout, rows = fit.layout, input_rows(fit.tracks)
    gaps, trusted = layout.gaps(), trusted_fixes(fit).gaps()
    if len(trusted.start) < 5 * _RIVALS:
        return []
    # The fit may call the fixes beside a jump wild, to gain time for it. So each step counts as
    # far as the trusted fixes on either side of it lie apart.
    around = np.minimum(np.searchsorted(trusted.end, gaps.end), len(trusted.end) - 1)
    is_inside = (trusted.start[around] <= gaps.start) & (gaps.end <= trusted.end[around])
    lasting = np.minimum(gaps.distance, trusted.distance[around]) * is_inside
    size = layout.error.reshape(len(layout.error), -1).max(axis=1) ** 0.5
    typical = layout.median_interval()
    speed = (lasting - 3 * (size[gaps.start] + size[gaps.end])) / np.maximum(gaps.interval, typical)
    usual = np.sort(trusted.distance / np.maximum(trusted.interval, typical))[-_RIVALS]
    i = np.argmax(speed)
    if not speed[i] > _JUMP * usual > 0:
        return []
    return [
        f"Between rows {rows[gaps.start[i]]} and {rows[gaps.end[i]]} the track jumps by "
        f"{gaps.distance[i]:.3g}, {speed[i] / usual:.0f} times as fast as nearly any other step, "
        "and the fit takes that for movement. If the tag was not on the animal on one side of the "
        "jump, remove those rows from the file."
        + f" {robust_cure(fit)}"
        * (not fit.has("error_df"))
    ]
