"""Reports, reconciliations and prices as Arrow tables, with the columns of the commands."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal, get_args

import pyarrow as pa

from agc.api.speaking import PYTHON, File, reading, speaking_python, warn_of
from agc.settings.loading import load_settings
from connectors.model.parameters import check_choice
from connectors.tables.options import ReadOptions
from connectors.tables.writing.listing import as_table
from realtime.config import Config
from settlement.month import jobs
from settlement.month.report import TableName
from settlement.month.requests import ComparisonRequest, PricesRequest, ReportRequest

When = str | date | None


@speaking_python()
def report(
    *,
    config: File | None = None,
    day: When = None,
    month: str | None = None,
    start: When = None,
    end: When = None,
    units: Sequence[str] = (),
    table: TableName = "days",
    prices: File | None = None,
    options: ReadOptions | None = None,
    currency: str | None = None,
) -> pa.Table:
    """The totals or the intervals of a period, from the data folder of the settings `config`.

    Give `day`, `month`, or `start` and `end`. Figures are exact decimals, and null where they are
    not known. Each warning that the command would print is a UserWarning.
    """
    check_choice("table", table, get_args(TableName))
    shared = _shared(day, month, start, end, units, prices)
    request = ReportRequest(*shared, currency, options or ReadOptions())
    settings = settings_of(config)
    with settings.open_store() as store:
        made = jobs.make_report(store, settings, request)
    jobs.refuse_damage(made.ledger)
    warn_of(made.warnings)
    return as_table(made.table(table))


@speaking_python()
def reconcile(
    statement: File,
    *,
    config: File | None = None,
    day: When = None,
    month: str | None = None,
    start: When = None,
    end: When = None,
    units: Sequence[str] = (),
    table: Literal["differences", "findings"] = "differences",
    prices: File | None = None,
    tolerance_mwh: float = 0.001,
    direction: Literal["up", "down"] | None = None,
    options: ReadOptions | None = None,
    currency: str | None = None,
) -> pa.Table:
    """Where the TSO's statement differs from our results, largest first. No rows is agreement.

    The period is the statement's own unless one is given. The table's metadata has the command's
    summary and warnings under `summary`. Each warning is also a UserWarning.
    """
    check_choice("table", table, get_args(jobs.ComparisonTable))
    shared = *_shared(day, month, start, end, units, prices), currency, options or ReadOptions()
    request = ComparisonRequest(
        *shared, statement=Path(statement), tolerance_mwh=tolerance_mwh, direction=direction
    )
    settings = settings_of(config)
    with settings.open_store() as store:
        made = jobs.make_comparison(store, settings, request)
    jobs.refuse_damage(made.ledger)
    warn_of(made.warnings)
    summary = "\n".join(map(PYTHON, [*made.summary, *made.warnings]))
    return as_table(made.table(table)).replace_schema_metadata({"summary": summary})


@speaking_python()
def read_prices(
    prices: File, *, options: ReadOptions | None = None, config: File | None = None
) -> pa.Table:
    """`price_up` and `price_down` per interval. An empty `unit` stands for every unit.

    `config` names settings whose aliases and saved options are to count.
    """
    made = jobs.make_price_list(PricesRequest(Path(prices), reading(options, config=config)))
    warn_of(made.warnings)
    return as_table(made.table)


def _shared(
    day: When, month: str | None, start: When, end: When, units: Sequence[str], prices: File | None
) -> tuple[str | None, str | None, str | None, str | None, Sequence[str], Path | None]:
    names = [units] if isinstance(units, str) else units
    return (
        text_of(day),
        month,
        text_of(start),
        text_of(end),
        names,
        Path(prices) if prices else None,
    )


def text_of(when: When) -> str | None:
    return when.isoformat() if isinstance(when, date) else when


def settings_of(config: File | None) -> Config:
    return load_settings(Path(config) if config else None).config()
