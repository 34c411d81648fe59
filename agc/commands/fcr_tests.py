"""The `agc fcr` commands that each judge one recording."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agc.commands.table_options import Command, with_table_options
from agc.output import note, print_table
from connectors.tables import ReadOptions
from reserves.fcr.limits import ACTIVATION_S, Setting
from reserves.fcr.verdicts import Verdict

if TYPE_CHECKING:
    from reserves.fcr.trials import Kind


class _Control(StrEnum):
    CONTINUOUS = "continuous"
    RELAY = "relay"


_Recording = Annotated[Path, typer.Argument(help="Columns time, frequency_hz and power_mw.")]
_Pn = Annotated[float, typer.Option("--pn-mw", metavar="MW", help="Installed power.")]
_Droop = Annotated[
    float, typer.Option("--droop-pct", metavar="PCT", help="The droop set, 2 to 12.")
]
_Frequency = Annotated[
    str | None,
    typer.Option(metavar="simulated|grid|central|HEADING", help="Which frequency to read."),
]
_Injection = Annotated[
    bool, typer.Option("--injection", help="Power is net injection, not consumption.")
]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
_Sites = Annotated[
    list[str] | None,
    typer.Option("--site", metavar="HEADING", help="A site's power. Default: the other columns."),
]
_Limit = Annotated[float, typer.Option(help="Time allowed. The procedure sets none.")]
_reads_a_table = with_table_options(without=("unit",))


@_reads_a_table
def step(
    recording: _Recording,
    pn_mw: _Pn,
    droop_pct: _Droop,
    control: Annotated[
        _Control | None, typer.Option(help="Default: relay steps are looked for.")
    ] = None,
    frequency: _Frequency = None,
    injection: _Injection = False,
    as_json: _Json = False,
    *,
    table_options: ReadOptions,
) -> None:
    """Judge steps: range, timing and hold (8.9 to 8.11)."""
    setting, stated = Setting(pn_mw, droop_pct), control.value if control else None
    _judge("step", recording, setting, table_options, frequency, injection, as_json, control=stated)


def _plain(test: "Kind", summary: str) -> Command:
    def command(
        recording: _Recording,
        pn_mw: _Pn,
        droop_pct: _Droop,
        frequency: _Frequency = None,
        injection: _Injection = False,
        as_json: _Json = False,
        *,
        table_options: ReadOptions,
    ) -> None:
        setting = Setting(pn_mw, droop_pct)
        _judge(test, recording, setting, table_options, frequency, injection, as_json)

    command.__name__, command.__doc__ = test, summary
    return _reads_a_table(command)


def _with_sites(test: "Kind", summary: str) -> Command:
    def command(
        recording: _Recording,
        pn_mw: _Pn,
        droop_pct: _Droop,
        sites: _Sites = None,
        limit_s: _Limit = ACTIVATION_S,
        frequency: _Frequency = None,
        injection: _Injection = False,
        as_json: _Json = False,
        *,
        table_options: ReadOptions,
    ) -> None:
        setting = Setting(pn_mw, droop_pct)
        further = {"site_columns": tuple(sites or ()), "limit_s": limit_s}
        _judge(test, recording, setting, table_options, frequency, injection, as_json, **further)

    command.__name__, command.__doc__ = test, summary
    return _reads_a_table(command)


COMMANDS = (
    step,
    _plain("droop", "Judge the staircase: droop and insensitivity (8.12, 8.13)."),
    _plain("long-run", "Judge a run on the grid's frequency (8.14)."),
    _with_sites("replacement", "Judge how a site that drops out is replaced (8.15)."),
    _with_sites("islanding", "Judge how an islanded site is signalled and replaced (8.16)."),
)


def _judge(
    test: "Kind",
    recording: Path,
    setting: Setting,
    options: ReadOptions,
    frequency: str | None,
    injection: bool,
    as_json: bool,
    **further: Any,
) -> None:
    from reserves.fcr import results
    from reserves.fcr.trials import Trial, run_trial
    from reserves.fcr.wording import wording

    outcome = run_trial(Trial(test, recording, setting, options, frequency, injection, **further))
    if as_json:
        print(json.dumps(results.as_json(outcome, wording("en")), indent=2, allow_nan=False))
    else:
        note(f"{outcome.rows} rows, with the frequency from {outcome.frequency_column}")
        print_table(results.HEADER, results.rows(outcome.assessment, wording("en")))
    exit_on(outcome.assessment.verdict)


def exit_on(verdict: Verdict) -> None:
    if verdict is not Verdict.PASS:
        raise typer.Exit(1)
