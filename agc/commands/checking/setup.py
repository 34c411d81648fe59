"""Checking what the settings point to: secrets, certificates, the data folder, schedule files."""

import asyncio
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from agc.commands.checking.listening import try_subscribing
from agc.output import note
from agc.settings.shape import HttpSettings, Settings
from agc.web.access import Login, exposures, tls_context
from connectors.host.clock import system_clock
from connectors.model.errors import InputError
from connectors.model.market_time import Calendar, format_utc
from connectors.model.wording import counted
from connectors.mqtt.subscription import GRANTS, REFUSED
from connectors.payloads.bridges.sources import SPARKPLUG_HOLD_S, Source
from connectors.payloads.router import Router
from connectors.storage import durable
from connectors.storage.folder import IDENTITY_FILE, DataFolder
from realtime.archive.schedule_inbox import is_temporary, read_schedule_file
from realtime.config import Config


class Finding(NamedTuple):
    status: Literal["ok", "note", "problem", "unreachable", "warning"]
    subject: str
    detail: str


def check_setup(settings: Settings, config: Config) -> list[Finding]:
    """Raises InputError for whatever would keep `agc run` from starting."""
    return [
        _broker(config),
        *(finding for source in settings.sources for finding in _source(source, config)),
        *_pages(settings.http),
        _data_folder(config),
        *_schedule_files(config),
    ]


def _broker(config: Config) -> Finding:
    mqtt = config.mqtt
    username, _ = mqtt.login()
    security = "TLS" if mqtt.tls_context() else "no TLS"
    login = "with a login" if username else "no login"
    detail = f"{mqtt.address}, {security}, {login}"
    topics = Router(
        mqtt, config.source_decoders(), config.unit_gate(), config.timezone
    ).topic_filters
    if (problem := asyncio.run(try_subscribing(mqtt, topics))) is None:
        return Finding("ok", "mqtt", f"{detail}: subscribed")
    # The service starts without its broker, so only one that answers can show the settings wrong.
    if problem.startswith((REFUSED, GRANTS)) or "certificate" in problem:
        return Finding("problem", "mqtt", f"{detail}: {problem}")
    return Finding("unreachable", "mqtt", f"{detail}: {problem}")


def _source(source: Source, config: Config) -> Iterator[Finding]:
    subject = f"source {source.name}"
    hold_s = source.own_hold_s or config.rules.max_hold_s
    yield Finding("ok", subject, f"{source.format} on {source.topic}; a value holds {hold_s:g} s")
    if source.format != "sparkplug":
        return
    if not source.request_rebirth:
        detail = "request_rebirth is off: after each restart, a node is unread until its next birth"
        yield Finding("note", subject, detail)
    longest_s = max([hold_s, *config.rules.hold_s_by_unit.values()])
    if longest_s > SPARKPLUG_HOLD_S:
        detail = (
            f"if the service is killed, a value may count for {longest_s:g} s more. "
            "Sparkplug needs no long hold_s or unit_hold_s"
        )
        yield Finding("note", subject, detail)


def _pages(http: HttpSettings) -> Iterator[Finding]:
    Login(http)
    tls_context(http)
    return (Finding("warning", "http", text) for text in exposures(http))


def _data_folder(config: Config) -> Finding:
    root = config.data_dir
    nearest = next(path for path in (root, *root.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"data_dir: {nearest} is not a folder")
    detail = f"{root}: new, `agc run` sets it up"
    # Opening a folder that lacks this file would write it, and so fix the time zone.
    if (root / IDENTITY_FILE).exists():
        DataFolder.open(root, config.timezone)
        detail = f"{root}: its format and time zone, {config.timezone}, agree"
    if not os.access(nearest, os.W_OK | os.X_OK):
        return Finding("problem", "data folder", f"this user cannot write to {nearest}")
    return Finding("ok", "data folder", detail)


def _schedule_files(config: Config) -> Iterator[Finding]:
    inbox = DataFolder(config.data_dir, Calendar.named(config.timezone)).schedule_inbox
    for name in durable.names_in(inbox):
        path, subject = inbox / name, f"schedules/{name}"
        if not path.is_file() or is_temporary(name):
            yield Finding("note", subject, "ignored: a folder, or a temporary file")
            continue
        try:
            yield Finding("ok", subject, _schedule_summary(path, config))
        except (InputError, OSError) as error:
            yield Finding("problem", subject, str(error))


def _schedule_summary(path: Path, config: Config) -> str:
    schedule, account = read_schedule_file(
        path, config.schedule_options, config.unit_gate(), system_clock()
    )
    note(account)
    if not len(schedule):
        return "no rows"
    start, end = format_utc(int(schedule.start_ms.min())), format_utc(int(schedule.end_ms.max()))
    remark = ". End it with a line break, or its last row is in doubt" * bool(schedule.doubts.any())
    return f"{counted(len(schedule.units), 'unit')}, {start} to {end}{remark}"
