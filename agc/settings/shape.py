"""The settings file's shape, and the service configuration that it makes."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, field

from connectors.model.errors import InputError
from connectors.model.limits import unit_name_fault
from connectors.model.market_time import DEFAULT_TIMEZONE, Calendar
from connectors.model.quality import Scheme
from connectors.model.spelling import did_you_mean, letters, respelt, usual_spellings
from connectors.model.tag_map import TagRule
from connectors.mqtt.settings import MqttSettings, Text
from connectors.mqtt.topics import filter_fault
from connectors.payloads.bridges.decoders import make_decoders
from connectors.payloads.bridges.sources import Source, check_sources
from connectors.tables.options import (
    DateOrder,
    DecimalMark,
    EndDay,
    Reading,
    ReadOptions,
    Saved,
    StampedAt,
    StepMinutes,
)
from realtime.config import Access, Config, Parties
from realtime.kernel.rules import HoldSeconds, Rules, UnequalBand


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
    max_upload_mb: Annotated[float, Meta(gt=0, le=1000)] = Access().max_upload_mb
    max_work_s: Annotated[float, Meta(gt=0, le=3600)] = Access().max_work_s
    max_work_mb: Annotated[int, Meta(ge=100, le=1_000_000)] = Access().max_work_mb

    def check(self) -> None:
        needs = {
            "username": "password_file",
            "password_file": "username",
            "metrics_login": "username",
            "key_file": "cert_file",
        }
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                raise InputError(f"http.{key} needs http.{other}")
        if ":" in (self.username or ""):
            raise InputError("http.username cannot have a colon")


class IntegrationSettings(_Section, frozen=True):
    grace_s: Annotated[float, Meta(ge=0, le=600)] = 5
    max_hold_s: HoldSeconds = 10
    unit_hold_s: dict[str, HoldSeconds] = {}
    min_band_mw: Annotated[float, Meta(ge=0, le=100_000)] = 10
    min_coverage_pct: Annotated[float, Meta(ge=0, le=100)] = 95
    max_future_s: Annotated[float, Meta(ge=0, le=86_400)] = 60
    repair_quiet_s: Annotated[float, Meta(ge=0, le=60)] = 5
    unequal_band: UnequalBand = "symmetric"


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
                    raise InputError(f"units.{key}: {name!r}: {fault}")
        own = {letters(name) for name in (*self.aliases, *self.known)}
        for alias, count in Counter(aliases).items():
            if count > 1 or alias in own:
                raise InputError(f"units.aliases: {alias!r} would stand for two units")
        for unit in respelt(self.aliases, self.known) if self.known else ():
            if unit not in self.known:
                hint = did_you_mean(unit, self.known)
                raise InputError(f"units.aliases: {unit!r} is not among units.known{hint}")


class ScheduleSettings(_Section, frozen=True):
    """How to read a file. For those in `schedules/` there is no command line."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    unit: str | None = None
    columns: dict[str, str | int] = {}
    timezone: str | None = None
    scale: dict[str, float] = {}
    offset: dict[str, float] = {}
    ignore: list[str] = []
    where: dict[str, str] = {}
    stamps: StampedAt | None = None
    step: StepMinutes | None = None
    end_day: EndDay | None = None

    def given(self) -> dict[str, Any]:
        """As fields of ReadOptions."""
        values = {key: value for key, value in msgspec.to_builtins(self).items() if value}
        values.pop("files", None)
        return values


class TableSettings(ScheduleSettings, frozen=True):
    """Options saved under a name."""

    files: list[str] = []  # Patterns of the names of files that they are always for.
    tags: list[TagRule] = []
    quality: Scheme | None = None
    repeats: Literal["first"] | None = None


class QuarantineSettings(_Section, frozen=True):
    max_mb: Annotated[float, Meta(ge=0, le=100_000)] = 250


class ContestSettings(_Section, frozen=True):
    company: str = ""
    address: str = ""
    code: str = ""
    contact: str = ""
    signatory: str = ""
    recipient: str = Parties().recipient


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
    contest: ContestSettings = field(default_factory=ContestSettings)

    def check(self) -> None:
        """What the types alone cannot say."""
        Calendar.named(self.timezone)
        for key in ("signal_topic", "schedule_topic"):
            if fault := filter_fault(getattr(self.mqtt, key)):
                raise InputError(f"mqtt.{key}: {fault}")
        if self.mqtt.signal_topic == self.mqtt.schedule_topic:
            raise InputError("mqtt.signal_topic and mqtt.schedule_topic must differ")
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
                Calendar.named(ReadOptions(**section.given()).timezone)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None

    def saved_options(self, chosen: str | None = None) -> list[Saved]:
        """The `chosen` ones are for every file."""
        if chosen is not None and chosen not in self.tables:
            hint = did_you_mean(chosen, self.tables)
            raise InputError(f"--saved {chosen}: the settings have no [tables.{chosen}]{hint}")
        saved = [
            (name, ["*"] if name == chosen else t.files, t.given())
            for name, t in self.tables.items()
        ]
        return sorted(saved, key=lambda one: one[0] != chosen)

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
            unequal_band=integration.unequal_band,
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
            schedule_options=ReadOptions(
                self.timezone,
                reading=Reading(saved=[*self.saved_options(), ("", ["*"], self.schedules.given())]),
            ),
            mqtt=self.mqtt,
            source_decoders=partial(make_decoders, self.sources, rules.hold_ms),
            http_host=self.http.host,
            http_port=self.http.port,
            max_unit_series=self.http.max_unit_series,
            access=Access(*(getattr(self.http, key) for key in Access._fields)),
            parties=Parties(**msgspec.structs.asdict(self.contest)),
        )
