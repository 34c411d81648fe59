"""Everything that the service and replay need to know, as the settings file supplies it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from connectors.model.market_time import DEFAULT_TIMEZONE, floor_interval
from connectors.model.spelling import Spellings
from connectors.mqtt.settings import MqttSettings
from connectors.payloads.decoder import Decoder
from connectors.payloads.rows import UnitGate
from connectors.storage.folder import DataFolder
from connectors.storage.store import Store
from connectors.tables.options import ReadOptions
from realtime.kernel.rules import Rules


class Access(NamedTuple):
    """Who may see the pages, and how much work one may ask of them."""

    username: str | None = None
    password_file: Path | None = None
    metrics_login: bool = False
    cert_file: Path | None = None
    key_file: Path | None = None
    max_upload_mb: float = 20
    max_work_s: float = 120
    max_work_mb: int = 2000


class Parties(NamedTuple):
    """Of a contest. What is empty is a blank in the letter."""

    company: str = ""
    address: str = ""
    code: str = ""  # Its EIC, or its code on the balancing market.
    contact: str = ""
    signatory: str = ""
    recipient: str = "CNTEE Transelectrica SA"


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
    schedule_options: ReadOptions = field(default_factory=ReadOptions)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    # Makes the decoders of the configured sources. They keep state, so each listener has its own.
    source_decoders: Callable[[], Sequence[Decoder]] = tuple
    http_host: str = "127.0.0.1"
    http_port: int = 9464
    max_unit_series: int = 1000
    access: Access = field(default_factory=Access)
    parties: Parties = field(default_factory=Parties)

    def open_store(self, *, create: bool = False) -> Store:
        return Store(DataFolder.open(self.data_dir, self.timezone, create=create))

    def unit_gate(self, spellings: Spellings | None = None) -> UnitGate:
        spellings = spellings or Spellings(self.aliases, self.known_units)
        return UnitGate(self.known_units, self.max_units, spellings)

    def due_until(self, now_ms: int) -> int:
        """The end of the last interval whose grace has run out."""
        return floor_interval(now_ms - self.grace_ms)
