"""`agc check`, and `agc check --listen` beside a service's own session."""

import json
import subprocess

import paho.mqtt.client as paho
import pytest
from typer.testing import CliRunner

from agc.cli import build_app
from agc.commands.checking.setup import check_setup
from agc.commands.checking.traffic import HEADER, Traffic
from agc.settings.loading import load_settings
from agc.settings.starter import write_starter_files
from connectors.host.clock import system_clock
from connectors.storage.folder import DataFolder
from connectors.words import InputError
from tests.connectors.payloads.edge_node import EdgeNode
from tests.connectors.payloads.support import EXAMPLES, example, kepware, message, ms, settings_of
from tests.support.broker import Mosquitto, free_port
from tests.support.cli import AGC, agc, csv_rows
from tests.support.rows import planned, sample
from tests.support.tools import wait_until


def findings(folder, text="", port=None):
    (folder / "agc.toml").write_text(text)
    settings = load_settings(folder / "agc.toml", {"AGC_MQTT_PORT": str(port or free_port())})
    return check_setup(settings, settings.config())


def shown(source, *messages):
    traffic = Traffic(settings_of(example(source)).config(), lambda: ms(5))
    traffic.take(messages)
    lines = [dict(zip(HEADER, map(str, line), strict=True)) for line in traffic.lines()]
    return {(line["tag"], line["read_as"], line["unit"], line["value"]) for line in lines}


def test_a_fresh_folder_passes_and_is_left_as_it_was(tmp_path, broker):
    write_starter_files(site := tmp_path / "site")
    before = sorted(site.rglob("*"))
    statuses = {finding.status for finding in findings(site, port=broker.port)}
    assert (statuses, sorted(site.rglob("*"))) == ({"ok"}, before)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[mqtt]\nusername = "a"\npassword_file = "absent"', "mqtt.password_file: cannot read"),
        ('[mqtt]\ntls = true\nca_file = "agc.toml"', "not a PEM file"),
        ('timezone = "Europe/Berlin"', "numbers its intervals in Europe/Bucharest"),
        ('data_dir = "agc.toml/data"', "is not a folder"),
    ],
)
def test_what_would_stop_the_service_is_bad_input(tmp_path, text, cause):
    DataFolder.open(tmp_path / "data", "Europe/Bucharest", create=True)
    with pytest.raises(InputError, match=cause):
        findings(tmp_path, text)


def test_an_unreadable_schedule_file_is_named_with_exit_1(tmp_path):
    settings, good = write_starter_files(tmp_path)
    inbox = tmp_path / "data" / "schedules"
    (inbox / "bad.csv").write_text(good.read_text().replace("150", "many"))
    good.rename(inbox / "good.csv")
    done = agc("check", "-c", settings, env={"AGC_MQTT_PORT": str(free_port())})
    statuses = {row["subject"]: row["status"] for row in csv_rows(done.stdout)}
    wanted = {"schedules/bad.csv": "problem", "schedules/good.csv": "ok"}
    assert (done.returncode, wanted.items() <= statuses.items()) == (1, True)


@pytest.mark.parametrize("choice", [(), ("--unequal-band", "symmetric")])
def test_an_unequal_band_is_asked_about_until_its_reading_is_chosen(tmp_path, choice):
    asked = "integration.unequal_band" in agc("init", *choice, cwd=tmp_path).stderr
    plan = (tmp_path / "schedule-sample.csv").read_text().replace(",10,10", ",10,0")
    (tmp_path / "data/schedules/plan.csv").write_text(plan)
    found = findings(tmp_path, (tmp_path / "agc.toml").read_text())
    warnings = [str(one.detail) for one in found if one.status == "warning"]
    assert (asked, ["differ for U2" in text for text in warnings]) == (
        (False, []) if choice else (True, [True])
    )


def test_a_long_hold_beside_sparkplug_is_pointed_out(tmp_path):
    text = (EXAMPLES / "sparkplug.toml").read_text() + "[integration]\nunit_hold_s = {U1 = 3600}"
    assert any("3600 s more" in str(finding.detail) for finding in findings(tmp_path, text))


def test_seconds_without_listen_is_bad_usage():
    assert "goes with --listen" in str(
        CliRunner().invoke(build_app(), "check --seconds 5").exception
    )


def test_the_check_and_its_errors_are_romanian_when_asked(tmp_path):
    (tmp_path / "agc.toml").write_text(f"[mqtt]\nport = {free_port()}")
    done = agc("check", "--language", "ro", cwd=tmp_path)
    broker, folder = csv_rows(done.stdout)
    assert (broker["status"], folder["subject"]) == ("unreachable", "dosarul de date")
    assert "fără TLS" in broker["detail"] and "refused" not in broker["detail"]
    assert done.stderr.startswith("Setările sunt valide.")
    wrong = agc("check", "--topic", "a", "--language", "ro", cwd=tmp_path)
    assert wrong.stderr == "agc: --topic: se folosește cu --listen\n"


def test_each_tag_is_shown_with_how_it_was_read():
    tags = [("Hydro.Controller.Setpoint_kW", 110_500, 4), ("EMS.U1.UTR", 0, 4), ("Other", 1, 4)]
    assert shown("kepware", kepware(*tags, ("EMS.U1.N", "x", 4), ("EMS.U1.BRS", 40, 4))) == {
        ("Hydro.Controller.Setpoint_kW", "setpoint_mw", "U2", "110.5"),
        ("EMS.U1.UTR", "in_regulation", "U1", "false"),
        ("Other", "unmapped", "", ""),
        ("EMS.U1.N", "bad quality", "U1", ""),
        ("EMS.U1.N", "refused: bad_value", "", "'x' is not a number"),
        ("EMS.U1.BRS", "band_mw", "U1", "40"),
    }


def test_our_own_signals_and_schedules_are_shown_too():
    messages = message("agc/x", sample(4, 0)), message("agc-schedule/x", planned())
    assert shown("kepware", *messages) == {("", "n_pct", "U1", "0"), ("", "schedule", "", "1 row")}


def test_a_source_whose_values_come_expired_is_named():
    traffic = Traffic(settings_of(example("kepware")).config(), lambda: ms(60))
    traffic.take([kepware(("EMS.U1.UTR", 1, 0), ("EMS.U1.N", 60, 55))])
    assert traffic.expired == set()
    traffic.take([kepware(("EMS.U1.N", 60, 0))])
    assert traffic.expired == {"kepware"}


def test_a_sparkplug_alias_is_shown_by_its_name():
    node = EdgeNode()
    lines = shown("sparkplug", *node.births(0, 75), node.n(4, 60))
    assert ("Grid/EMS/U1/N", "n_pct", "U1", "60") in lines


@pytest.fixture(scope="module")
def listened(tmp_path_factory):
    """One run, with rebirths switched on, beside a client that holds the service's id."""
    folder = tmp_path_factory.mktemp("listen")
    with Mosquitto(folder / "broker", "allow_anonymous true\nlog_type all") as broker:
        sources = "".join((EXAMPLES / f"{n}.toml").read_text() for n in ("kepware", "sparkplug"))
        sources = sources.replace("request_rebirth = false", "request_rebirth = true")
        (folder / "agc.toml").write_text(f"[mqtt]\nport = {broker.port}\n{sources}")
        values = [
            {"id": tag, "v": 62.5, "q": True, "t": system_clock()}
            for tag in ("EMS.U1.N", "\x1b[2J")
        ]
        broker.publish("iotgateway", json.dumps({"values": values}).encode(), retain=True)
        service = paho.Client(
            paho.CallbackAPIVersion.VERSION2, "agc-integrator", clean_session=False
        )
        service.connect("127.0.0.1", broker.port)
        log = folder / "broker" / "mosquitto.log"
        wait_until(lambda: "as agc-integrator" in log.read_text(), "the service's connection")
        command = [*AGC, "check", "--listen", "--seconds", "1.5", "-c", folder / "agc.toml"]
        done = subprocess.run(command, capture_output=True, text=True)
        yield done, log.read_text(), folder
        service.disconnect()


def test_listening_shows_what_arrived(listened):
    done, _, _ = listened
    read = {row["tag"]: (row["read_as"], row["value"]) for row in csv_rows(done.stdout)}
    expected = {"EMS.U1.N": ("n_pct", "62.5"), r"\x1b[2J": ("unmapped", "")}
    assert (done.returncode, read) == (0, expected)


def test_listening_has_its_own_id_and_a_clean_session(listened):
    _, log, _ = listened
    connections = [line for line in log.splitlines() if "New client connected" in line]
    assert " as agc-check-" in connections[-1] and ", c1," in connections[-1]


def test_listening_publishes_nothing(listened):
    _, log, _ = listened
    assert (
        "Received PUBLISH from agc-check" not in log and "Received SUBSCRIBE from agc-check" in log
    )


def test_listening_stores_nothing(listened):
    _, _, folder = listened
    assert not (folder / "data").exists()
