import base64
import ssl
import subprocess
import urllib.request

import pytest

from tests.agc.web.serving import NOON, served
from tests.support.cli import agc
from tests.support.tools import require

PAGES = ("/", "/health", "/month", "/day.json?name=U1", f"/file?{NOON}", "/nowhere")


def login(text):
    return {"Authorization": f"Basic {base64.b64encode(text.encode()).decode()}"}


@pytest.fixture
def guarded(closed, tmp_path):
    def site(**more):
        (tmp_path / "password").write_text("pârola\n")
        return served(closed, username="ana", password_file=tmp_path / "password", **more)

    return site


def test_pages_and_downloads_need_the_whole_login(guarded):
    wrong = ({}, login("ana:"), login("ion:pârola"), {"Authorization": "Basic é"})
    with guarded() as site:
        answers = [site.get_as_it_stands(path, headers=each) for path in PAGES for each in wrong]
        answers.append(site.post("/month", {}, action="show"))
        assert {(a.status, a.headers["WWW-Authenticate"][:5]) for a in answers} == {(401, "Basic")}
        assert site.get_as_it_stands(f"/file?{NOON}", headers=login("ana:pârola")).status == 200


@pytest.mark.parametrize(("metrics_login", "status"), [(False, 200), (True, 401)])
def test_probes_stay_open_and_metrics_may(guarded, metrics_login, status):
    with guarded(metrics_login=metrics_login) as site:
        assert 401 not in {site.get(path).status for path in ("/healthz", "/readyz")}
        assert site.get("/metrics").status == status


def test_a_certificate_gives_tls(guarded, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=agc -addext subjectAltName=IP:127.0.0.1"
    command = [require("openssl"), *request.split(), "-out", cert, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    trusting = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=cert))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), trusting)
    with guarded(cert_file=cert, key_file=key) as site:
        address = site.url.replace("http:", "https:")
        with opener.open(urllib.request.Request(address, headers=login("ana:pârola"))) as page:
            assert b"Control room" in page.read()


def test_check_warns_of_pages_that_anyone_can_reach(bench):
    with bench.settings_file.open("a") as settings:
        settings.write('[http]\nhost = "0.0.0.0"\n')
    assert "0.0.0.0 with no login" in agc("check", "--config", bench.settings_file).stdout
