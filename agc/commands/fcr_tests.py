"""The `agc fcr` commands that each judge one recording."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import number_option
from agc.commands.table_options import Command, with_table_options
from agc.output import note, print_table
from connectors.tables.options import ReadOptions
from connectors.words import Message
from reserves.fcr.limits import ACTIVATION_S, Setting
from reserves.fcr.verdicts import Verdict

if TYPE_CHECKING:
    from reserves.fcr.trials.job import Kind

_OF_SOME_TESTS = frozenset({"control", "sites", "limit_s"})


def _command(test: "Kind", *own: str) -> Command:
    @with_table_options(without={"unit", "aliases", *_OF_SOME_TESTS.difference(own)})
    def judge(
        recording: Annotated[Path, typer.Argument()],
        pn_mw: Annotated[float, number_option("MW")],
        droop_pct: Annotated[float, number_option("PCT")],
        control: Annotated[Literal["continuous", "relay"] | None, typer.Option()] = None,
        sites: Annotated[list[str] | None, typer.Option("--site", metavar="HEADING")] = None,
        limit_s: Annotated[float, number_option("S")] = ACTIVATION_S,
        frequency: Annotated[
            str | None, typer.Option(metavar="simulated|grid|central|HEADING")
        ] = None,
        injection: Annotated[bool, typer.Option("--injection")] = False,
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
        exit_on(judged.assessment.verdict)

    judge.__name__ = test
    return judge


_SITES = ("sites", "limit_s")
COMMANDS = (
    _command("step", "control"),
    _command("droop", "control"),
    _command("long-run"),
    _command("replacement", *_SITES),
    _command("islanding", *_SITES),
)


def exit_on(verdict: Verdict) -> None:
    if verdict is not Verdict.PASS:
        raise typer.Exit(1)
