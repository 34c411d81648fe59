"""Text cells in the CSV files that we write."""

import re
from collections.abc import Sequence
from typing import Literal

# A spreadsheet set to Romanian takes 8.327 for 8327, so `ro` has semicolons and decimal commas.
Dialect = Literal["standard", "ro"]

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
SHIELD = re.compile(f"^'([{re.escape(''.join(_FORMULA_STARTS))}])")


def shield(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def unshield(text: str) -> str:
    """Undo `shield`."""
    return SHIELD.sub(r"\1", text)


def text_cell(text: str) -> str:
    """The text as one CSV cell: shielded, and quoted where needed."""
    cell = shield(text)
    if any(mark in cell for mark in ',;"\r\n'):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def csv_header(names: Sequence[str], dialect: Dialect = "standard") -> str:
    """Without a byte order mark, Excel takes Romanian letters for another encoding."""
    return f"\ufeff{';'.join(names)}\n" if dialect == "ro" else f"{','.join(names)}\n"
