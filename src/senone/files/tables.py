"""Tables for people, in which users' text stays text."""

import re
from collections.abc import Sequence


def markdown_table(header: Sequence[str], lines: Sequence[Sequence[str]], text_columns: int) -> str:
    """Format a Markdown table, padded so that it also reads well as plain text.

    Args:
        header: The heading of each column.
        lines: The cells of each row. Any markup in them is escaped.
        text_columns: How many of the first columns are aligned left. The rest, which hold
            numbers, are aligned right.
    """
    rows = [[as_markdown_text(cell) for cell in line] for line in (header, *lines)]
    columns = []
    for index, cells in enumerate(zip(*rows, strict=True)):
        width = max(3, *map(len, cells))
        if index < text_columns:
            padded, rule = [cell.ljust(width) for cell in cells], "-" * width
        else:
            padded, rule = [cell.rjust(width) for cell in cells], "-" * (width - 1) + ":"
        columns.append([padded[0], rule, *padded[1:]])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def as_markdown_text(text: str) -> str:
    """Put a user's `text` on one line, escaped so that it is not read as Markdown or HTML."""
    return re.sub(r"([\\|<>`*\[\]])", r"\\\1", " ".join(text.split()))


def spreadsheet_cell(value: object) -> object:
    """Make `value` fit for a CSV file: round a float, and keep text from running as a formula."""
    if isinstance(value, str) and re.match(r"\s*[=+@-]", value):
        return value if re.fullmatch(r"[-+]?[\d.]+", value) else "'" + value
    return round(value, 4) if isinstance(value, float) else value
