"""`agc fcr`: qualification tests for frequency containment reserve."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.flags import Language, Output, number_option
from agc.commands.table_options import Command, with_table_options
from agc.output import note, print_table, say_verdict
from connectors.tables.options import ReadOptions
from connectors.words import Ask, InputError, InSettings, Joined, Message, Voice
from reserves.fcr import programmes
from reserves.fcr.limits import ACTIVATION_S, Setting
from reserves.fcr.programmes import Programme
from reserves.fcr.verdicts import Verdict

if TYPE_CHECKING:
    from reserves.fcr.trials.job import Kind

_OF_SOME_TESTS = frozenset({"control", "sites", "limit_s"})
_MAX_LEVEL_S = 86_400


def _command(test: "Kind", *own: str) -> Command:
    @with_table_options(without={"unit", "aliases", *_OF_SOME_TESTS.difference(own)})
    def judge(
        recording: Path,
        pn_mw: Annotated[float, number_option("MW")],
        droop_pct: Annotated[float, number_option("PCT")],
        control: Literal["continuous", "relay"] | None = None,
        sites: Annotated[list[str] | None, typer.Option("--site", metavar="HEADING")] = None,
        limit_s: Annotated[float, number_option("S")] = ACTIVATION_S,
        frequency: Annotated[
            str | None, typer.Option(metavar="simulated|grid|central|HEADING")
        ] = None,
        injection: bool = False,
        as_json: Annotated[bool, typer.Option("--json")] = False,
        *,
        options: ReadOptions,
    ) -> None:
        from reserves.fcr.report import results
        from reserves.fcr.trials.job import Trial, run_trial

        reading = options, frequency, injection
        particulars = control, tuple(sites or ()), limit_s
        judged = run_trial(
            Trial(test, recording, Setting(pn_mw, droop_pct), *reading, *particulars)
        )
        note(judged.account)
        if as_json:
            print(json.dumps(results.as_json(judged), indent=2, allow_nan=False))
        else:
            note(Message("fcr.read", count=judged.account.rows, heading=judged.frequency_column))
            print_table(results.HEADER, results.rows(judged.assessment))
        _conclude(judged.assessment.verdict)

    judge.__name__ = test
    return judge


def report(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN.toml")],
    output: Output = None,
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
    _conclude(dossier.verdict, Message(wrote, path=output))


def example(folder: Path, language: Language = None) -> None:
    from reserves.fcr.example import write_example

    report(write_example(folder), language=language)


def signal(
    programme: Programme,
    hold_s: Annotated[float | None, number_option("S")] = None,
    lead_in_s: Annotated[float, number_option("S")] = programmes.LEAD_IN_S,
    period_s: Annotated[float, number_option("S")] = 0.1,
    changes_only: bool = False,
) -> None:
    for name, value in (("hold_s", hold_s), ("lead_in_s", lead_in_s), ("period_s", period_s)):
        if value is not None and not 0.001 <= value <= _MAX_LEVEL_S:
            raise InputError(
                Message("fcr.not_seconds", option=Ask(name), most=_MAX_LEVEL_S, given=value)
            )
    levels = programmes.levels(programme, hold_s, lead_in_s)
    points = programmes.changes(levels) if changes_only else programmes.samples(levels, period_s)
    print_table(("time_s", "frequency_hz"), ((f"{s:.3f}", f"{hz:.3f}") for s, hz in points))


def _conclude(verdict: Verdict, *more: Message) -> None:
    overall = Joined([Message("fcr.report.overall"), Message(f"fcr.verdicts.{verdict}")], ": ")
    say_verdict(overall, *more)
    if verdict is not Verdict.PASS:
        raise typer.Exit(1)


COMMANDS = (
    _command("step", "control"),
    _command("droop", "control"),
    _command("long-run"),
    _command("replacement", "sites", "limit_s"),
    _command("islanding", "sites", "limit_s"),
    *(report, signal, example),
)
