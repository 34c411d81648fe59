"""Available energy and realised reserves as Arrow tables, with the columns of the commands."""

from collections.abc import Collection, Iterable
from datetime import date
from pathlib import Path
from typing import Literal

import pyarrow as pa

from agc.api.speaking import PYTHON, File, reading, speaking_python, warn_of
from connectors.tables.options import ReadOptions
from reserves import jobs


@speaking_python()
def available_energy(
    units: File,
    declarations: File,
    *,
    timezone: str | None = None,
    options: ReadOptions | None = None,
    config: File | None = None,
    day: str | date | None = None,
    month: str | None = None,
) -> pa.Table:
    """Available, offered and additional energy per unit, interval, product and direction (DN/19).

    `day` or `month` chooses a period. `config` names settings whose aliases and saved options are
    to count. Raises InputError for a file that cannot be used. Each note that the command would
    print is a UserWarning.
    """
    files, options = (Path(units), Path(declarations)), reading(options, timezone, config)
    result = jobs.available(jobs.AvailableRequest(*files, options, _text(day), month))
    table = pa.Table.from_batches(result.batches, result.schema)
    warn_of(result.warnings)
    return table


@speaking_python()
def realised_reserves(
    units: File,
    declarations: File,
    contracts: File,
    *,
    rules: Literal["ro", "md"],
    view: Literal["hours", "intervals", "units", "candidates", "nfa"] = "hours",
    intervals: File | None = None,
    deduct_non_response: bool = False,
    fcr_recordings: Iterable[tuple[str, File]] = (),
    fcr_loads: Collection[str] = (),
    timezone: str | None = None,
    options: ReadOptions | None = None,
    statement: File | None = None,
    tolerance_mw: float = 0.001,
    config: File | None = None,
    day: str | date | None = None,
    month: str | None = None,
    currency: str | None = None,
    days_off: Collection[str | date] = (),
) -> pa.Table:
    """Realised against contracted reserves under TEL-11.05 (`ro`) or PO-06/54:2025 (`md`).

    `intervals` is the integrator's data folder. The units it shows out of regulation are listed
    by the view `candidates`, and lower the figures only with `deduct_non_response`.
    `fcr_recordings` are (unit, file) pairs that may prove FCR where `fcr_active` is empty;
    those of `fcr_loads` show consumption as positive. With the TSO's `statement`, the table has
    the differences from it in place of a view, and its metadata has the command's summary under
    `summary`. `days_off` move the deadline of a recording. `config`, `day` and `month` are as in
    `available_energy`.

    Raises InputError for a file or argument that cannot be used. Each note that the command
    would print is a UserWarning, except the counts of a comparison that agrees.
    """
    request = jobs.RealisedRequest(
        Path(units),
        Path(declarations),
        reading(options, timezone, config),
        _text(day),
        month,
        list(map(str, [days_off] if isinstance(days_off, str | date) else days_off)),
        rules=rules,
        contracts=Path(contracts),
        view=view,
        intervals=None if intervals is None else Path(intervals),
        deduct_non_response=deduct_non_response,
        fcr_recordings=[(unit, Path(file)) for unit, file in fcr_recordings],
        fcr_loads=fcr_loads,
        statement=Path(statement) if statement else None,
        tolerance_mw=tolerance_mw,
        currency=currency,
    )
    result = jobs.realised(request)
    table = pa.Table.from_batches(result.batches, result.schema)
    warn_of(result.warnings)
    summary = "\n".join(map(PYTHON, result.summary))
    return table.replace_schema_metadata({"summary": summary}) if summary else table


def _text(day: str | date | None) -> str | None:
    return None if day is None else str(day)
