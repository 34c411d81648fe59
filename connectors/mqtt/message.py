"""A message as it was delivered. Apart from the client, which is slow to import."""

from typing import NamedTuple


class Message(NamedTuple):
    topic: str
    payload: bytes  # Only its beginning, if it is `oversized`.
    retained: bool = False
    qos: int = 0
    packet_id: int = 0
    connection: object = None
    redelivered: bool = False  # The DUP flag.
    oversized: bool = False
