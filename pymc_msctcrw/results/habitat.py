"""A fit's rasters, and whether its true positions can be trusted."""

import numpy as np

from ..kernels.grids import Grids, is_off_grids, values_at
from ..kernels.jit import Array, Floats
from ..tracks.covariates.columns import in_rows
from .derived import mean_speed
from .identifiability import unidentified
from .trace import Fit, once

_MOST_DRAWS, _LEAST_DRAWS = 400, 20
_OFF_SHARE = 0.05  # of the draws
_SLOWED = 1.05  # the speed without a mask, over the upper end of its interval with one
_APART = 3.0  # between two chains' mean positions, in their SDs


def require_no_habitat(fit: Fit, result: str) -> None:
    if fit.habitat_name is not None:
        raise ValueError(
            f"{result} cannot take account of the habitat, and so would be wrong for this fit. "
            "Use a fit without the habitat for it."
        )


def grids_in(fit: Fit, kind: str) -> Grids | None:
    """The "layers", or the mask of the "allowed" cells."""
    if not fit.has(f"{kind}_values"):
        return None
    return Grids._make(np.array(fit.argument(f"{kind}_{part}")[0, 0]) for part in Grids._fields)


def is_forbidden(fit: Fit, xy: Floats) -> Array:
    allowed = grids_in(fit, "allowed")
    return np.zeros(len(xy), bool) if allowed is None else values_at(xy.copy(), allowed)[:, 0] == 0


@once
def drawn_positions(fit: Fit) -> tuple[Array, Floats]:
    """Some draws' chains, and their (draws, rows, 2) positions."""
    chosen = fit.whole_draws(_MOST_DRAWS)
    return np.array(chosen)[:, 0], np.array([fit.conditions(index)[0] for index in chosen])


def allowed_near(fit: Fit, means: Floats) -> Floats:
    """Each row's mean position or, where that is forbidden, the drawn one that is nearest to it."""
    near, rows = means.copy(), np.flatnonzero(is_forbidden(fit, means))
    if len(rows):
        drawn = drawn_positions(fit)[1][:, rows]
        near[rows] = drawn[((drawn - means[rows]) ** 2).sum(axis=-1).argmin(0), range(len(rows))]
    return near


def doubtful_rasters(fit: Fit) -> list[str]:
    if fit.habitat_name is None:
        return []
    drawn, found = drawn_positions(fit)[1], list(fit.descriptions[fit.habitat_name]["cautions"])
    for kind, name in (("layers", "a habitat layer"), ("allowed", "the mask")):
        if (grids := grids_in(fit, kind)) is not None:
            shares = is_off_grids(drawn.reshape(-1, 2), grids).reshape(len(drawn), -1).mean(axis=0)
            found += [
                f"The track may be beyond the edge of {name}, or of the part that was read, in "
                f"{in_rows(fit.tracks, shares > _OFF_SHARE)}. The nearest edge cell holds there. "
                "Use a larger raster, or split the tracks at long gaps."
            ] * int((shares > _OFF_SHARE).any())
    return found


def slowed_by_the_mask(fit: Fit) -> list[str]:
    """The pilots of `fit` had no mask, so their speeds show what it has done."""
    if not (fit.has("allowed_values") and fit.settings.get("modes")) or fit.is_by_speed:
        return []
    ending, pilots = "_population" * ("sigma_spread" in fit.posterior), fit.settings["modes"][0]
    nu = mean_speed(fit.draws("beta" + ending), fit.draws("sigma" + ending))
    middle, upper = np.quantile(nu, [0.5, 0.975], axis=(0, 1))
    without = mean_speed(np.array(pilots["beta"]), np.array(pilots["sigma"]))
    is_slowed = (without > _SLOWED * upper) & ~unidentified(fit)["nu"].any(axis=0)
    return [
        f"The mask has lowered nu in state {fit.states[state]} from about {without[state]:.2g} to "
        f"{middle[state]:.2g}. In narrow waters it favours a smooth, slow track, which is less "
        "likely to touch the shore. Take speeds, distances and time budgets from a fit without it."
        for state in np.flatnonzero(is_slowed)
    ]


def unsettled_positions(fit: Fit) -> list[str]:
    """The parameters may agree while chains keep to different sides of an island."""
    if fit.habitat_name is None:
        return []
    chains, drawn = drawn_positions(fit)
    each = [own for c in np.unique(chains) if len(own := drawn[chains == c]) >= _LEAST_DRAWS]
    if len(each) < 2:
        return []
    spread = np.sqrt(np.mean([own.var(axis=0) for own in each], axis=0))
    gap = np.ptp([own.mean(axis=0) for own in each], axis=0)
    is_apart = (gap > _APART * spread + 1e-9 * np.abs(drawn[0])).any(axis=1)
    return [
        f"The chains disagree on where the animal was in {in_rows(fit.tracks, is_apart)}. They may "
        "keep to different sides of an obstacle, so the chance of each route is not known. Look at "
        "those times with impute, and do not rely on the positions there."
    ] * int(is_apart.any())
