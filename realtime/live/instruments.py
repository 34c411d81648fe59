"""The service's counters, gauges and histograms."""

from collections.abc import Iterable

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily

from connectors.host.version import program_version
from connectors.payloads.refusals import REASONS

OUTCOMES = ("accepted", "repeated", "conflicting", "late")


# A gauge read at one moment. An unknown figure has no series, since 0 would look real.
figure = GaugeMetricFamily


def figures(
    name: str, text: str, label: str, values: Iterable[tuple[str, float]]
) -> GaugeMetricFamily:
    family = GaugeMetricFamily(name, text, labels=[label])
    for label_value, value in values:
        family.add_metric([label_value], value)
    return family


class Metrics:
    def __init__(self) -> None:
        # They would double the counters' series, and only repeat the process's start time.
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        ProcessCollector(namespace="agc", registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(name, text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(name, text, labels, registry=registry)

        def histogram(name: str, text: str, *buckets: float) -> Histogram:
            return Histogram(name, text, buckets=buckets, registry=registry)

        build = gauge("agc_build_info", "Always 1; the label is the version.", "version")
        build.labels(program_version()).set(1)
        self.connected = gauge("agc_mqtt_connected", "1 while subscribed to the broker.")
        self.connections = counter("agc_mqtt_connections", "Successful subscriptions.")
        self.sessions_lost = counter(
            "agc_mqtt_sessions_lost", "Times that the broker had forgotten our session and queue."
        )
        self.overflows = counter(
            "agc_mqtt_overflows", "Times that the broker was seen to have dropped messages for us."
        )
        self.messages = counter("agc_messages", "Messages committed.")
        self.samples = counter("agc_samples", "Signal rows stored, by outcome.", "outcome")
        self.refused = counter("agc_refused", "Messages and rows quarantined, by reason.", "reason")
        self.kept_dropped = counter(
            "agc_refused_messages_dropped", "Refused messages no longer kept, for lack of room."
        )
        self.unmapped_tags = counter("agc_unmapped_tags", "Values of tags that no source maps.")
        self.arrival_lag = histogram(
            "agc_arrival_lag_seconds",
            "Our clock less the timestamp of the oldest row, per commit.",
            # Below zero, the sender's clock is ahead of ours.
            *(-60, -1, 0, 0.1, 0.5, 1, 2, 5, 10, 60, 900),
        )
        self.commit_latency = histogram(
            "agc_commit_duration_seconds",
            "Time that a journal commit takes.",
            *(0.001, 0.005, 0.02, 0.1, 0.5, 2),
        )
        self.closing_latency = histogram(
            "agc_closing_delay_seconds",
            "From an interval's end plus grace until its file is in place.",
            *(0.1, 0.25, 0.5, 1, 2, 5, 30),
        )
        self.closed_until_ms: int | None = None  # None until the data folder is open.
        self.results = counter(
            "agc_results", "Interval files written, revised, or held back as poorer.", "action"
        )
        self.held_results = gauge("agc_held_results", "Results held back, and being tried again.")
        self.clock_ok = gauge("agc_clock_ok", "0 while our clock is behind, and messages wait.")
        self.at_least_once = gauge("agc_mqtt_qos_ok", "0 while the broker grants only QoS 0.")
        self.storage_ok = gauge("agc_storage_ok", "1 while the data folder can be written.")
        self.damaged_files = gauge("agc_damaged_files", "Files set aside and not yet resolved.")
        self.refused_schedule_files = gauge(
            "agc_refused_schedule_files", "Files in schedules/ that cannot be read."
        )
        # A series that appears only with its first event would hide that event from rate().
        for outcome in OUTCOMES:
            self.samples.labels(outcome)
        for reason in REASONS:
            self.refused.labels(reason)
        for action in ("written", "revised", "held"):
            self.results.labels(action)
