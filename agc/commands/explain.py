"""`agc explain`."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import ConfigFile, Day, Language, opened, unit_names
from agc.output import aligned, note, print_table, printable
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.market_time import Calendar
from connectors.model.periods import parse_day, parse_moment
from connectors.words.catalogue import Language as Spoken

if TYPE_CHECKING:
    from settlement.explain.explanation import Explanation

_PLOT_ENDINGS = (".png", ".svg", ".pdf")
_WIDTH = 100


def explain(
    unit: Annotated[str | None, typer.Argument(metavar="UNIT")] = None,
    time: Annotated[str | None, typer.Argument(metavar="TIME")] = None,
    number: Annotated[int | None, typer.Argument(metavar="[INTERVAL]")] = None,
    plot: Annotated[Path | None, typer.Option("--plot", "--output", "-o", metavar="FILE")] = None,
    samples: Annotated[bool, typer.Option("--samples")] = False,
    config: ConfigFile = None,
    named_unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT")] = None,
    day: Day = None,
    interval: Annotated[int | None, typer.Option(metavar="NUMBER")] = None,
    language: Language = None,
) -> None:
    from settlement.explain import explanation

    if plot and plot.suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf")
    given = (named_unit, day, unit, time) if named_unit else (unit, day, time)
    words = [word for word in (*given, number, interval) if word is not None]
    if len(words) not in (2, 3) or (day and len(words) == 2):
        raise InputError("give a unit and a time, or a unit, a day and an interval's number")
    with opened(config, output=plot) as (settings, store):
        time_ms = _time_ms(store.calendar, *map(str, words[1:]))
        (unit,) = unit_names([str(words[0])], settings, store)
        found = explanation.explain(store, settings, unit, time_ms, system_clock())
    if samples:
        _list_samples(found)
    else:
        print("\n".join(_lines(found, language or "en")))
    if plot:
        _draw(found, plot)


def _time_ms(calendar: Calendar, when: str, number: str | None = None) -> int:
    if number is None:
        return parse_moment(when, calendar, "TIME")
    count = calendar.interval_count(day := parse_day(when, "the day", calendar))
    if not (number.isdecimal() and 1 <= int(number) <= count):
        raise InputError(f"{day} has intervals 1 to {count}, and no {number}")
    return calendar.interval_start(day, int(number))


def _paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _notices(found: "Explanation", language: Spoken = "en") -> Iterator[str]:
    from connectors.model.translation import say

    for label, text, warns in found.notices:
        label = say(language, label)
        yield _paragraph(f"{label.upper() if warns else label}: {say(language, text)}")


def _lines(found: "Explanation", language: Spoken) -> Iterator[str]:
    from connectors.model.translation import say
    from settlement.explain.notation import interval_title
    from settlement.explain.sections import sections

    title = say(language, interval_title(found.start_ms, found.calendar))
    yield f"{printable(found.unit)}: {title}\n"
    yield from _notices(found, language)
    for title, blocks in sections(found, language):
        yield f"\n{title}"
        for block in blocks:
            if isinstance(block, str):
                yield _paragraph(block, "  ")
            else:
                cells = [[printable(cell) for cell in row] for row in block.rows]
                yield textwrap.indent(aligned(block.header, cells), "  ")


def _list_samples(found: "Explanation") -> None:
    from settlement.explain.listing import HEADER, listing

    for notice in _notices(found):
        note(notice)
    if found.calculation is None:
        raise InputError("--samples: the signals cannot be read, so there are none to list")
    print_table(HEADER, listing(found.calculation, found.start_ms))


def _draw(found: "Explanation", path: Path) -> None:
    from settlement.explain.chart import chart_of

    if (chart := chart_of(found)) is None:
        reasons = ", ".join(notice.label.lower() for notice in found.notices)
        raise InputError(f"--plot: there is nothing to draw ({reasons})")

    from settlement.explain.plot import save_plot

    save_plot(chart, path)
    note(f"Wrote {path}")
