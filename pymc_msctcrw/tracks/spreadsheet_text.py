"""The apostrophe that keeps a spreadsheet from running text in our CSV files as a formula."""

import re

# Text that looks as if it had been protected is protected too, so that reading can undo it.
_FORMULA = r"'*[-=+@\t\r]"
PROTECTION = rf"^'({_FORMULA})"


def protected(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and re.match(_FORMULA, value) else value


def as_written(cell: str) -> str:
    return re.sub(PROTECTION, r"\1", cell)
