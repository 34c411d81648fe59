"""`agc fcr`: qualification tests for frequency containment reserve."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands import fcr_tests
from agc.commands.common import Language, number_option
from agc.output import note, print_table
from connectors.model.errors import InputError
from reserves.fcr import programmes
from reserves.fcr.programmes import Programme

if TYPE_CHECKING:
    from reserves.fcr.campaign.dossier import Dossier


_MAX_LEVEL_S = 86_400


def report(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN.toml")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
    language: Language = None,
) -> None:
    from connectors.storage.outputs import output_file
    from reserves.fcr.campaign.dossier import Dossier
    from reserves.fcr.report.page import render_report
    from reserves.fcr.wording import wording

    output = output or campaign.with_suffix(".html")
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report is HTML, so end its name in .html")
    dossier = Dossier.read(campaign)
    note(*(each.outcome.source.table.account for each in dossier.evidence))
    say = wording(language or dossier.campaign.language)
    with output_file(output) as file:
        file.write(render_report(dossier, say).encode())
    _print_summary(dossier)
    note(f"Wrote {output}{', from simulated data' if dossier.campaign.simulated else ''}")
    fcr_tests.exit_on(dossier.verdict)


def _print_summary(dossier: "Dossier") -> None:
    from reserves.fcr.campaign.dossier import DOCUMENTS
    from reserves.fcr.wording import wording

    say = wording("en")
    rows: list[tuple[object, ...]] = [
        (
            say("tests", r.key),
            r.provider.name,
            "another" if r.needs_another_droop else say.number(r.droop_pct),
            r.clause,
            "missing" if r.is_missing else r.verdict,
        )
        for r in dossier.requirements
    ]
    # Of the rest, only what stands in the way of a pass.
    rows += [
        (each.entry.file, each.provider.name, say.number(each.entry.droop_pct), "", verdict)
        for each in dossier.evidence
        if (verdict := each.outcome.assessment.verdict) != "pass"
    ]
    rows += [
        (say("checklist", i.key), "", "", i.clause, "missing" if i.is_unanswered else i.verdict)
        for i in dossier.checklist
        if i.verdict != "pass"
    ]
    rows += [
        (say("documentation", key), "", "", DOCUMENTS[key], "missing")
        for key in dossier.missing_documents
    ]
    rows.append((say("report", "overall"), "", "", "", dossier.verdict))
    print_table(("requirement", "applies_to", "droop_pct", "clause", "verdict"), rows)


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
    for flag, value in (("--hold-s", hold_s), ("--lead-in-s", lead_in_s), ("--period-s", period_s)):
        if value is not None and not 0.001 <= value <= _MAX_LEVEL_S:
            raise InputError(f"{flag} must be from 0.001 to {_MAX_LEVEL_S} s, not {value:g}")
    levels = programmes.levels(programme, hold_s, lead_in_s)
    points = programmes.changes(levels) if changes_only else programmes.samples(levels, period_s)
    print_table(("time_s", "frequency_hz"), ((f"{s:.3f}", f"{hz:.3f}") for s, hz in points))


COMMANDS = (*fcr_tests.COMMANDS, report, signal, example)
