"""From a path to a table, stage by stage: format, layout, cells, times."""

from collections.abc import Sequence
from pathlib import Path

from connectors.model.market_time import Calendar
from connectors.tables.cells.conversion import Cells
from connectors.tables.columns import Column
from connectors.tables.formats.opening import open_file
from connectors.tables.layout.arranging import Reshape, arranged
from connectors.tables.layout.header_rows import under_header
from connectors.tables.layout.headings import Wanted
from connectors.tables.layout.wide import by_label
from connectors.tables.options import ReadOptions
from connectors.tables.table import Table
from connectors.tables.times.intervals import without_empty_skipped_hour
from connectors.tables.times.time_columns import TimeColumns
from connectors.words import Ask, InputError, Message


def read_table(
    path: Path,
    columns: Sequence[Column],
    options: ReadOptions | None = None,
    reshape: Reshape = by_label,
) -> Table:
    options, saved_as = (options or ReadOptions()).for_file(path.name)
    try:  # A misspelt zone is refused even if no time needs it.
        Calendar.named(options.timezone)
    except InputError as error:
        raise error.at(Ask("timezone")) from None
    content, of_format = open_file(path, options)
    wanted = Wanted(columns, options)
    grid = under_header(path, content, wanted)
    del content  # As large as the file, and the grid has all that it held.
    grid, fields = arranged(grid, wanted, reshape)
    cells = Cells(grid, fields, wanted)
    times, of_times = without_empty_skipped_hour(TimeColumns(cells))
    of_options = [Message("tables.saved_options", name=name) for name in saved_as]
    return Table(path, times, [*of_options, *of_format, *fields.remarks, *of_times])
