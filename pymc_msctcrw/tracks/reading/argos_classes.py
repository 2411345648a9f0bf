"""Finding and reading the column of Argos location classes."""

from typing import Any

import pandas as pd

from . import names
from .table import Table, mostly

NOT_ARGOS = {"G", "GPS", "FASTGPS", "DP", "USER"}

_CODES = {"-1": "A", "-2": "B", "-3": "Z", "-9": "Z"}
_DIGITS, _LETTERS = set("3210"), set("ABZ")
_VAGUE_NAMES = ("quality", "class")


def _spelled(label: str) -> str:
    name = label.upper().removesuffix(".0")
    return _CODES.get(name, name)


def _is_class(label: str) -> bool:
    return _spelled(label) in _DIGITS | _LETTERS | NOT_ARGOS


def _looks_like_classes(cells: list[str]) -> bool:
    """Digits or letters alone could be a score or an age class; the mix is Argos' own."""
    seen = set(map(_spelled, cells))
    return all(map(_is_class, seen)) and bool(seen & _DIGITS and seen & _LETTERS)


def _warn_of_rivals(table: Table, column: str) -> None:
    """Of another column that could be the class, and that says something else."""
    for rival in table.named("argos_class"):
        cells = table.cells(rival)
        vague = names.key(rival) in _VAGUE_NAMES and not _looks_like_classes(cells)
        if rival == column or vague or not mostly(_is_class, cells):
            continue
        ours, theirs = (table.labels(c).map(_spelled, na_action="ignore") for c in (column, rival))
        if (theirs.notna() & (ours != theirs)).any() and not table.is_makers(column, "argos_class"):
            table.warn(
                f"{column} is used, and not {rival}, which differs. Pass argos_class={column!r} "
                f"or argos_class={rival!r} to settle it."
            )


def _choose(table: Table, has_ellipse: bool) -> str | None:
    for column in table.known("argos_class"):
        cells, cure = table.cells(column), f"If it is, pass argos_class={column!r}."
        sure = has_ellipse or table.is_makers(column, "argos_class")
        vague = names.key(column) in _VAGUE_NAMES and not sure
        if not cells:
            continue
        if not mostly(_is_class, cells) or (vague and not _looks_like_classes(cells)):
            lettered = all(map(_is_class, cells)) and len(set(cells) & _LETTERS) > 1
            say = table.warn if lettered or not vague else table.notes.append
            say(f"{column} is not taken as the Argos class. {cure}")
            continue
        abbreviated = len(names.key(column)) == 2 and not _looks_like_classes(cells)
        no_digits = not _DIGITS & set(map(_spelled, cells)) and "Z" in cells
        if vague or ((abbreviated or no_digits) and not sure):  # lc may be land cover
            table.warn(f"{column} is taken as the Argos class. If not, pass argos_class=False.")
        _warn_of_rivals(table, column)
        return column
    for column in table.frame.select_dtypes(exclude=["floating", "bool", "datetime"]):
        cells = table.cells(column)
        seen = set(cells)
        # Small whole numbers are common: it takes several, and SMRU's code for B or Z.
        distinctive = seen & _LETTERS or (len(seen) > 2 and seen & {"-2", "-9"})
        if _looks_like_classes(cells) and distinctive and not has_ellipse:
            table.warn(
                f"{column} looks like Argos classes, and is not used. If it is, pass "
                f"argos_class={column!r}."
            )
    return None


def choose_class_column(table: Table, given: Any, has_ellipse: bool) -> str | None:
    """`has_ellipse` says that other columns already show the fixes to be from Argos."""
    return _choose(table, has_ellipse) if given is None else table.choose("argos_class", given)


def read_classes(table: Table, column: str) -> pd.Series:
    """Each row's class in one spelling, which also replaces the table's column."""
    labels = table.labels(column)
    classes = labels.map({label: _spelled(label) for label in labels.dropna().unique()})
    table.frame[column] = classes.astype(str).where(classes.notna())
    return classes
