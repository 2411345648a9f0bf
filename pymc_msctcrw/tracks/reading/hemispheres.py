"""Degrees whose sign is a letter, in the same cell or in a column of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..projection import Floats
from . import names
from .table import Table, mostly

_SIGNS = {
    "lat": {"N": 1, "NORTH": 1, "NORD": 1, "S": -1, "SOUTH": -1, "SUD": -1, "SUR": -1},
    "lon": {"E": 1, "EAST": 1, "EST": 1, "W": -1, "WEST": -1, "OUEST": -1, "OESTE": -1},
}


def _letter_column(table: Table, column: str, role: str, unsigned: bool) -> str | None:
    signs, columns = _SIGNS[role], list(table.frame)
    beside = columns[columns.index(column) + 1 :][:1]
    lettered = [
        other
        for other in table.frame.select_dtypes(exclude=["number", "bool", "datetime"])
        if other != column and mostly(lambda cell: cell.upper() in signs, table.cells(other))
    ]
    for other in lettered:
        if "hemisphere" in names.ranks(other) or (other in beside and other.startswith("unnamed")):
            return other
    for other in lettered if unsigned else ():
        seen = {signs.get(cell.upper()) for cell in table.cells(other)}
        if -1 in seen and None not in seen:
            table.warn(
                f"{other} looks like the hemisphere of {column}, and is not used. If it is, "
                f"rename it to {'N/S' if role == 'lat' else 'E/W'}."
            )
    labelled = {word.upper() for word in names.words(table.heading(column))} & {
        s for s in signs if signs[s] < 0
    }
    east_or_west = [c for c in beside if role == "lon" and "O" in table.cells(c)]  # Ost or Oeste
    if unsigned and (labelled or east_or_west):
        table.warn(
            f"{column} is read as degrees {'north' if role == 'lat' else 'east'}, but "
            f"{'its heading' if labelled else east_or_west[0]} may say otherwise. If so, make the "
            "values negative."
        )
    return None


def signed_degrees(table: Table, column: str, role: str) -> Floats:
    """Degrees north for the role "lat", or east for "lon"."""
    signs, holder = _SIGNS[role], column
    initials = "".join(letter for letter in signs if len(letter) == 1)
    if mostly(lambda cell: cell.strip(initials + "°") != cell, table.cells(column)):
        text = table.labels(column)
        letters = text.str.extract(f"(^[{initials}]|[{initials}]$)", expand=False)
        bare = text.str.replace(f"^[{initials}](?=[ \\d])|[ °]*[{initials}]?$", "", regex=True)
        degrees = replace(table, frame=pd.DataFrame({column: bare})).numbers(column)
        if letters.isna().all():
            return degrees
    else:
        degrees = table.numbers(column)
        if (found := _letter_column(table, column, role, not (degrees < 0).any())) is None:
            return degrees
        holder, letters = found, table.labels(found).str.upper()
        table.notes.append(f"The sign of {column} is taken from {holder}.")
    sign = letters.map(signs).to_numpy(float, na_value=np.nan)
    problem = f"gives no hemisphere, {' or '.join(initials)}. Correct the cell."
    table.refuse_first(np.isnan(sign) & (degrees > 0), holder, problem)
    problem = f"is negative, but {holder} says {initials[0]}. Correct one of them."
    table.refuse_first((degrees < 0) & (sign > 0), column, problem)
    return np.where(sign < 0, -np.abs(degrees), degrees)
