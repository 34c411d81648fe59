"""TLS, logins and subscriptions against a real Mosquitto."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.broker import Mosquitto
from tests.support.rows import FILE_49, sample
from tests.support.service import RunningService
from tests.support.tools import require

PASSWORD = "correct-horse-7f3a"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder, openssl = tmp_path_factory.mktemp("pki"), require("openssl")

    def issue(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        command = [openssl, "req", "-x509", "-days", "2", *key, *files, *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    for authority in ("ca", "stranger"):
        issue(authority, "-addext", "keyUsage=keyCertSign")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    issue("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("misnamed", *signed, "-addext", "subjectAltName=DNS:elsewhere.invalid")
    issue("client", *signed)
    return folder


def tls_broker(tmp_path, pki, certificate="broker", more=""):
    files = (
        f"cafile {pki}/ca.pem\ncertfile {pki}/{certificate}.pem\nkeyfile {pki}/{certificate}.key"
    )
    return Mosquitto(tmp_path / "broker", f"allow_anonymous true\n{files}\n{more}")


@contextmanager
def refused(tmp_path, broker, cause, **options):
    service = RunningService(tmp_path, broker.port, **options)
    service.start(wait=False)
    try:
        service.wait_for(lambda: cause in service.get("/readyz")[1], cause)
        assert cause in service.log_text()
        yield service
    finally:
        service.kill()


def test_signals_flow_over_tls_with_a_client_certificate(tmp_path, pki):
    mqtt = f'tls = true\nca_file = "{pki}/ca.pem"\n'
    mqtt += f'cert_file = "{pki}/client.pem"\nkey_file = "{pki}/client.key"'
    with (
        tls_broker(tmp_path, pki, more="require_certificate true") as broker,
        RunningService(tmp_path, broker.port, mqtt=mqtt) as service,
    ):
        played = service.agc(
            "simulate", "--from", "2026-03-02T12:00", "--duration", 900, "--per-message", 3
        )
        assert played.returncode == 0, played.stderr
        service.wait_for_metric("agc_samples_total", 5 * 225)


@pytest.mark.parametrize(("certificate", "authority"), [("broker", "stranger"), ("misnamed", "ca")])
def test_a_broker_with_the_wrong_authority_or_name_is_not_trusted(
    tmp_path, pki, certificate, authority
):
    mqtt = f'tls = true\nca_file = "{pki}/{authority}.pem"'
    with (
        tls_broker(tmp_path, pki, certificate) as broker,
        refused(tmp_path, broker, "certificate verify failed", mqtt=mqtt) as service,
    ):
        assert service.metric("agc_mqtt_connections_total") == 0


def test_a_missing_client_certificate_is_named(tmp_path, pki):
    mqtt = f'tls = true\nca_file = "{pki}/ca.pem"'
    with (
        tls_broker(tmp_path, pki, more="require_certificate true") as broker,
        refused(tmp_path, broker, "certificate required", mqtt=mqtt) as service,
    ):
        assert not service.ready()


@pytest.fixture
def guarded(tmp_path):
    passwords = tmp_path / "passwords"
    subprocess.run(
        [require("mosquitto_passwd"), "-b", "-c", passwords, "agc", PASSWORD], check=True
    )
    with Mosquitto(tmp_path / "broker", f"password_file {passwords}") as broker:
        yield broker


@pytest.mark.parametrize("origin", ["environment", "files"])
def test_a_login_works_and_its_password_shows_nowhere(tmp_path, guarded, origin):
    folder = tmp_path / "service"
    options = {"env": {"AGC_MQTT_USERNAME": "agc", "AGC_MQTT_PASSWORD": PASSWORD}}
    if origin == "files":
        (tmp_path / "user").write_text("agc\n")
        (tmp_path / "secret").write_text(PASSWORD + "\n")
        options = {"mqtt": 'username_file = "../user"\npassword_file = "../secret"'}
    with RunningService(folder, guarded.port, more='[log]\nlevel = "debug"', **options) as service:
        guarded.publish(
            "agc/U1", sample(0, 60), prepare=lambda c: c.username_pw_set("agc", PASSWORD)
        )
        service.wait_for(lambda: service.rows(FILE_49), "a result")
        pages = [service.get(path)[1] for path in ("/", "/metrics", "/readyz", "/healthz")]
        service.stop()
    written = [path.read_bytes().decode("latin-1") for path in folder.rglob("*") if path.is_file()]
    assert not [text for text in pages + written if PASSWORD in text]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_refused_login_says_so(tmp_path, guarded, version):
    env = {
        "AGC_MQTT_USERNAME": "agc",
        "AGC_MQTT_PASSWORD": "wrong-guess",
        "AGC_MQTT_VERSION": version,
    }
    with refused(tmp_path, guarded, "the broker refused the login", env=env) as service:
        assert "wrong-guess" not in service.log_text()


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_refused_subscription_says_so(tmp_path, version):
    # An ACL file filters silently. Only this plug-in makes Mosquitto refuse a subscription.
    require("mosquitto")
    found = [
        *Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"),
        "mosquitto_dynamic_security.so",
    ]
    plugin = require(str(found[0]), mode=0)
    policy = tmp_path / "policy.json"
    policy.write_text(json.dumps({"defaultACLAccess": {"subscribe": False}}))
    settings = f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {policy}"
    cause = "the broker refused the subscription to agc-schedule/#, agc/#"
    with (
        Mosquitto(tmp_path / "broker", settings) as broker,
        refused(tmp_path, broker, cause, mqtt=f'version = "{version}"') as service,
    ):
        assert service.metric("agc_mqtt_connected") == 0
