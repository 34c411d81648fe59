"""What every HTML template can use: the reader's language, and figures as a person reads them."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

import jinja2

from connectors.host.version import program_version
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, Calendar, to_ms
from connectors.model.text import Language
from connectors.model.translation import decimals, say
from connectors.tables.writing.listing import Figures, Labels, Listing, row_count
from settlement.explain import notation

_THIN_SPACE = "\N{NARROW NO-BREAK SPACE}"


def templates(language: Language, calendar: Calendar, package: str) -> jinja2.Environment:
    """Those of the package, and the charts and tables that all share."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(name) for name in (package, "settlement")]
        ),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for write in (
        notation.moment,
        notation.zone_label,
        notation.interval_hours,
        notation.interval_title,
    ):
        environment.filters[write.__name__] = partial(write, calendar=calendar)
    environment.filters |= {
        "figure": partial(figure, language),
        "decimals": partial(decimals, language),
        "day": partial(day_text, language),
        "cells": partial(_cells, language, calendar),
    }
    environment.globals |= {
        "_": partial(say, language),
        "language": language,
        "calendar": calendar,
        "version": program_version(),
        "INTERVAL_MS": INTERVAL_MS,
        "EMPTY": EMPTY,
    }
    return environment


def figure(
    language: Language, scaled: int | None, places: int = 6, shown: int | None = None
) -> str:
    """A count of 10**-places, rounded half away from zero to `shown` decimals."""
    if scaled is None or scaled == EMPTY:
        return "–"
    shown = places if shown is None else shown
    step = 10 ** (places - shown)
    whole, part = divmod((2 * abs(int(scaled)) + step) // (2 * step), 10**shown)
    text = f"{whole:,}".replace(",", _THIN_SPACE) + (f".{part:0{shown}d}" if shown else "")
    return ("-" if scaled < 0 and (whole or part) else "") + decimals(language, text)


def day_text(language: Language, day: date) -> str:
    return f"{day:%d.%m.%Y}" if language == "ro" else str(day)


def _minute(language: Language, calendar: Calendar, time_ms: int) -> str:
    moment = calendar.local(time_ms)
    return f"{day_text(language, moment.date())} {moment:%H:%M}"


def _cells(
    language: Language, calendar: Calendar, listing: Listing, most: int
) -> Iterator[list[tuple[str, bool]]]:
    """Row by row: each cell's text, and whether it is a number."""

    def text(column: Figures | Labels, row: int) -> str:
        if isinstance(column, Figures):
            return figure(language, column.values[row], column.decimals, min(column.decimals, 3))
        label = column.labels[column.values[row]]
        if isinstance(label, date):
            return day_text(language, label)
        if column.name in ("start", "end"):
            return _minute(language, calendar, to_ms(datetime.fromisoformat(label)))
        return say(language, label) if column.are_words else label

    for row in range(min(row_count(listing), most)):
        yield [(text(column, row), isinstance(column, Figures)) for column in listing]
