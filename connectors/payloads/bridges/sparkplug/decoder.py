"""Sparkplug B sessions: a node's data counts from its birth until anything may have been missed."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from connectors.payloads.bridges.sources import Source
from connectors.payloads.bridges.sparkplug import wire
from connectors.payloads.bridges.sparkplug.holds import Holds
from connectors.payloads.bridges.sparkplug.rebirths import Rebirths
from connectors.payloads.bridges.sparkplug.sessions import Declared, Device, Node
from connectors.payloads.bridges.sparkplug.wire import Address, Metric, Payload
from connectors.payloads.bridges.tag_reader import TagReader
from connectors.payloads.decoder import Decoder
from connectors.payloads.refusals import RefusalError
from connectors.payloads.rows import Rows
from connectors.words import Message

# An older birth has waited in a queue, or its node's clock is too far behind to use.
_STALE_BIRTH_MS = 60_000
# The will of a node's previous connection can follow the new birth, by 1.5 keep-alives at most.
_OLD_WILL_MS = 300_000
# Over all births of a source. About 100 MB with names of ordinary length.
_MAX_NAMES = 500_000

_Refused = tuple[RefusalError, str, str | None]  # With its tag and unit, where it has them.


class SparkplugDecoder(Decoder):
    needs_proof_of_life = True

    def __init__(self, source: Source, hold_ms: Callable[[str, str], int]) -> None:
        super().__init__(source.topic, source.name)
        self._reader = TagReader(source)
        self._holds = Holds(self._reader, hold_ms)
        self._rebirths = Rebirths(source)
        self._may_request_rebirth = source.request_rebirth
        self._nodes: dict[str, Node] = {}
        self._names_kept = 0
        self._listening_since_ms: int | None = None
        self._last_proof_ms = 0

    def decode(self, topic: str, payload: bytes, retained: bool, rows: Rows) -> None:
        self._note_listening(rows)
        if (address := wire.address_of(topic)) is None:
            return
        if address.kind == "NDEATH":
            self._node_death(address, payload, rows)
            return
        if retained:
            raise RefusalError("no_birth", Message("payloads.sparkplug.retained"))
        node, fingerprint = self._nodes.get(address.node), hash((topic, payload))
        if node and node.last_message == fingerprint:
            return
        message = wire.parse(payload)
        if address.kind == "DDEATH" and message.seq is None:
            # The will of a device with a connection of its own.
            if node:
                self._end_device(node, address.device, rows.now_ms, rows)
            return
        if address.kind == "NBIRTH":
            node = self._node_birth(address, message, rows)
        else:
            node = self._continued(address, message, rows)
        refusals = self._apply(address, node, message, rows)
        node.heard_ms, node.last_message = rows.now_ms, fingerprint
        for refusal, tag, unit in refusals:
            rows.refuse(topic, refusal, payload, unit, tag=tag)

    def missed(self, topic: str, rows: Rows) -> None:
        """It may have changed a value, the UTR or an alias, at any time since the last message."""
        with suppress(RefusalError):
            if (address := wire.address_of(topic)) is not None:
                node = self._nodes.get(address.node)
                self._end_node(address.node, node.heard_ms if node else rows.now_ms, rows)
                self._rebirths.want(address.node)

    def recall(self, note: Callable[[str], Any]) -> None:
        self._rebirths.recall(note)

    def tick(self, rows: Rows) -> None:
        self._note_listening(rows)
        self._holds.renew(rows)
        if self._may_request_rebirth:
            self._rebirths.ask(rows)

    def connection_lost(self, rows: Rows) -> None:
        # Not now: a dead link takes a keep-alive and a half to notice.
        self._holds.end_all(self._last_proof_ms, rows)
        for name in self._nodes:
            self._rebirths.want(name)
        self._nodes, self._names_kept, self._listening_since_ms = {}, 0, None

    def _note_listening(self, rows: Rows) -> None:
        self._last_proof_ms = rows.now_ms
        self._listening_since_ms = min(self._listening_since_ms or rows.now_ms, rows.now_ms)

    def _node_birth(self, address: Address, message: Payload, rows: Rows) -> Node:
        born_ms = self._birth_time(message, rows)
        if message.seq is None:
            raise RefusalError("malformed", Message("payloads.sparkplug.no_seq"))
        node = Node(message.bd_seq, rows.now_ms, rows.now_ms, message.seq, 0)
        previous = self._nodes.get(address.node)
        if previous and previous.bd_seq == node.bd_seq and previous.doubted_ms is None:
            node.born_ms = previous.born_ms
            for name in list(previous.devices):
                self._suspend_device(previous, name, born_ms)
        else:
            self._end_node(address.node, born_ms - 1, rows)
        self._nodes[address.node] = node
        self._rebirths.settle(address.node)
        return node

    def _continued(self, address: Address, message: Payload, rows: Rows) -> Node:
        if (node := self._nodes.get(address.node)) is None:
            for metric in message.metrics:
                if metric.name:
                    tag = address.tag(metric.name + metric.member)
                    self._reader.note(tag, metric.raw, self._reader.map.target(tag), rows)
            raise self._no_birth(Message("payloads.sparkplug.unborn_node", node=address.node))
        expected = (node.seq + 1) % 256
        if message.seq != expected:
            detail = Message("payloads.sparkplug.gap", seq=message.seq, expected=expected)
            raise RefusalError("sequence_gap", detail)
        node.seq = expected
        if node.doubted_ms is not None:
            node.doubted_ms = None
            self._rebirths.settle(address.node)
            for device in node.devices.values():
                self._holds.resume(device, rows)
        return node

    def _node_death(self, address: Address, payload: bytes, rows: Rows) -> None:
        """Timed by our clock: the payload was written when the node connected."""
        bd_seq = None
        with suppress(RefusalError):
            bd_seq = wire.parse(payload).bd_seq
        node = self._nodes.get(address.node)
        differs = node and None not in (bd_seq, node.bd_seq) and bd_seq != node.bd_seq
        if node and differs and rows.now_ms - node.born_ms < _OLD_WILL_MS:
            # Most clients misnumber their own will. Only a word from the node shows otherwise.
            node.doubted_ms = node.doubted_ms or rows.now_ms
            for device in node.devices.values():
                self._holds.suspend(device, rows.now_ms)
            self._rebirths.want(address.node)
        else:
            self._end_node(address.node, rows.now_ms, rows)
            self._rebirths.settle(address.node)

    def _apply(self, address: Address, node: Node, message: Payload, rows: Rows) -> list[_Refused]:
        """Returns the refusals that leave the session intact."""
        sent_ms = rows.now_ms
        with suppress(RefusalError):
            sent_ms = _checked(message.sent_ms, rows)
        if address.kind == "DDEATH":
            self._end_device(node, address.device, min(sent_ms, rows.now_ms), rows)
            return []
        is_birth = address.kind.endswith("BIRTH")
        if is_birth:
            sent_ms = self._birth_time(message, rows)
            self._device_birth(address, node, message, sent_ms)
        if (device := node.devices.get(address.device)) is None:
            self._rebirths.want(address.node)
            unborn = Message("payloads.sparkplug.unborn_device", device=address.device)
            return [(self._no_birth(unborn), "", None)]

        def time_of(metric: Metric) -> int | None:
            own_ms = message.sent_ms if metric.time_ms is None else metric.time_ms
            # A birth's value may have last changed long ago. We vouch for it only from the birth.
            return max(own_ms or 0, sent_ms) if is_birth and not metric.historical else own_ms

        if is_birth and device.mapped:
            self._rebirths.remember(address.node, rows)
        named = [
            (name, m._replace(time_ms=time_of(m))) for name, m in device.named(message.metrics)
        ]
        current = [(name, metric) for name, metric in named if not metric.historical]
        tags = [(address.tag(name), metric.raw) for name, metric in current]
        for tag, by in self._reader.turned_bad(tags):
            named.append(
                (tag.removeprefix(address.tag("") + "/"), current[by][1]._replace(raw=None))
            )
        refusals: list[_Refused] = []
        for name, metric in sorted(named, key=lambda found: found[1].time_ms or 0):
            tag, mapped = address.tag(name), device.mapped.get(name)
            self._reader.note(tag, metric.raw, mapped.target if mapped else None, rows)
            if mapped and (refusal := self._store(device, name, tag, metric, sent_ms, rows)):
                refusals.append((refusal, tag, mapped.target.unit))
        if not is_birth:
            device.unconfirmed.difference_update(name for name, _ in named)
            if stranger := next((m for m in message.metrics if not device.declares(m)), None):
                refusals += self._doubt_unconfirmed(address, device, stranger.name, sent_ms, rows)
        return refusals

    def _doubt_unconfirmed(
        self, address: Address, device: Device, name: str, sent_ms: int, rows: Rows
    ) -> list[_Refused]:
        """An undeclared name may be one of ours, whose birth value would then stand for ever."""
        targets = [device.mapped[name].target for name in sorted(device.unconfirmed)]
        if not targets:
            return []
        device.unconfirmed.clear()
        self._holds.end([t for t in targets if t.rule.role == "value"], device, sent_ms, rows)
        for target in targets:
            if target.rule.role == "state":
                rows.lose_state(target.unit, sent_ms, self._reader.origin)
        self._rebirths.want(address.node)
        refusal = RefusalError("no_birth", Message("payloads.sparkplug.undeclared"))
        return [(refusal, address.tag(name), None)]

    def _read(
        self, declared: Declared, tag: str, metric: Metric, rows: Rows
    ) -> tuple[float | None, RefusalError | None]:
        try:
            raw = wire.typed(metric.raw, metric.datatype or declared.datatype)
        except RefusalError as unreadable:
            return None, unreadable
        # A property such as `good` needs no scheme, so it is read as well as `Quality` is.
        flags = [s.plainly_good for s in metric.signs if s.sense != "code"]
        others = [s for s in metric.signs if s.sense == "code" or s.plainly_good is None]
        codes = [] if flags and metric.code is None else [metric.code]
        raw = None if False in flags else raw
        return self._reader.read(declared.target, tag, raw, codes, others, rows)

    def _store(
        self, device: Device, name: str, tag: str, metric: Metric, sent_ms: int, rows: Rows
    ) -> RefusalError | None:
        target = device.mapped[name].target
        value, refusal = self._read(device.mapped[name], tag, metric, rows)
        try:
            time_ms = _checked(metric.time_ms, rows)
            if metric.historical:
                self._holds.historical(target, device, time_ms, value, rows)
            else:
                self._holds.current(target, device, time_ms, sent_ms, value, rows)
        except RefusalError as unwritten:
            if not metric.historical and target.rule.role == "value":
                self._holds.end([target], device, sent_ms, rows)
            elif unwritten.reason in ("bad_time", "future"):
                self._reader.lose(target, rows)
            return refusal or unwritten
        return refusal

    def _birth_time(self, message: Payload, rows: Rows) -> int:
        sent_ms = _checked(message.sent_ms, rows)
        if (age_ms := rows.now_ms - sent_ms) > _STALE_BIRTH_MS:
            detail = Message("payloads.sparkplug.old_birth", seconds=age_ms // 1000)
            raise RefusalError("bad_time", detail)
        return max(sent_ms, self._listening_since_ms or 0)

    def _device_birth(self, address: Address, node: Node, message: Payload, born_ms: int) -> None:
        device = Device(address, message.metrics, self._reader.map)
        self._suspend_device(node, address.device, born_ms)
        if self._names_kept + device.size > _MAX_NAMES:
            raise RefusalError("too_large", Message("payloads.sparkplug.names", most=_MAX_NAMES))
        node.devices[address.device] = device
        self._names_kept += device.size

    def _suspend_device(self, node: Node, name: str, time_ms: int) -> None:
        if device := self._forget(node, name):
            self._holds.suspend(device, time_ms)

    def _end_device(self, node: Node, name: str, time_ms: int, rows: Rows) -> None:
        if device := self._forget(node, name):
            self._holds.end(device.targets, device, time_ms, rows)

    def _end_node(self, name: str, time_ms: int, rows: Rows) -> None:
        if node := self._nodes.pop(name, None):
            for device in list(node.devices):
                self._end_device(node, device, time_ms, rows)

    def _forget(self, node: Node, name: str) -> Device | None:
        if device := node.devices.pop(name, None):
            self._names_kept -= device.size
        return device

    def _no_birth(self, problem: Message) -> RefusalError:
        if not self._may_request_rebirth:
            problem = Message("payloads.sparkplug.rebirth_it", problem=problem)
        return RefusalError("no_birth", problem)


def _checked(time_ms: int | None, rows: Rows) -> int:
    if time_ms is None:
        raise RefusalError("bad_time", Message("payloads.sparkplug.no_time"))
    return rows.checked_time(time_ms)
