"""What the service asks of a payload format."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from connectors.mqtt.message import Presence
from connectors.payloads.rows import Rows


class Decoder(ABC):
    """One per source. All calls come from one thread, in the order in which things happened."""

    # True if a value holds only while we listen, so that each tick must rest on proof of that.
    needs_proof_of_life = False
    presence: Presence | None = None

    def __init__(self, topic_filter: str, origin: str = "") -> None:
        self.topic_filter, self.origin = topic_filter, origin

    @abstractmethod
    def decode(self, topic: str, payload: bytes, retained: bool, rows: Rows) -> None:
        """Add the message's rows. Give a bad row to `rows.refuse`; raise for a bad message."""

    def missed(self, topic: str, rows: Rows) -> None:
        """A message that is not retained was refused whole. It may have changed anything."""
        if rows.message and rows.message.payload:  # An empty one only clears a retained message.
            rows.lose_value(None, None, self.origin)
            rows.lose_state(None, None, self.origin)

    def recall(self, note: Callable[[str], Any]) -> None:  # noqa: B027
        """Called once by the service, to look up what an earlier run put in `rows.notes`."""

    def tick(self, rows: Rows) -> None:  # noqa: B027
        """Called about once a second while the subscription is known to be alive."""

    def connection_lost(self, rows: Rows) -> None:  # noqa: B027
        """Called when we stop listening, at shutdown too."""
