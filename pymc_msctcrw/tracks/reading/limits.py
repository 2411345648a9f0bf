"""The largest input that is read, in any format."""

MAX_BYTES = 2 * 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 5000


def too_large(name: str, what: str) -> ValueError:
    return ValueError(
        f"{name} is too large: the limit is {what}. Export fewer animals or columns at a time."
    )


def require_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise too_large(name, f"{MAX_BYTES / 2**30:g} GiB, also after decompression")


def require_rows(rows: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise too_large(name, f"{MAX_ROWS:,} rows")


def require_shape(rows: int, columns: int, name: str) -> None:
    require_rows(rows, name)
    if columns > MAX_COLUMNS:
        raise too_large(name, f"{MAX_COLUMNS:,} columns")
    require_size(8 * rows * columns, name)  # even an empty cell takes memory
