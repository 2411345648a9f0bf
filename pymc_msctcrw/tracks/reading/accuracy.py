"""Each fix's error covariance, from the best source that its row has.

The formulas and the class table are in docs/reading.md.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import ARGOS_SOURCES, ELLIPSE, NO_ERROR
from ..projection import ErrorCovariance, Floats
from .argos_classes import NOT_ARGOS, choose_class_column, read_classes
from .error_columns import choose_error_columns
from .positions import Positions
from .table import Table

# SDs east and north in metres (Vincent et al. 2002).
_CLASS_SD = {
    "3": (295, 157),
    "2": (485, 259),
    "1": (1021, 494),
    "0": (3308, 2271),
    "A": (1244, 762),
    "B": (7214, 4596),
}


class Source(NamedTuple):
    name: str
    columns: list[str]
    stated: NDArray[np.bool_]  # rows that have anything in those columns
    usable: NDArray[np.bool_]
    covariance: (
        ErrorCovariance  # square metres, east and north; the user's are along the input's own axes
    )


def _except(source: Source | None, rows: NDArray[np.bool_]) -> Source | None:
    """An Argos error says nothing about a GPS fix in the same row, nor the reverse."""
    if source is None:
        return None
    return source._replace(stated=source.stated & ~rows, usable=source.usable & ~rows)


class Accuracy:
    """The error columns of a table."""

    def __init__(self, table: Table, given: dict[str, Any], uere: float) -> None:
        if not 0 < uere < np.inf:
            raise ValueError(f"uere is {uere!r}. Give a positive number of metres.")
        self._table, self._given, self._uere = table, given, uere
        self._columns: dict[str, str | None] = {}
        has_ellipse = any(table.choose(r, given.get(r)) for r in ("semi_major", "error_radius"))
        column = choose_class_column(table, given.get("argos_class"), has_ellipse)
        self._class_column = column
        self._classes = None if column is None else read_classes(table, column)
        self.has_argos = has_ellipse or column is not None

    def is_class_z(self) -> NDArray[np.bool_]:
        if self._classes is None:
            return np.zeros(len(self._table.frame), bool)
        return (self._classes == "Z").to_numpy()

    def _values(self, *roles: str) -> tuple[list[str], list[Floats]] | None:
        """The columns and their numbers, lengths in metres; None unless the table has them all."""
        columns = [column for role in roles if (column := self._columns[role]) is not None]
        if len(columns) < len(roles):
            absent = [role for role in roles if self._columns[role] is None]
            if columns and self._given.get(absent[0]) is not False:
                self._table.warn(
                    f"{columns[0]} is not used, as there is no column for {absent[0]}=."
                )
            return None
        table = self._table
        return columns, [table.numbers(c) * (1000 if table.is_in_km(c) else 1) for c in columns]

    def _warn_if_not_metres(self, column: str, sd: Floats) -> None:
        """aniMotum's tables give the SDs of geolocations, which they mark GL, in degrees."""
        table, stated = self._table, sd[sd > 0]
        from_light = any("GL" in table.cells(other) for other in table.named("argos_class"))
        if len(stated) and (typical := np.median(stated)) < (100 if from_light else 0.3):
            table.warn(
                f"{column} is read as metres, and its median is only {typical:.2g}. If it is in "
                f"degrees or km, convert it to metres; if not, pass sd_x={column!r}."
            )

    def _user(self, has_crs: bool) -> Source | None:
        if (found := self._values("sd_x", "sd_y")) is None:
            return None
        columns, (sd_x, sd_y) = found
        if not has_crs:  # in the units of x and y, whatever the header says
            sd_x, sd_y = (self._table.numbers(column) for column in columns)
        for column, sd in zip(columns, (sd_x, sd_y), strict=True):
            self._table.refuse_first(sd < 0, column, "is a negative SD. Correct or empty the cell.")
        if has_crs and self._given.get("sd_x") is None:
            self._warn_if_not_metres(columns[0], sd_x)
        correlation = np.zeros(len(sd_x))
        if (third := self._columns["correlation"]) is not None:
            correlation, columns = np.nan_to_num(self._table.numbers(third)), [*columns, third]
            problem = "is not a correlation, -1 to 1. Correct or empty the cell."
            self._table.refuse_first(np.abs(correlation) > 1, third, problem)
        covariance = ErrorCovariance(sd_x**2, sd_y**2, correlation * sd_x * sd_y)
        return Source(
            "user", columns, ~np.isnan(np.fmax(sd_x, sd_y)), (sd_x > 0) & (sd_y > 0), covariance
        )

    def _ellipse(self) -> Source | None:
        if not (self._columns["semi_major"] or self._columns["semi_minor"]):
            return None
        if (found := self._values("semi_major", "semi_minor", "orientation")) is None:
            return None
        columns, (major, minor, degrees) = found
        sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        along, across = major**2 / 2, minor**2 / 2
        covariance = ErrorCovariance(
            along * sin**2 + across * cos**2,
            along * cos**2 + across * sin**2,
            (along - across) * sin * cos,
        )
        usable = (major > 0) & (minor > 0) & ~np.isnan(degrees)
        return Source(ELLIPSE, columns, ~np.isnan(np.fmax(major, minor)), usable, covariance)

    def _circle(self, name: str, role: str, metres: float) -> Source | None:
        if (found := self._values(role)) is None:
            return None
        columns, (size,) = found
        variance = (metres * size) ** 2 / 2
        return Source(
            name, columns, ~np.isnan(size), size > 0, ErrorCovariance(variance, variance, 0 * size)
        )

    def _argos_class(self) -> Source | None:
        if self._classes is None:
            return None
        index = pd.Index(list(_CLASS_SD)).get_indexer(self._classes)
        east, north = np.array([*_CLASS_SD.values(), (np.nan, np.nan)])[index].T
        stated = (self._classes.notna() & ~self._classes.isin(NOT_ARGOS)).to_numpy()
        columns = [str(self._class_column)]
        return Source(
            "class", columns, stated, index >= 0, ErrorCovariance(east**2, north**2, 0 * east)
        )

    def _warn_of_other_system(self, used: Source, rest: list[Source], rows: Any) -> None:
        """A fix is from Argos or from GPS, and their errors differ a hundredfold."""
        role = next((r for r, column in self._columns.items() if column == used.columns[0]), "")
        if used.name == "user" or self._given.get(role):
            return
        for other in rest:
            rival = (used.name in ARGOS_SOURCES) != (other.name in ARGOS_SOURCES)
            if rival and (count := np.count_nonzero(rows & other.usable)):
                self._table.warn(
                    f"{count} row(s) have both an Argos and a GPS error. {used.columns[0]} is "
                    f"used, and not {other.columns[0]}. If that is wrong, pass {role}=False."
                )
                return

    def by_row(
        self, is_fix: NDArray[np.bool_], positions: Positions
    ) -> tuple[ErrorCovariance, pd.Index]:
        """Each row's covariance and the name of its source."""
        has_crs = positions.source_crs is not None
        self._columns = choose_error_columns(self._table, self._given, is_fix)
        ellipse, radius, classes = (
            _except(source, positions.is_gps)
            for source in (
                self._ellipse(),
                self._circle("radius", "error_radius", 1),
                self._argos_class(),
            )
        )
        accuracy, hdop = (
            _except(self._circle(role, role, metres), positions.is_argos)
            for role, metres in (("accuracy", 1), ("hdop", self._uere))
        )
        in_metres = [ellipse, radius, accuracy, hdop, classes]
        if not has_crs and (found := next(filter(None, in_metres), None)):
            self._table.warn(
                f"{found.columns[0]} is not used: it is in metres, and the unit of the positions "
                "is unknown. Pass source_crs=."
            )
        sources = list(filter(None, [self._user(has_crs), *(in_metres if has_crs else [])]))
        covariance, chosen = np.zeros((3, len(is_fix))), np.full(len(is_fix), len(sources), np.int8)
        waiting = is_fix.copy()
        for i, source in enumerate(sources):
            taken = waiting & source.usable
            self._warn_of_other_system(source, sources[i + 1 :], taken)
            for ours, theirs in zip(covariance, source.covariance, strict=True):
                np.copyto(ours, theirs, where=taken)
            chosen[taken] = i
            waiting &= ~taken
            if taken.any():
                self._table.notes.append(f"Error ({source.name}): {', '.join(source.columns)}")
            if count := np.count_nonzero(waiting & source.stated):
                self._table.warn(
                    f"{count} row(s) have a zero or unusable {source.name} in {source.columns[0]}, "
                    "and fall back to the next source of error, if they have one."
                )
        if set(ErrorCovariance._fields) <= set(self._table.frame) and not sources:
            self._table.warn("var_x and var_y are not used. Give SDs as sd_x= and sd_y=.")
        return ErrorCovariance(*covariance), pd.Index(
            [*(s.name for s in sources), NO_ERROR], dtype=str
        ).take(chosen)
