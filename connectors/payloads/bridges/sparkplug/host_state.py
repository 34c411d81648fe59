"""The primary host's STATE message (Sparkplug 3.0), by which nodes know when to buffer."""

import json
import re

from connectors.mqtt.message import Presence
from connectors.payloads.decoder import Decoder
from connectors.payloads.rows import Rows

_OFFLINE = re.compile(rb'"online"\s*:\s*false')


class HostState(Decoder):
    def __init__(self, host_id: str) -> None:
        super().__init__(f"spBv1.0/STATE/{host_id}")
        self.presence = Presence(self.topic_filter, _state, lambda s: bool(_OFFLINE.search(s)))

    def decode(self, topic: str, payload: bytes, retained: bool, rows: Rows) -> None:
        """It has no data. We subscribe so that the subscription can correct a late will."""


def _state(online: bool, connected_ms: int) -> bytes:
    return json.dumps({"online": online, "timestamp": connected_ms}).encode()
