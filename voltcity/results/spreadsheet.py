"""Keep users' text from running as a formula when a CSV file is opened in a spreadsheet."""

import re
from typing import Any

FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"[+-]\d+(\.\d+)?%?"


def inert(cell: Any) -> Any:
    """With an apostrophe before a formula. A label such as +30% cannot run, and scripts match on it."""
    risky = isinstance(cell, str) and re.match(FORMULA_START, cell) and not re.fullmatch(_SIGNED_NUMBER, cell)
    return f"'{cell}" if risky else cell
