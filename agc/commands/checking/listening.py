"""Listening to the broker for a few seconds, beside the service and unseen by it."""

import asyncio
import secrets
import sys
from collections.abc import Sequence
from contextlib import suppress

import msgspec

from agc.commands.checking.starter_source import starter_sources
from agc.commands.checking.traffic import HEADER, MAX_LINES, Traffic
from agc.output import note, print_words, say_verdict, voice
from connectors.host.clock import system_clock
from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import NOT_YET, Subscription
from connectors.words import Ask, Joined, Message, Words
from realtime.config import Config

_SHORTEST_CONNECT_S = 3


def _beside_the_service(mqtt: MqttSettings) -> MqttSettings:
    """Under the service's id, the broker would disconnect the service and wipe its queue."""
    return msgspec.structs.replace(mqtt, client_id=f"agc-check-{secrets.token_hex(4)}")


async def try_subscribing(mqtt: MqttSettings, topic_filters: Sequence[str]) -> Words | None:
    """Returns what is wrong, if anything is."""
    subscription = Subscription(_beside_the_service(mqtt), topic_filters, persistent=False)
    running = asyncio.create_task(subscription.run())
    with suppress(TimeoutError):
        async with asyncio.timeout(_SHORTEST_CONNECT_S):
            while subscription.problem is NOT_YET:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
    problem = subscription.problem or subscription.shortfall
    running.cancel()
    await asyncio.wait([running])
    return Message("check.silent", seconds=_SHORTEST_CONNECT_S) if problem is NOT_YET else problem


def report_traffic(config: Config, seconds: float, topics: Sequence[str]) -> bool:
    """Whether signals came, and nothing was refused."""
    traffic = Traffic(config, system_clock)
    problem = asyncio.run(_listen(config.mqtt, traffic, seconds, topics))
    print_words(HEADER, traffic.lines())
    if traffic.is_cut:
        note(Message("check.cut", most=MAX_LINES))
    say_verdict(traffic.summary())
    if problem:
        say_verdict(Message("check.not_subscribed", address=config.mqtt.address, problem=problem))
    elif not traffic.messages:
        say_verdict(Message("check.nothing_arrived", longer=Ask("seconds"), all=Ask("topic", "#")))
    elif traffic.refused["no_birth"]:
        say_verdict(Message("check.needs_birth"))
    say_verdict(*(Message("check.expired", source=name) for name in sorted(traffic.expired)))
    for source in starter_sources(traffic.unread, system_clock(), voice()):
        note(Joined(["\n#", Message("check.guess")], " "), source)
    return bool(traffic.signals) and not problem and not traffic.refused


async def _listen(
    mqtt: MqttSettings, traffic: Traffic, seconds: float, topics: Sequence[str]
) -> Words | None:
    """Returns why it was not subscribed at the end, if it was not."""
    own, filters = _beside_the_service(mqtt), topics or traffic.router.topic_filters
    deadline = asyncio.timeout(max(seconds, _SHORTEST_CONNECT_S))
    subscribed = False

    def start_counting(session_present: bool) -> None:
        nonlocal subscribed
        if not subscribed and not deadline.expired():
            subscribed = True
            deadline.reschedule(asyncio.get_running_loop().time() + seconds)
            # Only somebody who is watching needs it while it lasts.
            say = say_verdict if sys.stderr.isatty() else note
            say(Message("check.listening", seconds=seconds, topics=Joined(filters)))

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
