"""Which columns hold the errors: those whose names allow it, and whose values fit."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from .table import Table, is_number

ROLES = ["sd_x", "sd_y", "correlation", "semi_major", "semi_minor", "orientation"]
ROLES += ["error_radius", "accuracy", "hdop"]

_SAMPLE_ROWS = 2000
_TYPICAL_HDOP = (0.3, 25)  # the sky allows no less, and a receiver that works gives no more
_VAGUE_NAMES = re.compile("(gps)?dop|orientation|corr|correlation|rho")


def _contradiction(table: Table, column: str, role: str, rows: NDArray[np.int64]) -> str | None:
    """Why a column cannot be what its name says, judging by these rows."""
    if not any(is_number(re.sub(r"[\s.']", "", cell)) for cell in table.cells(column)):
        return "it holds no numbers"
    values = table.numbers(column)
    steps = np.diff(values[:_SAMPLE_ROWS])
    if len(steps) >= 10 and (steps == 1).all():
        return "it counts the rows"
    stated = values[rows][values[rows] > 0]
    typical = np.median(stated) if len(stated) else None
    if role == "hdop" and typical and not _TYPICAL_HDOP[0] <= typical <= _TYPICAL_HDOP[1]:
        return f"its median is {typical:.3g}, and an HDOP is usually 0.5 to 10"
    if role == "orientation" and typical and typical > 360:
        return f"its median is {typical:.3g}, which is no angle"
    return None


def _choose(table: Table, role: str, rows: NDArray[np.int64]) -> str | None:
    best, found = None, table.known(role)
    for column in filter(table.cells, found):
        if best is None:
            if problem := _contradiction(table, column, role, rows):
                table.warn(
                    f"{column} is not used, as {problem}. To use it, pass {role}={column!r}."
                )
            else:
                best = column
        elif not _VAGUE_NAMES.fullmatch(names.key(column)):
            same = table.frame[column].equals(table.frame[best])
            if not same and not table.is_makers(best, role):
                table.warn(
                    f"{best} is used, and not {column}, which differs. Pass {role}={best!r} or "
                    f"{role}={column!r} to settle it."
                )
    return best or next((column for column in found if not table.cells(column)), None)


def choose_error_columns(
    table: Table, given: dict[str, Any], is_fix: NDArray[np.bool_]
) -> dict[str, str | None]:
    """By role. A failed fix may have any value, so only rows with a position are judged."""
    rows = np.flatnonzero(is_fix)
    rows = rows[:: len(rows) // _SAMPLE_ROWS + 1]
    columns = {
        role: _choose(table, role, rows)
        if given.get(role) is None
        else table.choose(role, given[role])
        for role in ROLES
    }
    if (sd_x := columns["sd_x"]) and columns["sd_y"] and given.get("sd_x") is None:
        for third in table.frame:
            if names.key(third) == names.key(sd_x).replace("x", "z") != names.key(sd_x):
                table.warn(
                    f"{sd_x} is taken as the positions' error, but beside {third} it may be an "
                    f"accelerometer's. Pass sd_x={sd_x!r}, or sd_x=False and sd_y=False."
                )
    major, minor = columns["semi_major"], columns["semi_minor"]
    if major and minor:
        excess = table.numbers(major)[rows] - table.numbers(minor)[rows]
        same_unit = table.is_in_km(major) == table.is_in_km(minor)
        if same_unit and (excess < 0).sum() > (excess >= 0).sum():
            table.warn(
                f"{major} is mostly shorter than {minor}. Check semi_major= and semi_minor=."
            )
    return columns
