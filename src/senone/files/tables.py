"""Tables for people, in which users' text stays text."""

import re
from collections.abc import Sequence


def markdown_table(header: Sequence[str], lines: Sequence[Sequence[str]], text_columns: int) -> str:
    """Padded columns: the first `text_columns` to the left, the numbers to the right."""
    cells = [[as_markdown_text(cell) for cell in line] for line in (header, *lines)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    padded = [
        [
            c.ljust(w) if i < text_columns else c.rjust(w)
            for i, (c, w) in enumerate(zip(line, widths, strict=True))
        ]
        for line in cells
    ]
    padded.insert(1, ["-" * (w - 1) + "-:"[i >= text_columns] for i, w in enumerate(widths)])
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def as_markdown_text(text: str) -> str:
    """Keep users' text from being read as Markdown or HTML."""
    return re.sub(r"([\\|<>`*\[\]])", r"\\\1", " ".join(text.split()))


def spreadsheet_cell(value: object) -> object:
    """Keep text from being run as a formula."""
    if isinstance(value, str) and re.match(r"\s*[=+@-]", value):
        return value if re.fullmatch(r"[-+]?[\d.]+", value) else "'" + value
    return round(value, 4) if isinstance(value, float) else value
