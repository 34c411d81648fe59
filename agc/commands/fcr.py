"""`agc fcr`: qualification tests for frequency containment reserve."""

from pathlib import Path
from typing import Annotated

import typer

from agc.commands import fcr_tests
from agc.commands.common import Language, number_option
from agc.output import note, print_table
from connectors.words import Ask, InputError, InSettings, Message, Voice
from reserves.fcr import programmes
from reserves.fcr.programmes import Programme

_MAX_LEVEL_S = 86_400


def report(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN.toml")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
    language: Language = None,
) -> None:
    from connectors.storage.outputs import output_file
    from reserves.fcr.campaign.dossier import Dossier
    from reserves.fcr.report import summary
    from reserves.fcr.report.page import render_report

    output = output or campaign.with_suffix(".html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(Message("fcr.not_html"), output)
    dossier = Dossier.read(campaign)
    note(*(InSettings("", each.judged.account) for each in dossier.evidence))
    language = language or dossier.campaign.language
    with output_file(output) as file:
        file.write(render_report(dossier, Voice(language)).encode())
    print_table(summary.HEADER, summary.rows(dossier))
    wrote = "fcr.wrote_simulated" if dossier.campaign.simulated else "words.wrote"
    note(Message(wrote, path=output))
    fcr_tests.exit_on(dossier.verdict)


def example(folder: Annotated[Path, typer.Argument()], language: Language = None) -> None:
    from reserves.fcr.example import write_example

    report(write_example(folder), language=language)


def signal(
    programme: Programme,
    hold_s: Annotated[float | None, number_option("S")] = None,
    lead_in_s: Annotated[float, number_option("S")] = programmes.LEAD_IN_S,
    period_s: Annotated[float, number_option("S")] = 0.1,
    changes_only: Annotated[bool, typer.Option("--changes-only")] = False,
) -> None:
    for name, value in (("hold_s", hold_s), ("lead_in_s", lead_in_s), ("period_s", period_s)):
        if value is not None and not 0.001 <= value <= _MAX_LEVEL_S:
            raise InputError(
                Message("fcr.not_seconds", option=Ask(name), most=_MAX_LEVEL_S, given=value)
            )
    levels = programmes.levels(programme, hold_s, lead_in_s)
    points = programmes.changes(levels) if changes_only else programmes.samples(levels, period_s)
    print_table(("time_s", "frequency_hz"), ((f"{s:.3f}", f"{hz:.3f}") for s, hz in points))


COMMANDS = (*fcr_tests.COMMANDS, report, signal, example)
