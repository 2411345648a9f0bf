"""The `Tracks` container."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from pyproj import CRS

from .arrays import frame_from_arrays
from .clock import is_dated
from .layout import Layout, lay_out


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

    def __repr__(self) -> str:
        return f"Tracks: {len(self.animals)} animal(s), {self._layout.has_fix.sum()} fixes"

    @cached_property
    def _layout(self) -> Layout:
        return lay_out(self._frame)

    @property
    def _dated(self) -> bool:
        return is_dated(self._frame["time"])


def require_tracks(value: Any, argument: str) -> Tracks:
    if not isinstance(value, Tracks):
        raise TypeError(
            f"{argument} must be a Tracks, not {type(value).__name__}. "
            "Make one with read_tracks(file) or Tracks.from_arrays(time, xy)."
        )
    return value
