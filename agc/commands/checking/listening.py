"""Listening to the broker for a few seconds, beside the service and unseen by it."""

import asyncio
import secrets
from contextlib import suppress

import msgspec

from agc.commands.checking.traffic import Traffic
from agc.output import note
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Subscription

_SHORTEST_CONNECT_S = 3


async def listen(mqtt: MqttSettings, traffic: Traffic, seconds: float) -> str | None:
    """Returns why it was not subscribed at the end, if it was not."""
    # Under the service's id, the broker would disconnect the service and wipe its queue.
    own = msgspec.structs.replace(mqtt, client_id=f"agc-check-{secrets.token_hex(4)}")
    filters = traffic.router.topic_filters
    deadline = asyncio.timeout(max(seconds, _SHORTEST_CONNECT_S))
    subscribed = False

    def start_counting(session_present: bool) -> None:
        nonlocal subscribed
        if not subscribed and not deadline.expired():
            subscribed = True
            deadline.reschedule(asyncio.get_running_loop().time() + seconds)
            note(f"Listening for {seconds:g} s to {', '.join(filters)}")

    subscription = Subscription(own, filters, persistent=False, on_subscribed=start_counting)
    async with asyncio.TaskGroup() as tasks:
        with suppress(TimeoutError):
            async with deadline:
                running = tasks.create_task(subscription.run())
                while True:
                    events = await subscription.take()
                    traffic.take(events)
                    subscription.acknowledge(events)
        problem = subscription.problem
        running.cancel()
    return problem
