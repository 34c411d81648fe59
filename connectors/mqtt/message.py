"""A message as it was delivered. Apart from the client, which is slow to import."""

from collections.abc import Callable
from typing import NamedTuple


class MqttMessage(NamedTuple):
    topic: str
    payload: bytes  # Only its beginning, if it is `oversized`.
    retained: bool = False
    qos: int = 0
    packet_id: int = 0
    connection: object = None
    redelivered: bool = False  # The DUP flag.
    oversized: bool = False


class Presence(NamedTuple):
    """A retained message that says whether we are listening. The broker's will withdraws it."""

    topic: str
    payload: Callable[[bool, int], bytes]  # From whether we are, and when we connected.
    says_absent: Callable[[bytes], bool]
