"""The order of schedules, with a real broker that retains, queues, forgets and overflows."""

import signal

import pytest

from tests.support.broker import Mosquitto
from tests.support.rows import FILE_49, T0, planned, sample, schedule_text
from tests.support.service import RunningService

TOPIC = "agc-schedule/U1"


def band(mw):
    return planned(up=mw / 2, down=mw / 2)


@pytest.fixture
def broker(tmp_path):
    settings = "allow_anonymous true\npersistence true\nmax_queued_messages 10"
    with Mosquitto(tmp_path / "broker", settings) as running:
        yield running


@pytest.fixture
def service(tmp_path, broker):
    with RunningService(tmp_path / "service", broker.port, now_ms=T0, quiet_s=0.1) as running:
        yield running


def settled(service, messages):
    service.wait_for_metric("agc_messages_total", messages)
    service.set_clock(T0 + 905_000)
    row = service.wait_for(lambda: service.rows(FILE_49).get("U1"), "the file")
    return float(row["brs_mw"]), "schedule_doubtful" in row["flags"]


def test_an_older_retained_message_after_a_restart(service, broker):
    broker.publish(TOPIC, band(40), retain=True)
    broker.publish(TOPIC, band(80))
    service.wait_for_metric("agc_messages_total", 2)
    service.stop()
    service.start()
    assert settled(service, 1) == (80, False)


def test_a_killed_broker_that_restores_an_older_retained_message(service, broker):
    broker.publish(TOPIC, band(40), retain=True)
    service.wait_for_metric("agc_messages_total", 1)
    broker.save()
    broker.publish(TOPIC, band(80), retain=True)
    service.wait_for_metric("agc_messages_total", 2)
    broker.kill()
    broker.start()
    assert settled(service, 3) == (80, False)


def test_a_redelivery_after_a_correction_by_file(service, broker):
    service.process.send_signal(signal.SIGSTOP)
    broker.publish(TOPIC, band(40))
    broker.save()  # With the message in flight, so that its acknowledgement will be forgotten.
    service.process.send_signal(signal.SIGCONT)
    service.wait_for_metric("agc_messages_total", 1)
    broker.kill()
    (service.data / "schedules/fix.csv").write_text(schedule_text(band(80)) + "\n")
    service.wait_for(lambda: "schedule stored" in service.log_text(), "the correction")
    broker.start()
    assert settled(service, 2) == (80, False)


def test_a_message_queued_before_a_file_came(service, broker):
    service.stop()
    broker.publish(TOPIC, band(40))
    (service.data / "schedules/fix.csv").write_text(schedule_text(band(80)) + "\n")
    service.start()
    assert settled(service, 1) == (80, True)


def test_a_message_sent_once_the_service_is_ready_is_newer_than_any_file(service, broker):
    service.stop()
    (service.data / "schedules/plan.csv").write_text(schedule_text(band(40)) + "\n")
    service.start()
    broker.publish(TOPIC, band(80))
    assert settled(service, 1) == (80, False)


def test_an_overflow_is_noticed_and_a_backlog_that_fits_is_not(service, broker):
    for count, overflows in ((8, 0), (50, 1)):
        service.stop()
        broker.publish_all(("agc/U1", sample(-second, 50)) for second in range(count))
        service.start()
        service.wait_for_metric("agc_messages_total", min(count, 10))
        broker.publish("agc/U1", sample(1, 50))
        service.wait_for_metric("agc_messages_total", min(count, 10) + 1)
        assert service.metric("agc_mqtt_overflows_total") == overflows
        assert ("dropped messages" in service.agc("schedules").stdout) == bool(overflows)


def test_a_lost_session_is_remembered(service, broker):
    service.stop()
    broker.kill()
    broker.start()
    service.start()
    service.wait_for_metric("agc_mqtt_sessions_lost_total", 1)
    service.stop()
    assert "forgotten our session" in service.agc("schedules").stdout
