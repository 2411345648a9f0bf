"""From a file, perhaps compressed or a workbook, to its content."""

import csv
import datetime
import gzip
import io
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from defusedxml import DefusedXmlException

from .limits import require_size
from .names import POSITION_ROLES, candidates

_CHUNK = 2**24
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".gpx", ".kml", ".geojson", ".parquet")


def _read_within_limit(stream: Any, name: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        require_size(size, name)
        chunks.append(chunk)
    return b"".join(chunks)


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):  # a time of day, formatted as a duration
        value = (datetime.datetime.min + value).time() if value.days == 0 else value
    return "" if value is None else " ".join(str(value).splitlines())


def _sheet_rank(page: Any) -> int:
    """2 if a sheet names position columns, 1 if it has anything in it, or else 0."""
    rows = list(page.iter_rows(max_row=200, values_only=True))
    for cells in rows:
        texts = [cell for cell in cells if isinstance(cell, str)]
        if any(candidates(x, texts) and candidates(y, texts) for x, y in POSITION_ROLES):
            return 2
    return int(any(cell is not None for cells in rows for cell in cells))


def _workbook_text(data: bytes, name: str, sheet: str | None) -> bytes:
    import openpyxl  # slow to import, and rarely needed

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record them wrongly
        ranks = {page.title: _sheet_rank(page) for page in book.worksheets}
        if not any(ranks.values()):
            return b""
        best = [title for title, rank in ranks.items() if rank == max(ranks.values())]
        if sheet not in ranks and (sheet is not None or len(best) > 1):
            raise ValueError(f"{name} has the sheets {list(ranks)}. Pass sheet= to pick one.")
        rows, size = [], 0
        for values in book[sheet or best[0]].iter_rows(values_only=True):
            rows.append([_cell_text(value) for value in values])
            size += sum(map(len, rows[-1])) + len(values)
            require_size(size, name)
    width, out = max(map(len, rows), default=0), io.StringIO()
    require_size(width * len(rows), name)
    csv.writer(out, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return out.getvalue().encode()


def _only_table(archive: zipfile.ZipFile, name: str) -> str:
    members = [PurePosixPath(info.filename) for info in archive.infolist() if not info.is_dir()]
    members = [m for m in members if not m.name.lower().startswith((".", "readme", "licen"))]
    tables = [m for m in members if m.suffix.lower() in _TABLE_SUFFIXES] or members
    if PurePosixPath("doc.kml") in tables:  # a KMZ
        return "doc.kml"
    if len(tables) != 1:
        raise ValueError(
            f"{name} holds {len(tables)} tables {[str(m) for m in tables[:8]]}. "
            "Unzip it, and give the one with the positions."
        )
    return str(tables[0])


def _unpack(data: bytes, name: str, sheet: str | None) -> bytes:
    for _ in range(3):  # a workbook, in a zip, gzipped
        if data.startswith(b"\x1f\x8b"):
            data = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            require_size(sum(info.file_size for info in archive.infolist()), name)
            if "[Content_Types].xml" in archive.namelist():
                return _workbook_text(data, name, sheet)
            data = _read_within_limit(archive.open(_only_table(archive, name)), name)
    return data


def read_bytes(path: Path, sheet: str | None) -> bytes:
    """The file's content out of any archive, with a workbook as CSV."""
    name = str(path)
    if path.is_dir():
        raise IsADirectoryError(f"{name} is a folder. Give the file with the positions.")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {name}. Check the path.")
    require_size(path.stat().st_size, name)
    with path.open("rb") as stream:  # a pipe has no size to check
        data = stream.read() if path.is_file() else _read_within_limit(stream, name)
    try:
        return _unpack(data, name, sheet)
    except (
        KeyError,
        IndexError,
        EOFError,
        OSError,
        RuntimeError,
        SyntaxError,
        DefusedXmlException,
        zlib.error,
        zipfile.BadZipFile,
    ) as error:
        raise ValueError(
            f"{name} is truncated or damaged ({error}). Download or save it again."
        ) from None
