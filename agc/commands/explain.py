"""`agc explain`."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import ConfigFile, opened, parse_moment, unit_names
from agc.output import aligned, note, print_table, printable
from connectors.host.clock import system_clock
from connectors.model.errors import InputError

if TYPE_CHECKING:
    from settlement.explain.explanation import Explanation

_PLOT_ENDINGS = (".png", ".svg", ".pdf")
_WIDTH = 100


def explain(
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The unit's name.")],
    time: Annotated[
        str,
        typer.Argument(metavar="TIME", help="Any time in the interval, such as 2026-03-02T12:00."),
    ],
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FILE", help="Also draw it: a .png, .svg or .pdf file."),
    ] = None,
    samples: Annotated[
        bool, typer.Option("--samples", help="List every stored row and its share instead.")
    ] = False,
    config: ConfigFile = None,
) -> None:
    """Show how a unit's figures for one interval came about."""
    from settlement.explain import explanation

    if plot and plot.suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf")
    with opened(config, output=plot) as (settings, store):
        time_ms = parse_moment(time, store.calendar, "TIME")
        (unit,) = unit_names([unit], settings, store)
        found = explanation.explain(store, settings, unit, time_ms, system_clock())
    if samples:
        _list_samples(found)
    else:
        print("\n".join(_lines(found)))
    if plot:
        _draw(found, plot)


def _paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _notices(found: "Explanation") -> Iterator[str]:
    for label, text, warns in found.notices:
        yield _paragraph(f"{label.upper() if warns else label}: {text}")


def _lines(found: "Explanation") -> Iterator[str]:
    from settlement.explain.notation import interval_title
    from settlement.explain.sections import sections

    yield f"{printable(found.unit)}: {interval_title(found.start_ms, found.calendar)}\n"
    yield from _notices(found)
    for title, blocks in sections(found):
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
