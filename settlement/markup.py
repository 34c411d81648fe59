"""What every HTML template can use: the reader's language, and figures as a person reads them."""

from datetime import datetime
from functools import partial

import jinja2

from connectors.host.version import program_version
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import INTERVAL_MS, Calendar
from connectors.tables.writing.listing import Figures, Labels
from connectors.words import Voice
from connectors.words.templates import speaking_templates
from settlement.explain import notation

_THIN_SPACE = "\N{NARROW NO-BREAK SPACE}"


def templates(voice: Voice, calendar: Calendar, package: str) -> jinja2.Environment:
    """Those of the package, and the charts and tables that all share."""
    environment = speaking_templates(voice, package, "settlement")
    environment.filters |= {
        "moment": lambda time_ms: voice(notation.moment(time_ms, calendar)),
        "zone_label": partial(notation.zone_label, calendar=calendar),
        "interval_hours": partial(notation.interval_hours, calendar=calendar),
        "interval_title": lambda start_ms: voice(notation.interval_title(start_ms, calendar)),
        "figure": partial(figure, voice),
        "cell": partial(_cell, voice, calendar),
    }
    environment.globals |= {
        "calendar": calendar,
        "version": program_version(),
        "INTERVAL_MS": INTERVAL_MS,
        "EMPTY": EMPTY,
    }
    return environment


def figure(voice: Voice, scaled: int | None, places: int = 6, shown: int | None = None) -> str:
    """A count of 10**-places, rounded half away from zero to `shown` decimals."""
    if scaled is None or scaled == EMPTY:
        return "–"
    shown = places if shown is None else shown
    step = 10 ** (places - shown)
    whole, part = divmod((2 * abs(int(scaled)) + step) // (2 * step), 10**shown)
    text = f"{whole:,}".replace(",", _THIN_SPACE) + (f".{part:0{shown}d}" if shown else "")
    return ("-" if scaled < 0 and (whole or part) else "") + voice.numeral(text)


def _cell(voice: Voice, calendar: Calendar, column: Figures | Labels, row: int) -> str:
    if isinstance(column, Figures):
        return figure(voice, column.values[row], column.decimals, min(column.decimals, 3))
    label = column.labels[column.values[row]]
    if column.name in ("start", "end"):
        return voice(datetime.fromisoformat(str(label)).astimezone(calendar.zone))
    return voice(label)
