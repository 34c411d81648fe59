"""The settings file's shape, and the service configuration that it makes."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_origin

import msgspec
from msgspec import Meta, field

from connectors.model.limits import unit_name_fault
from connectors.model.market_time import DEFAULT_TIMEZONE, Calendar
from connectors.model.spelling import did_you_mean, letters, respelt, usual_spellings
from connectors.mqtt.settings import MqttSettings, Text
from connectors.mqtt.topics import filter_fault
from connectors.payloads.bridges.decoders import make_decoders
from connectors.payloads.bridges.sources import Source, check_sources
from connectors.tables.options import (
    OPTIONS,
    ReadOptions,
    Saved,
    Subject,
    options_for,
)
from connectors.words import InputError, Message
from realtime.config import Config
from realtime.kernel.rules import UNCHOSEN, HoldSeconds, Rules, UnequalBand, unequal_band_rules
from settlement.contest.parties import Parties


class _Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class HttpSettings(_Section, frozen=True):
    host: Text = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 9464
    max_unit_series: Annotated[int, Meta(ge=0)] = 1000
    username: Text | None = None
    password_file: Path | None = None
    metrics_login: bool = False
    cert_file: Path | None = None
    key_file: Path | None = None
    max_upload_mb: Annotated[float, Meta(gt=0, le=1000)] = 20
    max_work_s: Annotated[float, Meta(gt=0, le=3600)] = 120
    max_work_mb: Annotated[int, Meta(ge=100, le=1_000_000)] = 2000

    def check(self) -> None:
        needs = {
            "username": "password_file",
            "password_file": "username",
            "metrics_login": "username",
            "key_file": "cert_file",
        }
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                raise InputError(
                    Message("settings.needs", key=f"http.{key}", other=f"http.{other}")
                )
        if ":" in (self.username or ""):
            raise InputError(Message("settings.colon"))


class IntegrationSettings(_Section, frozen=True):
    grace_s: Annotated[float, Meta(ge=0, le=600)] = 5
    max_hold_s: HoldSeconds = 10
    unit_hold_s: dict[str, HoldSeconds] = {}
    min_band_mw: Annotated[float, Meta(ge=0, le=100_000)] = 10
    min_coverage_pct: Annotated[float, Meta(ge=0, le=100)] = 95
    max_future_s: Annotated[float, Meta(ge=0, le=86_400)] = 60
    repair_quiet_s: Annotated[float, Meta(ge=0, le=60)] = 5
    unequal_band: UnequalBand = UNCHOSEN


class UnitSettings(_Section, frozen=True):
    known: list[str] = []
    max: Annotated[int, Meta(ge=1, le=1_000_000)] = 150_000
    aliases: dict[str, list[str]] = {}  # A unit's own name -> its names elsewhere.

    @property
    def by_alias(self) -> dict[str, str]:
        return {alias: unit for unit, aliases in self.aliases.items() for alias in aliases}

    def check(self) -> None:
        aliases = [letters(alias) for names in self.aliases.values() for alias in names]
        for key, names in (("known", self.known), ("aliases", [*self.aliases, *aliases])):
            for name in names:
                if fault := unit_name_fault(name):
                    raise InputError(fault.at(repr(name)), f"units.{key}")
        own = {letters(name) for name in (*self.aliases, *self.known)}
        for alias, count in Counter(aliases).items():
            if count > 1 or alias in own:
                raise InputError(Message("settings.alias_of_two", alias=alias), "units.aliases")
        for unit in respelt(self.aliases, self.known) if self.known else ():
            if unit not in self.known:
                hint = did_you_mean(unit, self.known)
                raise InputError(Message("settings.alias_of_unknown", unit=unit, hint=hint))


def _reading_section(name: str, *subjects: Subject, **more: Any) -> Any:
    """A key for each reading option. Other names of units have their place under `[units]`."""
    kinds = {n: OPTIONS[n].kind for n in options_for(*subjects, without=("aliases", "saved"))}
    fields = [
        (key, kind, get_origin(kind)())
        if get_origin(kind) in (dict, list)
        else (key, kind | None, None)
        for key, kind in (kinds | more).items()
    ]
    return msgspec.defstruct(name, fields, bases=(_Section,), frozen=True, module=__name__)


if TYPE_CHECKING:
    ScheduleSettings = _Section

    class TableSettings(_Section, frozen=True):
        files: list[str]
else:
    ScheduleSettings = _reading_section("ScheduleSettings", "intervals")
    TableSettings = _reading_section("TableSettings", "signals", "intervals", files=list[str])


def _given(section: _Section) -> dict[str, Any]:
    values = msgspec.to_builtins(section).items()
    return {key: value for key, value in values if value and key in OPTIONS}


class QuarantineSettings(_Section, frozen=True):
    max_mb: Annotated[float, Meta(ge=0, le=100_000)] = 250


class LogSettings(_Section, frozen=True):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "json", "text"] = "auto"


class Settings(_Section, frozen=True):
    timezone: str = DEFAULT_TIMEZONE
    data_dir: Path = Path("data")
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    http: HttpSettings = field(default_factory=HttpSettings)
    integration: IntegrationSettings = field(default_factory=IntegrationSettings)
    units: UnitSettings = field(default_factory=UnitSettings)
    schedules: ScheduleSettings = field(default_factory=ScheduleSettings)
    log: LogSettings = field(default_factory=LogSettings)
    sources: list[Source] = field(default_factory=list, name="source")
    quarantine: QuarantineSettings = field(default_factory=QuarantineSettings)
    tables: dict[str, TableSettings] = {}
    contest: Parties = field(default_factory=Parties)

    def check(self) -> None:
        """What the types alone cannot say."""
        Calendar.named(self.timezone)
        for key in ("signal_topic", "schedule_topic"):
            if fault := filter_fault(getattr(self.mqtt, key)):
                raise InputError(fault, f"mqtt.{key}")
        if self.mqtt.signal_topic == self.mqtt.schedule_topic:
            raise InputError(Message("settings.same_topics"))
        self.units.check()
        self.http.check()
        check_sources(
            self.sources,
            self.mqtt.schedule_topic,
            [*self.units.known, *self.units.by_alias] if self.units.known else [],
        )
        sections = {"schedules": self.schedules} | {
            f"tables.{n}": t for n, t in self.tables.items()
        }
        for key, section in sections.items():
            try:
                Calendar.named(ReadOptions(**_given(section)).timezone)
            except InputError as error:
                raise error.at(key) from None

    def config(self) -> Config:
        integration = self.integration
        rules = Rules(
            max_hold_s=integration.max_hold_s,
            hold_s_by_origin={s.name: s.own_hold_s for s in self.sources if s.own_hold_s},
            hold_s_by_unit={
                spelling: hold_s
                for unit, hold_s in integration.unit_hold_s.items()
                for spelling in usual_spellings(self.units.by_alias.get(unit, unit))
            },
            min_band_mw=integration.min_band_mw,
            min_coverage_pct=integration.min_coverage_pct,
            **unequal_band_rules(integration.unequal_band),
        )
        return Config(
            data_dir=self.data_dir,
            timezone=self.timezone,
            rules=rules,
            grace_ms=round(integration.grace_s * 1000),
            max_future_ms=round(integration.max_future_s * 1000),
            repair_quiet_s=integration.repair_quiet_s,
            known_units=self.units.known,
            aliases=self.units.by_alias,
            max_units=self.units.max,
            kept_bytes=round(self.quarantine.max_mb * 1e6),
            saved_options=[Saved(name, t.files, _given(t)) for name, t in self.tables.items()],
            schedule_reading=_given(self.schedules),
            mqtt=self.mqtt,
            source_decoders=partial(make_decoders, self.sources, rules.hold_ms),
            max_unit_series=self.http.max_unit_series,
        )
