"""Everything that the service and replay need to know, as the settings file supplies it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from connectors.model.limits import ORDINARY_HOLD_MS
from connectors.model.market_time import DEFAULT_TIMEZONE, floor_interval
from connectors.model.spelling import Spellings
from connectors.mqtt.settings import MqttSettings
from connectors.payloads.decoder import Decoder
from connectors.payloads.unit_gate import UnitGate
from connectors.storage.folder import DataFolder
from connectors.storage.store import Store
from connectors.tables.options import ReadOptions, Saved
from realtime.kernel.rules import Rules


@dataclass(frozen=True, kw_only=True)
class Config:
    data_dir: Path
    timezone: str = DEFAULT_TIMEZONE
    rules: Rules = field(default_factory=Rules)
    grace_ms: int = 5000
    max_future_ms: int = 60_000
    repair_quiet_s: float = 5
    known_units: Sequence[str] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # Another name -> the unit's own.
    max_units: int = 150_000
    kept_bytes: int = 250_000_000
    saved_options: Sequence[Saved] = ()
    schedule_reading: Mapping[str, Any] = field(default_factory=dict)  # For `schedules/`.
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    # Makes the decoders of the configured sources. They keep state, so each listener has its own.
    source_decoders: Callable[[], Sequence[Decoder]] = tuple
    max_unit_series: int = 1000

    def open_store(self, *, create: bool = False) -> Store:
        return Store(DataFolder.open(self.data_dir, self.timezone, create=create))

    def unit_gate(self, spellings: Spellings | None = None) -> UnitGate:
        spellings = spellings or Spellings(self.aliases, self.known_units)
        return UnitGate(self.known_units, self.max_units, spellings)

    def remembering(self, options: ReadOptions, spellings: Spellings | None = None) -> ReadOptions:
        """With the saved options, and the units' other names."""
        spellings = spellings or Spellings(self.aliases, self.known_units)
        return options.remembering(spellings, self.saved_options)

    @property
    def schedule_options(self) -> ReadOptions:
        saved = [*self.saved_options, Saved("", ["*"], self.schedule_reading)]
        return ReadOptions().usually_in(self.timezone).remembering(saved=saved)

    @property
    def holds_long(self) -> Callable[[str, str], bool] | None:
        """Whether a unit's value from a source outlasts the ordinary hold. None if none does."""
        if self.rules.longest_hold_ms <= ORDINARY_HOLD_MS:
            return None
        return lambda unit, origin: self.rules.hold_ms(unit, origin) > ORDINARY_HOLD_MS

    def due_until(self, now_ms: int) -> int:
        """The end of the last interval whose grace has run out."""
        return floor_interval(now_ms - self.grace_ms)
