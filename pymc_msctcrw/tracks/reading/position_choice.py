"""Which columns hold the position: those whose names allow it, whose values fit, and that agree."""

import re
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from . import names
from .table import Table, is_number, mostly

_SAME_DEGREES = 1e-4  # about 10 m
_ROUNDED_DEGREES = 0.01
_FINEST_DECIMALS = 8  # of a degree, about a millimetre
_POSITIONING_SYSTEM = re.compile("argos|iridium|globalstar|fastloc|gps")


def _is_coordinate(cell: str) -> bool:
    return is_number(cell.strip("NSEW° "))


def _numeric(table: Table, columns: list[str]) -> list[str]:
    return [column for column in columns if mostly(_is_coordinate, table.cells(column))]


def _degree_pairs(table: Table) -> list[list[str]]:
    """Columns whose names differ only in saying longitude or latitude."""
    north = {names.in_degrees(column, "lat"): column for column in table.frame}
    stems = ((names.in_degrees(column, "lon"), column) for column in table.frame)
    pairs = [[column, north[stem]] for stem, column in stems if stem is not None and stem in north]
    return [pair for pair in pairs if len(set(_numeric(table, pair))) == 2]


def other_pairs(table: Table, used: list[str]) -> list[list[str]]:
    """Other columns that hold fixes, Argos first. A colony's position, say, is not among them."""
    pairs = [
        pair
        for pair in _degree_pairs(table)
        if not set(pair) & set(used)
        and ("lon" in names.ranks(pair[0]) or _POSITIONING_SYSTEM.search(names.key(pair[0])))
    ]
    return sorted(pairs, key=lambda pair: ("argos" not in names.key(pair[0]), "2" in pair[0]))


def _detail(table: Table, column: str) -> tuple[int, int]:
    """A copy of a column may have gaps, or fewer decimals."""
    decimals = [len(re.sub(r"^[^.,]*[.,]?|0+$", "", cell)) for cell in table.cells(column)]
    return table.frame[column].count(), min(max(decimals), _FINEST_DECIMALS)


def _best(table: Table, role: str, keyword: str) -> str | None:
    """The best name with numbers under it, unless another such column says something else."""
    found = table.known(role)
    best, *rivals = _numeric(table, found) or found[:1] or [""]
    if not best or table.is_makers(best, role):
        return best or None
    for rival in rivals:
        sample = table.sample(rival, best)
        ours, theirs = (
            pd.to_numeric(sample.labels(c).str.replace(",", "."), errors="coerce")
            for c in (best, rival)
        )
        gap = (ours - theirs).abs().dropna()
        if role in ("lon", "lat"):
            gap = np.minimum(gap, (gap - 360).abs())
        if theirs.nunique() == 1 < ours.nunique():
            continue
        if (gap < _SAME_DEGREES).all():
            best = max(best, rival, key=lambda column: _detail(table, column))
            continue
        cure = f"{keyword}={best!r} or {keyword}={rival!r}"
        if gap.max() > _ROUNDED_DEGREES:
            raise table.two_readings("the position", best, rival, cure)
        table.warn(f"{best} is used, but {rival} differs by up to {gap.max():.2g}. Pass {cure}.")
    return best


def _check_planar(table: Table, columns: list[str], source_crs: CRS | None) -> None:
    """x and y are often an accelerometer's axes."""
    for lon, lat in _degree_pairs(table) if source_crs is None else ():
        if len(set(table.cells(lon))) > 1:
            cure = f"x={columns[0]!r}, y={columns[1]!r} or x={lon!r}, y={lat!r}"
            raise table.two_readings("the position", ", ".join(columns), f"{lon}, {lat}", cure)
    if any(names.key(column) == "z" for column in table.frame):
        values = table.sample(columns[0]).numbers(columns[0])
        if len(values) > 3 and np.mean(np.diff(values) ** 2) > np.var(values):
            table.warn(
                f"{columns[0]} and {columns[1]} are taken as positions, but jump about like an "
                "accelerometer's axes. Pass x= and y= to settle it."
            )


def choose_position_columns(table: Table, x: Any, y: Any, source_crs: CRS | None) -> list[str]:
    pairs = list(names.POSITION_ROLES)
    if source_crs is not None and not source_crs.is_geographic:
        pairs.reverse()
    for roles in pairs:
        wanted = list(zip(roles, (x, y), "xy", strict=True))
        if not all(given is not None or table.named(role) for role, given, _ in wanted):
            continue
        first, second = (
            str(_best(table, role, keyword)) if given is None else table.column(given, keyword)
            for role, given, keyword in wanted
        )
        if first == second:
            raise table.fault(None, first, "it is both x and y. Pass two different columns.")
        if roles == ("x", "y") and x is None and y is None:
            _check_planar(table, [first, second], source_crs)
        return [first, second]
    if x is None and y is None and len(others := other_pairs(table, [])) == 1:
        return others[0]
    lone = next((role for role in ("lon", "lat") if table.named(role)), None)
    missing = {"lon": "latitude", "lat": "longitude", None: "longitude and latitude, or x and y,"}
    raise table.lacks(missing[lone], "x= and y=")
