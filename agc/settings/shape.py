"""The settings file's shape, and the service configuration that it makes."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, field

from connectors.model.errors import InputError
from connectors.model.limits import unit_name_fault
from connectors.model.market_time import DEFAULT_TIMEZONE, Calendar
from connectors.mqtt.settings import MqttSettings, Text
from connectors.mqtt.topics import filter_fault
from connectors.payloads.bridges.decoders import make_decoders
from connectors.payloads.bridges.sources import Source, check_sources
from connectors.tables.options import DateOrder, DecimalMark, ReadOptions
from realtime.config import Config
from realtime.kernel.rules import HoldSeconds, Rules


class _Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class HttpSettings(_Section, frozen=True):
    host: Text = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 9464
    max_unit_series: Annotated[int, Meta(ge=0)] = 1000


class IntegrationSettings(_Section, frozen=True):
    grace_s: Annotated[float, Meta(ge=0, le=600)] = 5
    max_hold_s: HoldSeconds = 10
    unit_hold_s: dict[str, HoldSeconds] = {}
    min_band_mw: Annotated[float, Meta(ge=0, le=100_000)] = 10
    min_coverage_pct: Annotated[float, Meta(ge=0, le=100)] = 95
    max_future_s: Annotated[float, Meta(ge=0, le=86_400)] = 60
    repair_quiet_s: Annotated[float, Meta(ge=0, le=60)] = 5


class UnitSettings(_Section, frozen=True):
    known: list[str] = []
    max: Annotated[int, Meta(ge=1, le=1_000_000)] = 150_000


class ScheduleSettings(_Section, frozen=True):
    """For files in `schedules/`, which come with no command line."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    unit: str | None = None
    columns: dict[str, str] = {}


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

    def check(self) -> None:
        """What the types alone cannot say."""
        Calendar.named(self.timezone)
        for key in ("signal_topic", "schedule_topic"):
            if fault := filter_fault(getattr(self.mqtt, key)):
                raise InputError(f"mqtt.{key}: {fault}")
        if self.mqtt.signal_topic == self.mqtt.schedule_topic:
            raise InputError("mqtt.signal_topic and mqtt.schedule_topic must differ")
        for name in self.units.known:
            if fault := unit_name_fault(name):
                raise InputError(f"units.known: {name!r}: {fault}")
        check_sources(self.sources, self.mqtt.schedule_topic, self.units.known)

    def config(self) -> Config:
        integration = self.integration
        rules = Rules(
            max_hold_s=integration.max_hold_s,
            hold_s_by_origin={s.name: s.own_hold_s for s in self.sources if s.own_hold_s},
            hold_s_by_unit=integration.unit_hold_s,
            min_band_mw=integration.min_band_mw,
            min_coverage_pct=integration.min_coverage_pct,
        )
        return Config(
            data_dir=self.data_dir,
            timezone=self.timezone,
            rules=rules,
            grace_ms=round(integration.grace_s * 1000),
            max_future_ms=round(integration.max_future_s * 1000),
            repair_quiet_s=integration.repair_quiet_s,
            known_units=self.units.known,
            max_units=self.units.max,
            kept_bytes=round(self.quarantine.max_mb * 1e6),
            schedule_options=ReadOptions(self.timezone, **msgspec.structs.asdict(self.schedules)),
            mqtt=self.mqtt,
            source_decoders=partial(make_decoders, self.sources, rules.hold_ms),
            http_host=self.http.host,
            http_port=self.http.port,
            max_unit_series=self.http.max_unit_series,
        )
