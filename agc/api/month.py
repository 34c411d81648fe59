"""Reports, reconciliations and prices as Arrow tables, with the columns of the commands."""

from collections.abc import Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

import pyarrow as pa

from agc.api.speaking import speaking_python, warn_of
from agc.settings.loading import load_settings
from connectors.model.parameters import check_choice, tolerance_micro
from connectors.model.periods import parse_range
from connectors.tables.options import ReadOptions
from connectors.tables.writing.listing import as_table
from settlement.month import jobs
from settlement.month import prices as price_tables
from settlement.month.reconcile import Terms
from settlement.month.report import TableName

File = str | PathLike[str]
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
) -> pa.Table:
    """The totals or the intervals of a period, from the data folder of the settings `config`.

    Give `day`, `month`, or `start` and `end`. Figures are exact decimals, and null where they are
    not known. Each warning that the command would print is a UserWarning.
    """
    check_choice("table", table, get_args(TableName))
    settings = load_settings(Path(config) if config else None).config()
    with settings.open_store() as store:
        span = parse_range(_text(start), _text(end), store.calendar, _text(day), month)
        made = jobs.make_report(store, settings, _request(span, units, prices, options))
    jobs.refuse_damage(made.ledger)
    warn_of([*made.warnings, *[price_tables.ESTIMATE] * bool(prices)])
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
) -> pa.Table:
    """Where the TSO's statement differs from our results, largest first. No rows is agreement.

    The period is the statement's own unless one is given. The table's metadata has the command's
    summary under `summary`.
    """
    check_choice("table", table, ("differences", "findings"))
    check_choice("direction", direction, ("up", "down", None))
    tolerance_wh = tolerance_micro("tolerance_mwh", tolerance_mwh)
    settings = load_settings(Path(config) if config else None).config()
    with settings.open_store() as store:
        span = parse_range(_text(start), _text(end), store.calendar, _text(day), month)
        request, terms = _request(span, units, prices, options), Terms(tolerance_wh, direction)
        made = jobs.make_comparison(store, settings, Path(statement), request, terms)
    jobs.refuse_damage(made.ledger)
    warn_of([*made.warnings, *[price_tables.ESTIMATE] * bool(made.differences.estimated.any())])
    return as_table(made.table(table)).replace_schema_metadata({"summary": "\n".join(made.summary)})


@speaking_python()
def read_prices(prices: File, *, options: ReadOptions | None = None) -> pa.Table:
    """`price_up` and `price_down` per interval. An empty `unit` stands for every unit."""
    options = (options or ReadOptions()).remembering()
    found = price_tables.read_prices(Path(prices), options)
    options.refuse_unused([found.account])
    warn_of(found.remarks)
    return as_table(found.listing())


def _request(
    span: tuple[int | None, int | None],
    units: Sequence[str],
    prices: File | None,
    options: ReadOptions | None,
) -> jobs.Request:
    names = [units] if isinstance(units, str) else units
    return jobs.Request(
        *span, names, Path(prices) if prices else None, None, options or ReadOptions()
    )


def _text(when: When) -> str | None:
    return when.isoformat() if isinstance(when, date) else when
