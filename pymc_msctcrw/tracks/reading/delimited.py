"""From delimited text to a `Table`: finding the header, the separator and the decimal mark."""

import csv
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..spreadsheet_text import PROTECTION
from . import limits, names
from .makers import recognise
from .table import Table, uses_decimal_comma

_SEPARATORS = ",;\t| "
_HEADER_LINES = 200
_SAMPLE_ROWS = 500
_COMMENT = re.compile(rb"^[ \t]*#", re.M)
_VALUE = re.compile(r"\s*[-+\N{MINUS SIGN}]?[.,]?\d(?!/[a-z])|.*\d:\d")
_WORDED = re.compile(r".*[^\W\d]")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[-=_]+|[dmyhs]+([-/.: ][dmyhs]+)+|°.?|(dec\w*\W*)?deg\w*|dd|k?m|utc|gmt"
    r"|met(er|re)s"
)


class Header(NamedTuple):
    line: int  # from 0
    separator: str
    columns: list[str]


def _reader(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _require_narrow(data: bytes, start: int, stop: int, separator: str, name: str) -> None:
    """Count a line's fields where it lies, since splitting it takes many times its size."""
    mark = separator.encode()
    if data.count(mark, start, stop) >= limits.MAX_COLUMNS:
        gap = b" +" if mark == b" " else re.escape(mark)
        found = re.compile(rb'"[^"]*"|(%b)' % gap).finditer(data, start, stop)
        if any(
            itertools.islice((gap for gap in found if gap.lastindex), limits.MAX_COLUMNS - 1, None)
        ):
            raise limits.too_large(name, f"{limits.MAX_COLUMNS:,} columns")


def _require_narrow_rows(data: bytes, start: int, separator: str, name: str) -> None:
    """Only a line of more bytes than the limit can be over it, so leap over the others."""
    while start + limits.MAX_COLUMNS <= len(data):
        end = data.rfind(b"\n", start, start + limits.MAX_COLUMNS)
        if end < 0:
            end = data.find(b"\n", start) % (len(data) + 1)  # the end, if there is none
            _require_narrow(data, start, end, separator, name)
        start = end + 1


def _count_lines(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)  # several times faster than bytes.count
    blocks = np.array_split(codes, len(codes) // 2**18 + 1)
    ends = sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
    return ends + (not data.endswith(b"\n"))


def _find_header(data: bytes, name: str, hints: set[str], separator: str | None) -> Header:
    """The line and separator that give the most known names, so titles and comments lose."""
    best = None
    for line, raw in enumerate(itertools.islice(io.BytesIO(data), _HEADER_LINES)):
        for mark in separator or _SEPARATORS:
            _require_narrow(raw, 0, len(raw), mark, name)
            try:
                fields: list[str] = next(_reader([raw.decode().rstrip("\n")], mark), [])
            except csv.Error:
                continue
            roles = {role for field in fields for role in names.ranks(field[:100])}
            roles |= hints.intersection(map(names.key, fields))
            placed = (
                {"lon", "lat"} <= roles or {"x", "y"} <= roles or bool(hints and hints <= roles)
            )
            # Words in a sentence are not columns, so spaces are the last resort.
            delimited, comment = mark != " " and len(fields) > 1, raw.startswith(b"#")
            rank = (placed, not comment, delimited, len(roles), len(fields))
            if best is None or rank > best[0]:
                best = rank, Header(line, mark, fields)
        if best is not None and all(best[0][:3]):
            break
    if best is None:
        raise ValueError(
            f"{name} has no line that could be a header. Give a CSV, TSV or xlsx table."
        )
    return best[1]


class _Body:
    """The lines after the header."""

    def __init__(self, data: bytes, name: str, header: Header, first_is_animal: bool) -> None:
        self._stream, self._name, self._header = io.BytesIO(data), name, header
        for _ in range(header.line + 1):
            self._stream.readline()
        self._data, self._start, self._first_is_animal = data, self._stream.tell(), first_is_animal
        _require_narrow_rows(data, self._start, header.separator, name)
        self.comments, self._lines_before = 0, header.line + 1
        self.short: Counter[int] = Counter()  # how many rows have each number of fields
        self.units = self._skip_units()

    def _skip_units(self) -> list[str]:
        """Step over rows of units or dashes under the header, and return each column's units."""
        units = [""] * len(self._header.columns)
        for count in range(1, 5):
            try:
                line = self._stream.readline().decode()
                fields = [f.strip() for f in next(_reader([line], self._header.separator), [])]
            except csv.Error:
                break
            if any(map(_VALUE.match, fields)):
                break
            if any(map(_UNIT.fullmatch, fields)):
                self._start, self._lines_before = self._stream.tell(), self._header.line + 1 + count
                units = [old or new for old, new in zip(units, fields + units, strict=False)]
        return units

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """Each data row with its line number, checked one by one. Slow."""
        width, line = len(self._header.columns), self._lines_before
        self._stream.seek(self._start)
        self.comments, self.short, inside_record = 0, Counter(), False
        least, latest_short = width - self._unnamed_at_end(), (0, 0)
        last = 0

        def lines() -> Iterator[str]:
            nonlocal line, inside_record
            for raw in self._stream:
                line, text = line + 1, raw.decode()
                if not inside_record and self._is_comment(text):
                    self.comments += 1
                else:
                    inside_record = True
                    yield text
            if inside_record:
                raise csv.Error("a quotation mark is never closed")

        try:
            for fields in _reader(lines(), self._header.separator):
                inside_record = False
                if not "".join(fields).strip():
                    continue
                if "".join(fields[width:]).strip():
                    raise csv.Error(f"it has {len(fields)} fields and the header has {width}")
                if len(fields) < least:
                    self.short[len(fields)] += 1
                    latest_short = line, len(fields)
                last = line
                yield line, (fields + [""] * width)[:width]
            # Some makers write short rows, but a lone one, or a last like no other, was cut off.
            line, count = latest_short
            habit = self.short.total() > 1 or recognise(self._header.columns).short_rows
            if self.short[count] == 1 and (line == last or not habit):
                raise csv.Error(f"it has {count} fields and the header has {width}")
        except csv.Error as error:
            raise ValueError(
                f"{self._name}, line {line}: {error}. If the file is truncated, download it again; "
                "otherwise correct or remove the line."
            ) from None

    def line_finder(self, rows: int, lines: int) -> Callable[[int], int]:
        """From a row to its line. If each line is a row, the text need not stay in memory."""
        first = self._lines_before + 1
        if self._lines_before + rows == lines:
            return lambda row: first + row
        numbers = cache(lambda: [line for line, _ in self.records()])
        return lambda row: numbers()[row]

    def _unnamed_at_end(self) -> int:
        return sum(
            1 for _ in itertools.takewhile(lambda c: not c.strip(), self._header.columns[::-1])
        )

    def _is_comment(self, text: str) -> bool:
        """An animal may be called #12."""
        whole = text.count(self._header.separator) >= len(self._header.columns) - 1
        return text.lstrip().startswith("#") and not (self._first_is_animal and whole)

    def parse(self, **options: Any) -> pd.DataFrame:
        separator, width = self._header.separator, len(self._header.columns)
        options |= {"header": None, "sep": separator, "skipinitialspace": True}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            if (frame := self._parse_regular(width, options)) is not None:
                return frame
            rewritten = io.StringIO()
            writer = csv.writer(rewritten, delimiter=separator, lineterminator="\n")
            writer.writerows(fields for _, fields in self.records())
            if rewritten.tell() == 0:
                raise ValueError(f"{self._name} has a header but no rows. Export it again.")
            rewritten.seek(0)
            return pd.read_csv(rewritten, **options)

    def _parse_regular(self, width: int, options: dict[str, Any]) -> pd.DataFrame | None:
        """The fast way, if every line is a whole row. pandas would pad a short one in silence."""
        if self._data.find(b"#", self._start) >= 0 and _COMMENT.search(self._data, self._start):
            return None
        self._stream.seek(self._start)
        try:
            frame = pd.read_csv(self._stream, **options)
        except (pd.errors.ParserError, pd.errors.EmptyDataError):
            return None
        if frame.shape[1] != width:
            return None
        padded = frame[width - 1].isna()
        if not padded.any():
            return frame
        separators = self._data.count(self._header.separator.encode(), self._start)
        if self._data.find(b'"', self._start) >= 0:  # those inside quotes separate nothing
            for _, column in frame.select_dtypes(exclude=["number", "bool"]).items():
                counts = column.value_counts()
                separators -= sum(str(text).count(options["sep"]) * n for text, n in counts.items())
        regular = separators == (width - 1) * len(frame) and options["decimal"] != options["sep"]
        return frame if regular and not frame[padded].isna().all(axis=1).any() else None


def _parse(body: _Body, sample: list[list[str]], labels: list[int], decimal: str) -> pd.DataFrame:
    """The columns `labels` stay text, so that animal 007 keeps its zeros."""
    # pandas reads text faster if it is not told to, so tell it only where it might guess wrong.
    worded = [i for i in labels if all(_WORDED.match(row[i]) for row in sample)]
    frame = body.parse(dtype={i: str for i in labels if i not in worded}, decimal=decimal)
    if all(pd.api.types.infer_dtype(frame[i]) == "string" for i in worded):
        return frame
    return body.parse(dtype=dict.fromkeys(labels, str), decimal=decimal)


def _restored_names(column: pd.Series) -> pd.Series:
    """Undo what writing did to names: tag 17989 became 17989.0, and our own CSV made =A1 '=A1."""
    texts = [text for text in column.unique().tolist() if isinstance(text, str)]
    if texts and all(re.fullmatch(r"\d+\.0", text) for text in texts):
        return column.str.removesuffix(".0")
    if any(re.match(PROTECTION, text) for text in texts):
        return column.str.replace(PROTECTION, r"\1", regex=True)
    return column


def read_delimited(
    data: bytes,
    name: str,
    given: dict[str, Any],
    separator: str | None,
    decimal: str | None,
) -> Table:
    """`given` holds the columns that the user named, by role."""
    if separator is not None and len(separator) != 1:
        raise ValueError(f'separator is {separator!r}. Give one character, such as ";".')
    lines = _count_lines(data)
    limits.require_rows(lines - _HEADER_LINES, name)
    hints = {names.key(given[role]) for role in ("x", "y") if given.get(role)}
    header = _find_header(data, name, hints, separator)
    columns = names.distinct(header.columns)
    maker = recognise(columns)

    def playing(*roles: str) -> list[int]:
        keys = {key for role in roles for key in (*maker.keys(role), names.key(given.get(role)))}
        return [
            i
            for i, column in enumerate(columns)
            if names.key(column) in keys or any(role in names.ranks(column) for role in roles)
        ]

    body = _Body(data, name, header, first_is_animal=0 in playing(*names.ID_ROLES))
    sample = [fields for _, fields in itertools.islice(body.records(), _SAMPLE_ROWS)]
    comma = decimal == ","
    if decimal is None:
        groups = [
            (playing("lon", "lat"), True),
            (playing("x", "y"), False),
            (range(len(columns)), False),
        ]
        for indices, in_degrees in groups:
            verdict = uses_decimal_comma([row[i] for row in sample for i in indices], in_degrees)
            if verdict is not None:
                comma = verdict
                break

    frame = _parse(body, sample, playing(*names.ID_ROLES, "argos_class"), "," if comma else ".")
    frame = frame.set_axis(columns, axis=1)
    for i in playing(*names.ID_ROLES):
        frame[columns[i]] = _restored_names(frame[columns[i]])
    nameless = [c for c, raw in zip(columns, header.columns, strict=True) if not raw.strip()]
    frame = frame.drop(columns=[column for column in nameless if frame[column].isna().all()])
    notes = (
        [f"{body.comments} comment line(s) among the rows were skipped."] if body.comments else []
    )
    units = {column: unit for column, unit in zip(columns, body.units, strict=True) if unit}
    if units:
        notes.append("The row of units under the header was skipped.")
    table = Table(frame, name, comma, body.line_finder(len(frame), lines), notes, units)
    if body.short:
        say = notes.append if maker.short_rows else table.warn
        say(
            f"{body.short.total()} row(s) have fewer fields than the header. Their last columns, "
            f"from {columns[min(body.short)]} on, are taken as empty."
        )
    return table
