"""A broker inside our own process, for the demo. It queues nothing for an absent subscriber."""

import socket
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


def free_port(preferred: int = 0) -> int:
    """A loopback port that nothing listens on: `preferred` if it is free."""
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        port: int = probe.getsockname()[1]
        return port


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    from amqtt.broker import Broker

    settings = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        broker = Broker(settings)
    await broker.start()
    try:
        yield
    finally:
        await broker.shutdown()
