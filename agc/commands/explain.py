"""`agc explain`."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import opened, unit_names
from agc.commands.flags import ConfigFile, Day, Number
from agc.output import aligned, note, print_table, said, voice
from connectors.host.clock import system_clock
from connectors.model.market_time import Calendar
from connectors.model.periods import parse_day, parse_moment
from connectors.words import Ask, InputError, Joined, Message, Words, one_of

if TYPE_CHECKING:
    from settlement.explain.explanation import Explanation

_PLOT_ENDINGS = (".png", ".svg", ".pdf")
_WIDTH = 100


def explain(
    unit: Annotated[str | None, typer.Argument(metavar="UNIT")] = None,
    time: Annotated[str | None, typer.Argument(metavar="TIME")] = None,
    number: Annotated[int | None, typer.Argument(metavar="[INTERVAL]")] = None,
    plot: Annotated[Path | None, typer.Option("--plot", "--output", "-o", metavar="FILE")] = None,
    samples: bool = False,
    config: ConfigFile = None,
    named_unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT")] = None,
    day: Day = None,
    interval: Number = None,
) -> None:
    from settlement.explain import explanation

    if plot and plot.suffix.lower() not in _PLOT_ENDINGS:
        endings = one_of(_PLOT_ENDINGS)
        raise InputError(Message("shell.wrong_ending", endings=endings), Ask("plot", plot))
    given = (named_unit, day, unit, time) if named_unit else (unit, day, time)
    words = [word for word in (*given, number, interval) if word is not None]
    if len(words) not in (2, 3) or (day and len(words) == 2):
        raise InputError(Message("explain.give_unit_and_time"))
    with opened(config, output=plot) as (settings, store):
        time_ms = _time_ms(store.calendar, *map(str, words[1:]))
        (unit,) = unit_names([str(words[0])], settings, store)
        found = explanation.explain(store, settings, unit, time_ms, system_clock())
    if samples:
        _list_samples(found)
    else:
        print("\n".join(_lines(found)))
    if plot:
        _draw(found, plot)


def _time_ms(calendar: Calendar, when: str, number: str | None = None) -> int:
    if number is None:
        return parse_moment(when, calendar, "TIME")
    count = calendar.interval_count(day := parse_day(when, Message("explain.the_day"), calendar))
    if not (number.isdecimal() and 1 <= int(number) <= count):
        raise InputError(Message("explain.no_such_interval", day=day, last=count, number=number))
    return calendar.interval_start(day, int(number))


def _paragraph(text: Words, indent: str = "") -> str:
    return textwrap.fill(
        said(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _notices(found: "Explanation") -> Iterator[str]:
    for label, text, warns in found.notices:
        yield _paragraph(Joined([said(label).upper() if warns else label, text], ": "))


def _lines(found: "Explanation") -> Iterator[str]:
    from settlement.explain.notation import interval_title
    from settlement.explain.sections import Table, sections

    yield f"{said(found.unit)}: {said(interval_title(found.start_ms, found.calendar))}\n"
    yield from _notices(found)
    for title, blocks in sections(found).items():
        yield f"\n{said(title)}"
        for block in blocks:
            if isinstance(block, Table):
                header, *cells = (list(map(said, row)) for row in (block.header, *block.rows))
                yield textwrap.indent(aligned(header, cells), "  ")
            else:
                yield _paragraph(block, "  ")


def _list_samples(found: "Explanation") -> None:
    from settlement.explain.listing import HEADER, listing

    note(*_notices(found))
    if found.calculation is None:
        raise InputError(Message("explain.no_samples"), Ask("samples"))
    print_table(HEADER, listing(found.calculation, found.start_ms))


def _draw(found: "Explanation", path: Path) -> None:
    from settlement.explain.chart import chart_of
    from settlement.explain.explanation import Labels

    if (chart := chart_of(found)) is None:
        problem = Message("explain.nothing_to_draw", reasons=Labels(found.notices))
        raise InputError(problem, Ask("plot"))

    from settlement.explain.plot import save_plot

    save_plot(chart, path, voice())
    note(Message("words.wrote", path=path))
