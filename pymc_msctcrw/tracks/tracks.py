"""The `Tracks` container."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from . import editing
from .arrays import frame_from_arrays
from .covariates import joining, raster_files, sun
from .covariates.raster import Raster, with_raster
from .layout import Layout, lay_out
from .overview import overview


def _nothing_dropped() -> pd.DataFrame:
    return pd.DataFrame({"row": pd.Series(dtype="int64"), "reason": pd.Series(dtype=str)})


@dataclass(frozen=True)
class Provenance:
    """Where the rows came from."""

    crs: CRS | None = None
    longitudes_to_360: bool = False
    dropped: pd.DataFrame = field(default_factory=_nothing_dropped)
    notes: tuple[str, ...] = ()


class Tracks:
    """The fixes of one or more animals, sorted by animal and time. Immutable.

    Make one with `read_tracks`, `Tracks.from_arrays` or `simulate`. Each animal has one or more
    segments, and the model starts afresh in each.
    """

    def __init__(self, frame: pd.DataFrame, provenance: Provenance) -> None:
        self._frame = frame.reset_index(drop=True)
        self._provenance = provenance

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        xy: ArrayLike,
        *,
        animal: Any = None,
        error_cov: ArrayLike | None = None,
    ) -> "Tracks":
        """Tracks from planar coordinates. Rows are never reordered or dropped.

        Parameters
        ----------
        time : (rows,) array
            Numbers in any unit, or dates, which the model counts in hours. They must not
            decrease within an animal.
        xy : (rows, 2) array
            Positions in any unit. NaN marks a row with no position.
        animal : (rows,) array or str, optional
            Names, with each animal's rows together.
        error_cov : (rows, 2, 2) array, optional
            Each fix's error covariance, in the squared unit of `xy`.
        """
        return cls(frame_from_arrays(time, xy, animal, error_cov), Provenance())

    def __len__(self) -> int:
        return len(self._frame)

    @property
    def animals(self) -> list[str]:
        """The animals' names, in the order of any per-animal parameter."""
        return self._frame["animal"].iloc[self._layout.segments[:, 0]].unique().tolist()

    @property
    def crs(self) -> CRS | None:
        """The projection of `x` and `y`, if known. They are then in km, whatever its own unit."""
        return self._provenance.crs

    @property
    def dropped(self) -> pd.DataFrame:
        """Every input row that was left out: `row` and `reason`."""
        return self._provenance.dropped.copy()

    def to_frame(self) -> pd.DataFrame:
        """A copy of the rows.

        The columns are `row` (in the input, from 0), `animal`, `segment`, `time`, `x`, `y`,
        `var_x`, `var_y`, `cov_xy`, `error_source`, `lon` and `lat` if known, and then the input's
        other columns.
        """
        return self._frame.copy()

    def select(self, animal: Any) -> "Tracks":
        """Keep one animal, or a list of them, in the same projection. `dropped` lists the rest."""
        return editing.select(self, animal)

    def split(self, max_gap: Any) -> "Tracks":
        """Start a new segment wherever two fixes are more than `max_gap` apart.

        `max_gap` is a duration such as "2D", or a number: hours, or undated tracks' own unit. An
        animal keeps its parameters across segments. Rows inside such a gap are dropped.
        """
        return editing.split(self, max_gap)

    def filter_speed(self, max_speed: float) -> "Tracks":
        """Drop as few fixes as possible, so that no step is faster than `max_speed`.

        The speed is in the tracks' units: km/h for dates and a known coordinate system. Each step
        is first shortened by three SDs of its two fixes' error.
        """
        return editing.filter_speed(self, max_speed)

    def with_times(self, every: Any) -> "Tracks":
        """Add rows with no position, on the round multiples of `every` within each segment.

        Their `row` is -1, and their other columns are empty. In a formula, they take the values of
        the row before.
        """
        return editing.with_times(self, every)

    def with_sun(self) -> "Tracks":
        """Add the columns `solar_hour` and `sun_elevation`.

        The first runs from 0 to 24, and is 12 when the sun is highest where the animal is. The
        second is in degrees above the horizon, without refraction. A row with no position is
        placed between its neighbours.
        """
        return sun.with_sun(self)

    def with_covariates(self, table: Any) -> "Tracks":
        """Add the other columns of a table that has a column `animal` or `time`, or both.

        `table` is a DataFrame, or a file such as CSV. Times that state no zone are in UTC. A value
        holds from its time until the next, and each time within a segment becomes a row with no
        position. Rows before the table's first time are left empty. A column of the same name is
        replaced.
        """
        return joining.with_covariates(self, table)

    def with_raster(self, name: str, raster: Any) -> "Tracks":
        """Add a column `name` with the value under each fix. `raster` is a `Raster` or a file.

        That is under the fix as it was recorded, which a large error may put in the wrong cell.
        """
        layer = raster if isinstance(raster, Raster) else raster_files.read_raster(raster)
        return with_raster(self, name, layer)

    def __repr__(self) -> str:
        return overview(self)

    @cached_property
    def _layout(self) -> Layout:
        return lay_out(self._frame)

    @property
    def _dated(self) -> bool:
        return self._layout.dated
