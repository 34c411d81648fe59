"""systemd's notification protocol, sd_notify(3): one datagram per message."""

import os
import socket
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Systemd:
    address: str
    watchdog_s: float | None

    @classmethod
    def supervising(cls, environment: Mapping[str, str] = os.environ) -> "Systemd | None":
        """None unless systemd started this process and wants to hear from it."""
        if not (address := environment.get("NOTIFY_SOCKET")):
            return None
        ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        microseconds = environment.get("WATCHDOG_USEC", "")
        watchdog_s = int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None
        # "@" stands for the zero byte that begins an abstract socket's name.
        return cls("\0" + address[1:] if address[0] == "@" else address, watchdog_s or None)

    def notify(self, **fields: object) -> None:
        """Never blocks. Raises OSError if systemd does not take the message."""
        lines = (f"{name}={' '.join(str(value).split())}" for name, value in fields.items())
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto("\n".join(lines).encode(errors="replace"), self.address)
