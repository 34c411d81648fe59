"""`agc check`."""

import sys
from typing import Annotated

import typer

from agc.commands.common import read_settings
from agc.commands.flags import ConfigFile, number_option
from agc.output import note, print_words, said, say_verdict
from connectors.mqtt.topics import filter_fault
from connectors.words import Ask, InputError, Joined, Message

_DEFAULT_SECONDS, _LONGEST_SECONDS = 10, 3600


def check(
    config: ConfigFile = None,
    listen: bool = False,
    seconds: Annotated[float | None, number_option("S")] = None,
    topic: Annotated[list[str] | None, typer.Option(metavar="FILTER")] = None,
) -> None:
    from agc.commands.checking.listening import report_traffic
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
        if problems:
            say_verdict(Message("check.problems", count=problems))
        for finding in findings:
            note(said(Joined(finding, ": ")))
        problems += not report_traffic(service, seconds or _DEFAULT_SECONDS, topic or ())
    else:
        say_verdict(
            Message("check.problems", count=problems) if problems else Message("check.valid")
        )
        if any(finding.status == "unreachable" for finding in findings):
            say_verdict(Message("check.unreachable"))
        if sys.stdout.isatty():
            findings = sorted(findings, key=lambda finding: finding.status == "ok")
        print_words(SetupFinding._fields, findings, alike_by="status")
    if problems:
        raise typer.Exit(1)
