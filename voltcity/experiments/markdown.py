"""Tables that read well both as plain text and rendered."""

import re
from collections.abc import Iterable, Sequence


def plain(text: object) -> str:
    """Keep a user's text from being read as markup."""
    return re.sub(r"[\\`*|<\[]", r"\\\g<0>", " ".join(str(text).split()))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    cells = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
