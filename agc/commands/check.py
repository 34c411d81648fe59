"""`agc check`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from agc.commands.common import ConfigFile, number_option, read_settings
from agc.output import note, print_table, printable, voice
from connectors.mqtt.topics import filter_fault
from connectors.words import Ask, InputError, Joined, Message

if TYPE_CHECKING:
    from realtime.config import Config

_DEFAULT_SECONDS, _LONGEST_SECONDS = 10, 3600


def check(
    config: ConfigFile = None,
    listen: Annotated[bool, typer.Option("--listen")] = False,
    seconds: Annotated[float | None, number_option("S")] = None,
    topic: Annotated[list[str] | None, typer.Option(metavar="FILTER")] = None,
) -> None:
    from agc.commands.checking.setup import SetupFinding, check_setup
    from agc.logs import configure_logs

    if seconds is not None and not (listen and 0 < seconds <= _LONGEST_SECONDS):
        options = {"seconds": Ask("seconds"), "listen": Ask("listen")}
        raise InputError(Message("check.seconds", most=_LONGEST_SECONDS, **options))
    for topic_filter in topic or ():
        if fault := filter_fault(topic_filter):
            raise InputError(fault, Ask("topic"))
        if not listen:
            raise InputError(Message("check.goes_with", listen=Ask("listen")), Ask("topic"))
    settings = read_settings(config)
    service = settings.config()
    configure_logs("critical")  # The findings say what a subscription would log.
    findings = check_setup(settings, service)
    problems = sum(finding.status == "problem" for finding in findings)
    if listen:
        for finding in findings:
            note(printable(voice()(Joined(finding, ": "))))
        problems += not _listen(service, seconds or _DEFAULT_SECONDS, topic or ())
    else:
        _print(SetupFinding._fields, findings)
        note(Message("check.problems", count=problems) if problems else Message("check.valid"))
        if any(finding.status == "unreachable" for finding in findings):
            note(Message("check.unreachable"))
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
        note(Message("check.cut", most=report.MAX_LINES))
    note(traffic.summary())
    if problem:
        note(Message("check.not_subscribed", address=config.mqtt.address, problem=problem))
    elif not traffic.messages:
        note(Message("check.nothing_arrived", longer=Ask("seconds"), all=Ask("topic", "#")))
    elif traffic.refused["no_birth"]:
        note(Message("check.needs_birth"))
    note(*(Message("check.expired", source=name) for name in sorted(traffic.expired)))
    for source in starter_sources(traffic.unread, system_clock(), voice()):
        note(Joined(["\n#", Message("check.guess")], " "), source)
    return bool(traffic.signals) and not problem and not traffic.refused


def _print(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_table(header, ([printable(voice()(cell)) for cell in row] for row in rows))
