"""From bytes in any encoding to text in UTF-8."""

import codecs
from typing import NamedTuple

_SAMPLE = 2**16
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


def _not_text(name: str) -> ValueError:
    return ValueError(
        f"{name} is a binary file, not a table. Give CSV, TSV, xlsx, GPX, KML, GeoJSON or "
        "Parquet; save an old .xls as .xlsx."
    )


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


def as_text(data: bytes, name: str, encoding: str | None) -> Text:
    text = _decode(data, name, encoding)
    if not text.data or text.data.isspace():
        raise ValueError(f"{name} is empty. Download or export it again.")
    return text
