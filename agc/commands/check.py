"""`agc check`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import ConfigFile, number_option, read_settings
from agc.output import note, print_table, printable
from connectors.model.errors import InputError
from connectors.model.wording import counted
from connectors.mqtt.topics import filter_fault

if TYPE_CHECKING:
    from realtime.config import Config

_DEFAULT_SECONDS, _LONGEST_SECONDS = 10, 3600


def check(
    config: ConfigFile = None,
    listen: Annotated[bool, typer.Option("--listen")] = False,
    seconds: Annotated[float | None, number_option("S")] = None,
    topic: Annotated[list[str] | None, typer.Option(metavar="FILTER")] = None,
) -> None:
    from agc.commands.checking.setup import Finding, check_setup
    from agc.logs import configure_logs

    if seconds is not None and not (listen and 0 < seconds <= _LONGEST_SECONDS):
        raise InputError(f"--seconds goes with --listen, above 0 and up to {_LONGEST_SECONDS}")
    for topic_filter in topic or ():
        if fault := filter_fault(topic_filter) or (not listen and "it goes with --listen"):
            raise InputError(f"--topic: {fault}")
    settings = read_settings(config)
    service = settings.config()
    configure_logs("critical")  # The findings say what a subscription would log.
    findings = check_setup(settings, service)
    problems = sum(finding.status == "problem" for finding in findings)
    if listen:
        for finding in findings:
            note(printable(": ".join(finding)))
        problems += not _listen(service, seconds or _DEFAULT_SECONDS, topic or ())
    else:
        _print(Finding._fields, findings)
        note(f"Found {counted(problems, 'problem')}." if problems else "The settings are valid.")
        if any(finding.status == "unreachable" for finding in findings):
            note("The broker does not answer, so nothing would be stored until it does.")
    if problems:
        raise typer.Exit(1)


def _listen(config: "Config", seconds: float, topics: Sequence[str]) -> bool:
    """Whether signals came, and nothing was refused."""
    import asyncio

    from agc.commands.checking import traffic as report
    from agc.commands.checking.listening import listen
    from agc.commands.checking.starter_source import starter_sources
    from connectors.host.clock import system_clock

    traffic = report.Traffic(config, system_clock)
    problem = asyncio.run(listen(config.mqtt, traffic, seconds, topics))
    _print(report.HEADER, traffic.lines())
    if traffic.is_cut:
        note(f"Only the first {report.MAX_LINES} lines are shown.")
    note(
        f"{counted(traffic.messages, 'message')}: {counted(traffic.signals, 'good signal row')}, "
        f"{counted(traffic.unmapped_tags, 'unmapped value')}, {traffic.refused.total()} refused."
    )
    if problem:
        note(f"Not subscribed to {config.mqtt.address}: {problem}")
    elif not traffic.messages:
        note("Nothing arrived. Check the topics and the broker's access list, or use --seconds.")
        note("To see all that the broker has, and get a [[source]] for it, add --topic '#'.")
    elif traffic.refused["no_birth"]:
        note("Sparkplug data needs its birth: trigger a rebirth in the SCADA while this listens.")
    for name in sorted(traffic.expired):
        note(
            f"Values of {name} arrive older than their hold limit. If it repeats the time of the "
            'last change, set time = "message". Otherwise check its clock.'
        )
    for source in starter_sources(traffic.unread, system_clock()):
        note("\n# No source reads these messages. Check this guess, and add it to the settings.")
        note("\n".join(printable(line) for line in source.split("\n")))
    return bool(traffic.signals) and not problem and not traffic.refused


def _print(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_table(header, ([printable(str(cell)) for cell in row] for row in rows))
