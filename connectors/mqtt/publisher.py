"""Publishing signals and schedules in our own JSON, for the simulator."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager
from itertools import islice

import aiomqtt
import msgspec

from connectors.model.fixed_point import MICRO
from connectors.model.schedules import POWER_COLUMNS, Schedule
from connectors.model.signals import N_PCT, Signals
from connectors.mqtt.client import client_arguments, problem_of
from connectors.mqtt.settings import MqttSettings
from connectors.words import InputError, Message

Record = dict[str, object]

_IN_FLIGHT = 8


def signal_records(rows: Signals) -> Iterator[Record]:
    for unit, time_ms, kind, value, state, quality, _ in rows.one_by_one():
        record: Record = {"unit": unit, "time": time_ms}
        if kind:
            record["n_pct" if kind == N_PCT else "setpoint_mw"] = value / MICRO
        if state is not None:
            record["in_regulation"] = state
        if quality == "bad":
            record["quality"] = "bad"
        if len(record) > 2:
            yield record


def schedule_records(schedule: Schedule) -> Iterator[Record]:
    for row in range(len(schedule)):
        yield {
            "unit": schedule.units[schedule.unit[row]],
            "start": int(schedule.start_ms[row]),
            "end": int(schedule.end_ms[row]),
            **{
                c.replace("_w", "_mw"): int(getattr(schedule, c)[row]) / MICRO
                for c in POWER_COLUMNS
            },
        }


class Publisher:
    def __init__(self, client: aiomqtt.Client, settings: MqttSettings, per_message: int) -> None:
        self._client, self._settings, self._per_message = client, settings, per_message
        self.rows_sent = 0

    async def signals(self, rows: Signals) -> None:
        await self.records(signal_records(rows))

    async def records(self, records: Iterable[Record]) -> None:
        self.rows_sent += await self._send(self._settings.signal_topic, records)

    async def schedule(self, schedule: Schedule) -> None:
        await self._send(self._settings.schedule_topic, schedule_records(schedule))

    async def _send(self, topic_filter: str, records: Iterable[Record]) -> int:
        """At QoS 1, in order. Rows name their unit, so any topic under the filter will do."""
        topic = topic_filter.replace("+", "simulated").replace("#", "simulated")
        records, sent = iter(records), 0
        while group := list(islice(records, self._per_message * _IN_FLIGHT)):
            size = self._per_message
            messages = (
                group if size == 1 else [group[i : i + size] for i in range(0, len(group), size)]
            )
            await asyncio.gather(
                *(self._client.publish(topic, msgspec.json.encode(m), qos=1) for m in messages)
            )
            sent += len(group)
        return sent


@asynccontextmanager
async def publishing(settings: MqttSettings, per_message: int) -> AsyncIterator[Publisher]:
    # Never the service's own id: the broker would disconnect the service.
    arguments = client_arguments(settings, f"agc-simulate-{secrets.token_hex(4)}", persistent=False)
    try:
        async with aiomqtt.Client(**arguments) as client:
            yield Publisher(client, settings, per_message)
    except aiomqtt.MqttError as error:
        problem = Message("mqtt.at_broker", address=settings.address, problem=problem_of(error))
        raise InputError(problem) from None
