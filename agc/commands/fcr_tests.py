"""The `agc fcr` commands that each judge one recording."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from agc.commands.common import number_option
from agc.commands.table_options import OF_INTERVALS, OF_SIGNALS, Command, with_table_options
from agc.output import note, print_table
from connectors.tables.options import ReadOptions
from reserves.fcr.limits import ACTIVATION_S, Setting
from reserves.fcr.verdicts import Verdict

if TYPE_CHECKING:
    from reserves.fcr.trials import Kind

_OF_SOME_TESTS = frozenset({"control", "sites", "limit_s"})


def _command(test: "Kind", summary: str, *own: str) -> Command:
    @with_table_options(
        without={"unit", "alias", *OF_SIGNALS, *OF_INTERVALS, *_OF_SOME_TESTS.difference(own)}
    )
    def judge(
        recording: Annotated[Path, typer.Argument(help="Columns time, frequency_hz and power_mw.")],
        pn_mw: Annotated[float, number_option("MW", "Installed power.")],
        droop_pct: Annotated[float, number_option("PCT", "The droop set, 2 to 12.")],
        control: Annotated[
            Literal["continuous", "relay"] | None,
            typer.Option(help="Default: relay steps are looked for."),
        ] = None,
        sites: Annotated[
            list[str] | None,
            typer.Option(
                "--site", metavar="HEADING", help="A site's power. Default: the other columns."
            ),
        ] = None,
        limit_s: Annotated[
            float, number_option("S", "Time allowed. The procedure sets none.")
        ] = ACTIVATION_S,
        frequency: Annotated[
            str | None,
            typer.Option(metavar="simulated|grid|central|HEADING", help="Which frequency to read."),
        ] = None,
        injection: Annotated[
            bool, typer.Option("--injection", help="Power is net injection, not consumption.")
        ] = False,
        as_json: Annotated[
            bool, typer.Option("--json", help="Print JSON instead of a table.")
        ] = False,
        *,
        table_options: ReadOptions,
    ) -> None:
        from reserves.fcr import results
        from reserves.fcr.trials import Trial, run_trial
        from reserves.fcr.wording import wording

        reading = table_options, frequency, injection
        particulars = control, tuple(sites or ()), limit_s
        outcome = run_trial(
            Trial(test, recording, Setting(pn_mw, droop_pct), *reading, *particulars)
        )
        table_options.refuse_unused()
        if as_json:
            print(json.dumps(results.as_json(outcome, wording("en")), indent=2, allow_nan=False))
        else:
            note(f"{outcome.rows} rows, with the frequency from {outcome.frequency_column}")
            print_table(results.HEADER, results.rows(outcome.assessment, wording("en")))
        exit_on(outcome.assessment.verdict)

    judge.__name__, judge.__doc__ = test, summary
    return judge


_SITES = ("sites", "limit_s")
COMMANDS = (
    _command("step", "Judge steps: range, timing and hold (8.9 to 8.11).", "control"),
    _command("droop", "Judge the staircase: droop and insensitivity (8.12, 8.13).", "control"),
    _command("long-run", "Judge a run on the grid's frequency (8.14)."),
    _command("replacement", "Judge how a site that drops out is replaced (8.15).", *_SITES),
    _command("islanding", "Judge how an islanded site is signalled and replaced (8.16).", *_SITES),
)


def exit_on(verdict: Verdict) -> None:
    if verdict is not Verdict.PASS:
        raise typer.Exit(1)
