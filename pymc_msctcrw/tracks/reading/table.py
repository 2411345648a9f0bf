"""The input as a table whose cells can be read as numbers or text, with errors that say where."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import names
from .makers import Maker, recognise

MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none"}

_SAMPLE_ROWS = 400
_KM = re.compile(r"(?i)(^|[(\[_. ])km[)\]]?\s*$")
_COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_POINT_NUMBER = re.compile(r"[-+]?\d*\.\d+([eE][-+]?\d+)?")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d[\d,]*\.?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPS_BEFORE_DECIMALS = re.compile(r"^[-+]?\d{1,3}([.,'\s])\d{3}(?:\1\d{3})*(?!\1)([.,]\d+)$")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def uses_decimal_comma(cells: list[str], in_degrees: bool) -> bool | None:
    """None if the cells do not tell. Outside degrees, 612,345 may be a whole number."""
    cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
    cells = [_GROUPS_BEFORE_DECIMALS.sub(r"0\2", cell) for cell in cells]
    commas = [cell for cell in cells if _COMMA_NUMBER.fullmatch(cell)]
    points = sum(_POINT_NUMBER.fullmatch(cell) is not None for cell in cells)
    if len(commas) > points and (in_degrees or not all(map(_THOUSANDS.fullmatch, commas))):
        return True
    return False if points else None


def _without_thousands_marks(text: pd.Series) -> pd.Series:
    """For numbers with a decimal point. 612,345 is trusted only in a column with a 612,345.6."""
    grouped = text.str.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d+)?").astype(bool)
    if not text[grouped].str.contains(".", regex=False).any():
        grouped &= ~text.str.contains(",", regex=False).astype(bool)
    return text.mask(grouped, text[grouped].str.replace("[,' ]", "", regex=True))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def mostly(test: Callable[[str], Any], cells: list[str]) -> bool:
    """A few bad cells do not change what a column is. They are refused when it is read."""
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _label(value: Any) -> str | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = unicodedata.normalize("NFC", str(value)).strip()
    return text or None


def first_value(column: pd.Series) -> str:
    """The first cell that is not empty, as text."""
    return next((str(value) for value in column.array if not pd.isna(value)), "")


@dataclass
class Table:
    """`frame` is indexed by input row, from 0. `notes` collects what the reader decided."""

    frame: pd.DataFrame
    name: str
    decimal_comma: bool = False
    line_of: Callable[[int], int] | None = None
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # from a row under the header
    is_sample: bool = False
    _cells: dict[str, list[str]] = field(default_factory=dict, init=False)

    @cached_property
    def maker(self) -> Maker:
        return recognise(self.frame)

    def is_makers(self, column: str, *roles: str) -> bool:
        """Whether the maker's layout gives the column one of these roles."""
        return any(names.key(column) in self.maker.keys(role) for role in roles)

    def heading(self, column: str) -> str:
        """Its name, and what the row of units says."""
        return f"{column} {self.units.get(column, '')}".rstrip()

    def is_in_km(self, column: str) -> bool:
        return any(map(_KM.search, (column, self.heading(column))))

    def sample(self, *columns: str) -> "Table":
        """A few hundred rows that have the first column, from all over, to try out a reading."""
        whole = pd.DataFrame({column: self.frame[column] for column in columns}, copy=False)
        frame = whole[:: len(whole) // _SAMPLE_ROWS + 1]
        if frame[columns[0]].count() < len(frame) / 4:
            frame = whole[whole[columns[0]].notna()]
            frame = frame[:: len(frame) // _SAMPLE_ROWS + 1]
        frame = frame[frame[columns[0]].notna()]
        return replace(self, frame=frame, line_of=None, notes=[], is_sample=True)

    def cells(self, column: str) -> list[str]:
        """A sample of a column's values as trimmed text, without the missing ones."""
        if column not in self._cells:
            texts = map(_label, self.sample(column).frame[column].tolist())
            self._cells[column] = [text for text in texts if text and text.lower() not in MISSING]
        return self._cells[column]

    def two_readings(self, what: str, one: str, other: str, cure: str) -> ValueError:
        return ValueError(
            f"{self.name}: {what} could be in {one} or in {other}, and they disagree. Pass {cure}."
        )

    def fault(self, row: int | None, column: str, problem: str) -> ValueError:
        place = ""
        if row is not None:
            place = f", row {row}" + (f" (line {self.line_of(row)})" if self.line_of else "")
        return ValueError(f'{self.name}{place}, column "{column}": {problem}')

    def refuse_first(self, bad: Any, column: str, problem: str) -> None:
        """Raise for the first bad row. `problem` follows the cell's own value."""
        if np.any(bad):
            row = int(self.frame.index[np.argmax(np.asarray(bad))])
            cell = str(self.frame[column][row]).strip()
            if cell == column:  # as where files were joined end to end
                raise self.fault(row, column, "the header is repeated here. Remove the line.")
            raise self.fault(row, column, f"{cell[:60]} {problem}")

    def warn(self, message: str) -> None:
        self.notes.append(message)
        if not self.is_sample:
            warnings.warn(f"{self.name}: {message}", stacklevel=4)

    def column(self, wanted: Any, argument: str) -> str:
        """The column that the user named, in any letter case or punctuation."""
        columns = list(self.frame)
        exact = [c for c in columns if c == names.tidy(wanted)]
        matches = exact or [c for c in columns if names.key(c) == names.key(wanted)]
        if len(matches) != 1:
            near = matches or difflib.get_close_matches(str(wanted), columns) or columns[:30]
            raise ValueError(
                f"{self.name} has no column {wanted!r} for {argument}=. Use one of {near}."
            )
        return matches[0]

    def named(self, role: str) -> list[str]:
        """The columns whose names allow this role: the maker's own, then the best known."""
        own = [c for key in self.maker.keys(role) for c in self.frame if names.key(c) == key]
        others = [] if role in self.maker.lacks else names.candidates(role, self.frame)
        return list(dict.fromkeys(own + others))

    def known(self, role: str) -> list[str]:
        """As `named`, but empty columns come last, and two of one name must be the same."""
        found = self.named(role)
        if len(found) > 1:
            found.sort(key=lambda column: not self.cells(column))
            first, second = found[:2]
            same_name = names.key(first) == names.key(second) and self.cells(second)
            if same_name and not self.frame[first].equals(self.frame[second]):
                raise ValueError(
                    f"{self.name} has two different columns, {first!r} and {second!r}, that "
                    "could mean the same. Remove or rename one."
                )
        return found

    def choose(self, role: str, given: Any) -> str | None:
        """The column given, none if False was given, or else the best known one."""
        if given is None:
            return next(iter(self.known(role)), None)
        return None if given is False else self.column(given, role)

    def lacks(self, what: str, arguments: str) -> ValueError:
        if mostly(lambda column: is_number(column.rstrip("_")), list(self.frame)):
            return ValueError(
                f"{self.name} has no header: its first row is {list(self.frame)[:30]}. Add a line "
                "above it that names every column, such as timestamp, lat, lon and hdop."
            )
        return ValueError(
            f"{self.name} has no {what} among its columns {list(self.frame)[:30]}. "
            f"If it has another name, pass {arguments}."
        )

    def codes(self, column: str) -> tuple[NDArray[np.int64], pd.Index]:
        """The distinct values as trimmed, sorted text, and each row's index among them or -1."""
        raw_codes, values = pd.factorize(self.frame[column])
        codes, texts = pd.factorize(np.array([*map(_label, values), None], object), sort=True)
        return codes[raw_codes], pd.Index(texts, dtype=str)

    def labels(self, column: str) -> pd.Series:
        """Trimmed text, or None."""
        codes, texts = self.codes(column)
        return pd.Series(
            np.array([*texts, None], object)[codes], index=self.frame.index, dtype=object
        )

    def numbers(self, column: str) -> NDArray[np.float64]:
        """NaN where a cell is empty. Anything else that is not a finite number is an error."""
        values = self.frame[column]
        if not pd.api.types.is_numeric_dtype(values):
            text = self.labels(column).fillna("").str.normalize("NFKC")
            text = text.str.replace("\N{MINUS SIGN}", "-")
            if self.decimal_comma:  # swapped, so that a point is refused: it may mark thousands
                written = values.map(lambda value: isinstance(value, str)).astype(bool)
                text = text.mask(written, text.str.translate(str.maketrans(",.", ".,")))
            values = pd.to_numeric(_without_thousands_marks(text), errors="coerce")
            mark = "comma" if self.decimal_comma else "point"
            self.refuse_first(
                values.isna() & ~text.str.lower().isin(MISSING),
                column,
                f"is not a number with a decimal {mark}. Correct or empty the cell, or pass "
                "decimal= if the mark is wrong.",
            )
        array = values.to_numpy(float, na_value=np.nan, copy=True)
        self.refuse_first(np.isinf(array), column, "is not finite. Correct or empty the cell.")
        return array
