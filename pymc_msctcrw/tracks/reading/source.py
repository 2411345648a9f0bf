"""From a file, perhaps compressed or a workbook, to its content, and to text in UTF-8."""

import codecs
import csv
import datetime
import gzip
import io
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from defusedxml import DefusedXmlException

from .names import POSITION_ROLES, candidates

MAX_BYTES = 2 * 2**30
MAX_ROWS = 10_000_000

_CHUNK = 2**24
_SAMPLE = 2**16
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".gpx", ".kml", ".geojson", ".parquet")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = bytes([*range(9), *range(14, 26), *range(28, 32)])
_WINDOWS_BYTES = "msctcrw-cp1252"


class Text(NamedTuple):
    data: bytes  # UTF-8, with \n for every line end
    guessed_encoding: bool = False


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS_BYTES, _as_windows_1252)


def too_large(name: str, what: str) -> ValueError:
    return ValueError(
        f"{name} is too large: the limit is {what}. Export fewer animals or columns at a time."
    )


def require_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise too_large(name, f"{MAX_BYTES / 2**30:g} GiB, also after decompression")


def _not_text(name: str) -> ValueError:
    return ValueError(
        f"{name} is a binary file, not a table. Give CSV, TSV, xlsx, GPX, KML, GeoJSON or "
        "Parquet; save an old .xls as .xlsx."
    )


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


def _promise(page: Any) -> int:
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
        ranks = {page.title: _promise(page) for page in book.worksheets}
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


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: every other byte of a mostly ASCII table is zero.
    even, odd = data[:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in others:
            return encoding
    return None


def _decode(data: bytes, name: str, encoding: str | None) -> Text:
    if encoding := encoding or _marked_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise ValueError(
                f"{name} cannot be read as {encoding} ({error}). "
                "Download it again if it is cut short, or pass the right encoding=."
            ) from None
    sample = data[:_SAMPLE]
    if len(sample) - len(sample.translate(None, _CONTROL)) > max(2, len(sample) // 100):
        raise _not_text(name)
    guessed = False
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data, guessed = data.decode(errors=_WINDOWS_BYTES).encode(), True
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\x00", b"").removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(data, guessed)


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


def as_text(data: bytes, name: str, encoding: str | None) -> Text:
    text = _decode(data, name, encoding)
    if not text.data or text.data.isspace():
        raise ValueError(f"{name} is empty. Download or export it again.")
    if len(text.data) > MAX_ROWS and text.data.count(b"\n") > MAX_ROWS + 100:
        raise too_large(name, f"{MAX_ROWS:,} rows")
    return text
