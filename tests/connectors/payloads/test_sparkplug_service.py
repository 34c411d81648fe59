"""Sparkplug through a real broker."""

import asyncio
import json
import signal

import paho.mqtt.client as paho

from connectors.mqtt.settings import MqttSettings
from connectors.mqtt.subscription import Listening, Subscription
from tests.connectors.payloads.edge_node import EdgeNode
from tests.connectors.payloads.support import EXAMPLES, ms
from tests.support.rows import FILE_49, planned
from tests.support.service import RunningService
from tests.support.tools import wait_until


def test_a_node_that_is_asked_for_a_rebirth_is_integrated_until_its_death(tmp_path, broker):
    node, gateway = EdgeNode(), paho.Client(paho.CallbackAPIVersion.VERSION2)

    def answer(*_):
        for birth in node.births(0, 75):
            gateway.publish(birth.topic, birth.payload)

    gateway.on_message = answer
    gateway.connect("127.0.0.1", broker.port)
    gateway.subscribe("spBv1.0/Grid/NCMD/EMS")
    gateway.loop_start()
    source = (EXAMPLES / "sparkplug.toml").read_text().replace("rebirth = false", "rebirth = true")
    with RunningService(tmp_path / "agc", broker.port, now_ms=ms(0), more=source) as service:
        service.wait_for_metric("agc_samples_total", 2)
        gateway.loop_stop()
        service.set_clock(ms(5))
        service.wait_for_metric("agc_samples_total", 3)  # The renewal.
        service.set_clock(ms(9))
        death = node.death()
        broker.publish_all([(death.topic, death.payload), ("agc-schedule/U1", planned())])
        service.wait_for_metric("agc_messages_total", 5)
        service.set_clock(ms(905))
        row = service.wait_for(lambda: service.rows(FILE_49), "the interval file")["U1"]
    assert (row["ersc_mwh"], row["coverage_pct"]) == ("0.025000", "1.000")  # 10 MW for 9 s.


def test_the_primary_host_is_online_only_while_the_service_listens(tmp_path, broker):
    states, ear = [], paho.Client(paho.CallbackAPIVersion.VERSION2)
    ear.on_message = lambda _, __, message: states.append(json.loads(message.payload))
    ear.connect("127.0.0.1", broker.port)
    ear.subscribe("spBv1.0/STATE/agc", 1)
    ear.loop_start()
    source = (EXAMPLES / "sparkplug.toml").read_text().replace("# primary_host", "primary_host")
    with RunningService(tmp_path / "agc", broker.port, more=source) as service:
        wait_until(lambda: len(states) == 1, "the birth")
        service.kill()
        wait_until(lambda: len(states) == 2, "the will")
        service.start()
        wait_until(lambda: len(states) >= 3, "the second birth")
        late_will, heard = states[1], len(states)
        broker.publish("spBv1.0/STATE/agc", late_will, retain=True)
        wait_until(lambda: late_will in states[heard:] and states[-1]["online"], "its correction")
        assert service.metric("agc_refused_total") == 0
        service.stop()
        wait_until(lambda: not states[-1]["online"], "the goodbye")
    ear.loop_stop()
    assert [state["online"] for state in states[:3]] == [True, False, True]
    assert states[0]["timestamp"] == states[1]["timestamp"] < states[-1]["timestamp"]


async def after_the_first_tick(broker, keepalive_s, *, freeze):
    """The next events. The first tick can rest on the broker's answer to the subscription."""
    settings = MqttSettings(port=broker.port, keepalive_s=keepalive_s)
    subscription = Subscription(settings, ["quiet/#"], persistent=False, prove_life=True)
    running = asyncio.create_task(subscription.run())
    await subscription.take()
    if freeze:
        broker.process.send_signal(signal.SIGSTOP)
    try:
        return await subscription.take()
    finally:
        running.cancel()
        broker.process.send_signal(signal.SIGCONT)


def test_a_quiet_broker_is_pinged_for_each_tick(broker):
    assert asyncio.run(after_the_first_tick(broker, 3600, freeze=False)) == [Listening.STILL]


def test_a_broker_that_stops_answering_gives_no_more_ticks(broker):
    assert asyncio.run(after_the_first_tick(broker, 2, freeze=True)) == [Listening.LOST]
