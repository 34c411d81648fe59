"""Checking what the settings point to: secrets, certificates, the data folder, schedule files."""

import asyncio
import os
from collections.abc import Iterator
from typing import Literal, NamedTuple

from agc.commands.checking.listening import try_subscribing
from agc.output import note
from agc.settings.shape import HttpSettings, Settings
from agc.web.access import Login, exposures, tls_context
from connectors.host.clock import system_clock
from connectors.host.os_errors import os_problem
from connectors.model.market_time import Calendar, to_datetime
from connectors.model.schedules import Schedule
from connectors.mqtt.subscription import is_refusal
from connectors.payloads.bridges.sources import SPARKPLUG_HOLD_S, Source
from connectors.payloads.router import Router
from connectors.storage import durable
from connectors.storage.folder import IDENTITY_FILE, DataFolder
from connectors.words import InputError, InSettings, Joined, Message, Words, sentences, some_of
from realtime.archive.schedule_inbox import is_temporary, read_schedule_file
from realtime.config import Config


class SetupFinding(NamedTuple):
    status: Literal["ok", "note", "problem", "unreachable", "warning"]
    subject: Words
    detail: Words


def check_setup(settings: Settings, config: Config) -> list[SetupFinding]:
    """Raises InputError for whatever would keep `agc run` from starting."""
    return [
        _broker(config),
        *(finding for source in settings.sources for finding in _source(source, config)),
        *_pages(settings.http),
        _data_folder(config),
        *_schedule_files(config),
    ]


def _broker(config: Config) -> SetupFinding:
    mqtt = config.mqtt
    username, _ = mqtt.login()
    security = "TLS" if mqtt.tls_context() else Message("check.no_tls")
    login = Message("check.login" if username else "check.no_login")
    router = Router(mqtt, config.source_decoders(), config.unit_gate(), config.timezone)
    problem = asyncio.run(try_subscribing(mqtt, router.topic_filters))
    broker = Joined([mqtt.address, security, login])
    detail = Joined([broker, problem or Message("check.subscribed")], ": ")
    if problem is None:
        return SetupFinding("ok", "mqtt", detail)
    # The service starts without its broker, so only one that answers can show the settings wrong.
    return SetupFinding("problem" if is_refusal(problem) else "unreachable", "mqtt", detail)


def _source(source: Source, config: Config) -> Iterator[SetupFinding]:
    subject = Message("check.source", name=source.name)
    hold_s = source.own_hold_s or config.rules.max_hold_s
    detail = Message("check.source_reads", format=source.format, topic=source.topic, hold_s=hold_s)
    yield SetupFinding("ok", subject, detail)
    if source.format != "sparkplug":
        return
    if not source.request_rebirth:
        yield SetupFinding("note", subject, Message("check.no_rebirths"))
    longest_s = max([hold_s, *config.rules.hold_s_by_unit.values()])
    if longest_s > SPARKPLUG_HOLD_S:
        yield SetupFinding("note", subject, Message("check.long_hold", seconds=longest_s))


def _pages(http: HttpSettings) -> Iterator[SetupFinding]:
    Login(http)
    tls_context(http)
    return (SetupFinding("warning", "http", text) for text in exposures(http))


def _data_folder(config: Config) -> SetupFinding:
    root, subject = config.data_dir, Message("check.data_folder")
    nearest = next(path for path in (root, *root.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(Message("check.not_a_folder", path=nearest), "data_dir")
    detail = Message("check.new_folder", path=root)
    # Opening a folder that lacks this file would write it, and so fix the time zone.
    if (root / IDENTITY_FILE).exists():
        DataFolder.open(root, config.timezone)
        detail = Message("check.folder_agrees", path=root, zone=config.timezone)
    if not os.access(nearest, os.W_OK | os.X_OK):
        return SetupFinding("problem", subject, Message("check.cannot_write", path=nearest))
    return SetupFinding("ok", subject, detail)


def _schedule_files(config: Config) -> Iterator[SetupFinding]:
    inbox = DataFolder(config.data_dir, Calendar.named(config.timezone)).schedule_inbox
    unequal = set[str]()
    for name in durable.names_in(inbox):
        path, subject = inbox / name, f"schedules/{name}"
        if not path.is_file() or is_temporary(name):
            yield SetupFinding("note", subject, Message("check.ignored"))
            continue
        try:
            schedule, account = read_schedule_file(
                path, config.schedule_options, config.unit_gate(), system_clock()
            )
        except InputError as error:
            yield SetupFinding("problem", subject, error.problem)
        except OSError as error:
            yield SetupFinding("problem", subject, os_problem(error))
        else:
            note(InSettings("schedules", account))
            codes = schedule.unit[schedule.rrsc_w != schedule.rrss_w]
            unequal.update(schedule.units[code] for code in set(codes.tolist()))
            yield SetupFinding("ok", subject, _schedule_summary(schedule))
    question = Message("settings.choose_band")
    if config.rules.doubts_unequal_band and unequal:
        whose = Message("check.unequal_bands", units=some_of(sorted(unequal)))
        yield SetupFinding("warning", "integration.unequal_band", sentences(whose, question))
    elif config.rules.doubts_unequal_band:  # Schedules may also come by MQTT.
        note(question)


def _schedule_summary(schedule: Schedule) -> Words:
    if not len(schedule):
        return Message("check.no_rows")
    start, end = to_datetime(int(schedule.start_ms.min())), to_datetime(int(schedule.end_ms.max()))
    summary = Message("check.schedule", count=len(schedule.units), start=start, end=end)
    return Message("check.no_line_break", summary=summary) if schedule.doubts.any() else summary
