"""Where the animals were, while they were tracked."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from .._compat import Trace
from ..kernels.jit import Floats, Ints
from ..kernels.paths import states_at
from ..results.prediction import Imputer
from ..results.trace import Fit, open_fit
from ..tracks.grouping import round_number
from ..tracks.queries import animal_index

MOST_CELLS = 16_000_000
_CELLS_ACROSS = 400  # by default, at most
_POINTS, _LEAST_DRAWS, _MOST_DRAWS = 4_000_000, 40, 400


def _state_number(fit: Fit, state: Any) -> int:
    names = [*fit.states, *map(str, range(len(fit.states)))]
    if str(state) not in names:
        raise ValueError(f"state is {state!r}. Give one of {fit.states}, or its number from 0.")
    return names.index(str(state)) % len(fit.states)


def _visits(
    fit: Fit, animal: str | None, rng: np.random.Generator
) -> Iterator[tuple[Floats, Ints]]:
    """For each draw, the positions and the states at times spread evenly over the tracks."""
    layout, paths, (first, stop, owner) = fit.layout, fit.paths(), fit.layout.segments.T
    is_wanted = (
        np.full(len(owner), True) if animal is None else owner == animal_index(fit.tracks, animal)
    )
    starts, rows = (
        np.append(0, np.cumsum(layout.time[stop - 1] * is_wanted)),
        (stop - first) @ is_wanted,
    )
    count = int(np.clip(10 * rows, 1000, max(20_000, rows)))
    draws = int(np.clip(_POINTS // count, _LEAST_DRAWS, _MOST_DRAWS))
    chosen = fit.whole_draws(draws)
    for i in range(draws):
        index, elapsed = (
            chosen[i % len(chosen)],
            (np.arange(count) + rng.random()) * starts[-1] / count,
        )
        bounds = np.searchsorted(elapsed, starts)
        at = elapsed - np.repeat(starts[:-1], np.diff(bounds))
        motion = Imputer(layout, at, bounds).draw(rng, paths[index], *fit.conditions(index))
        yield (
            motion[:, :2].copy(),
            states_at(paths[index], layout.time, layout.segments, at, bounds),
        )


def _require_few_cells(extent: Floats, cell: float) -> None:
    if (count := np.prod(extent / cell + 1)) > MOST_CELLS:
        raise ValueError(
            f"cell={cell:g} would give {count:.3g} cells, and the limit is {MOST_CELLS:,}. Give "
            f"at least {round_number(1.5 * np.sqrt(extent.prod() / MOST_CELLS)):g}, or one animal=."
        )


def _usual_cell(xy: Floats) -> float:
    """A few positions in long gaps may lie far out. They widen the cells only if they must."""
    low, high = np.quantile(xy[::7], [0.001, 0.999], axis=0)
    least = np.ptp(xy, axis=0).max() / (0.5 * np.sqrt(MOST_CELLS))
    return round_number(max((high - low).max() / _CELLS_ACROSS, least))


class Visits:
    """True positions drawn from the posterior. The grids of all states have the same cells."""

    def __init__(self, fit: Fit, animal: str | None, cell: Any, random_seed: Any = 0) -> None:
        if cell is not None and not (
            isinstance(cell, int | float | np.number) and 0 < cell < np.inf
        ):
            raise ValueError(f"cell is {cell!r}. Give a positive width, in the unit of x and y.")
        fit.require_fixes()
        self._fit, visits = fit, _visits(fit, animal, np.random.default_rng(random_seed))
        first = next(visits)
        if cell is not None:  # before the long part
            _require_few_cells(np.ptp(first[0], axis=0), float(cell))
        xy, self._states = map(np.concatenate, zip(first, *visits, strict=True))
        self._cell = cell = float(cell or _usual_cell(xy))
        _require_few_cells(np.ptp(xy, axis=0), cell)
        place = np.floor(xy / cell).astype(np.int64)
        self._corner, self._size = place.min(axis=0), np.ptp(place, axis=0) + 1
        self._places = (place - self._corner) @ [1, self._size[0]]

    def has(self, state: int) -> bool:
        return bool((self._states == state).any())

    def grid(self, state: int | None) -> xr.DataArray:
        if state is not None and not self.has(state):
            raise ValueError(f"No time was spent in state {self._fit.states[state]}. Use another.")
        places = self._places if state is None else self._places[self._states == state]
        shares = np.bincount(places, minlength=self._size.prod()) / len(places)
        x, y = (self._cell * (self._corner[i] + np.arange(self._size[i]) + 0.5) for i in (0, 1))
        crs = self._fit.tracks.crs
        attrs = {"cell": self._cell} | ({} if crs is None else {"crs": crs.srs})
        return xr.DataArray(
            shares.reshape(len(y), -1), {"y": y, "x": x}, ("y", "x"), "occurrence", attrs
        )


def occurrence(
    idata: Trace,
    *,
    state: Any = None,
    animal: str | None = None,
    cell: float | None = None,
    random_seed: Any = 0,
    name: str | None = None,
) -> xr.DataArray:
    """The occurrence distribution: where the animal was, at a random moment while it was tracked.

    It is not a home range. It narrows onto the path as fixes get more frequent and more precise,
    and says nothing of where the animal may go at other times. It is the share of up to four
    million true positions, drawn from the posterior, that fall in each cell.

    Parameters
    ----------
    idata : trace
        From `fit`, `decode`, `sample`, `pm.sample` or `load`.
    state : name or number, optional
        Only the time in this state.
    animal : str, optional
        Only this animal. By default each counts in proportion to the time that it was tracked.
    cell : float, optional
        A cell's width in the unit of `x` and `y`. By default a round number that gives up to 400
        across the tracks. The limit is 16 million cells.
    random_seed : int or Generator, optional
        Makes the result repeatable.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    xarray.DataArray
        Over the cells' centres `y` and `x`. It sums to 1. See `contours` and `export`.
    """
    fit = open_fit(idata, name)
    number = None if state is None else _state_number(fit, state)
    return Visits(fit, animal, cell, random_seed).grid(number)
