"""Where the pages learn of the present: from a running service, or from a data folder alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from agc.web.pages.attention import Attention
from connectors.host.clock import Clock, system_clock
from connectors.storage.store import Store
from connectors.words import Words
from realtime.config import Config
from realtime.live.service import Service
from realtime.live.snapshot import FleetSnapshot, stored_snapshot

_SNAPSHOT_GOOD_FOR_MS = 4000


@dataclass(frozen=True)
class Live:
    """One instant."""

    now_ms: int
    is_receiving: bool
    fleet: FleetSnapshot | None
    closed_until_ms: int | None  # None while the service opens its folder.
    problems: Sequence[Words] = ()
    bands: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    attention: Attention = field(default_factory=Attention)

    @property
    def frozen_since_ms(self) -> int | None:
        """When the running figures were last worked out, if that is too long ago."""
        return self.fleet.as_of_ms if self.fleet and self.fleet.is_stale(self.now_ms) else None


class ServiceSource:
    def __init__(self, service: Service) -> None:
        self._service = service
        self.store, self.config, self.clock = service.store, service.config, service.clock

    def read(self) -> None:
        """The service keeps its own present."""

    def live(self) -> Live:
        """From memory."""
        service, pipeline = self._service, self._service.pipeline
        fleet, closed_until_ms = pipeline.closer.snapshot, service.metrics.closed_until_ms
        return Live(
            self.clock(), True, fleet, closed_until_ms, service.problems(), pipeline.intake.bands
        )


class FolderSource:
    def __init__(self, store: Store, config: Config, clock: Clock = system_clock) -> None:
        self.store, self.config, self.clock = store, config, clock
        store.fills_cache = False
        self._fleet: FleetSnapshot | None = None
        self._read_ms = 0

    def read(self) -> None:
        """For a worker's thread."""
        if abs((now_ms := self.clock()) - self._read_ms) >= _SNAPSHOT_GOOD_FOR_MS:
            self._fleet = stored_snapshot(self.store, self.config.rules, now_ms)
            self._read_ms = now_ms

    def live(self) -> Live:
        return Live(self.clock(), False, self._fleet, 0)


Source = ServiceSource | FolderSource
