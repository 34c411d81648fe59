"""The one reader of tables. docs/files.md says what it accepts."""

from typing import TYPE_CHECKING, Any

from connectors.tables.options import INTERVAL_COLUMNS, NO_TIME, Column, ReadOptions

if TYPE_CHECKING:
    from connectors.tables.reader import read_table
    from connectors.tables.table import Table

__all__ = ["INTERVAL_COLUMNS", "NO_TIME", "Column", "ReadOptions", "Table", "read_table"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Loaded on first use: `agc --help` needs the options, but not NumPy and Arrow.
        if name in ("Table", "read_table"):
            from connectors.tables import reader

            return getattr(reader, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
