"""The alerts under promtool; the dashboard against a real Prometheus scraping the service."""

import json
import math
import re
import subprocess
import time

import pytest
import yaml

from connectors.host.clock import system_clock
from connectors.model.market_time import INTERVAL_MS, floor_interval
from tests.support.broker import Mosquitto
from tests.support.cli import ROOT, agc
from tests.support.scraping import DEPLOY, Prometheus
from tests.support.service import RunningService
from tests.support.tools import require, wait_until


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


GROUPS = read_yaml("prometheus/agc-alerts.yml")["groups"]
ALERTS = {rule["alert"]: rule for group in GROUPS for rule in group["rules"]}
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/agc.json").read_text())
QUERIES = {
    f"{panel['title']} {target['refId']}": target["expr"]
    for panel in DASHBOARD["panels"]
    for target in panel["targets"]
}
RUNBOOK = (ROOT / "docs/runbook.md").read_text()
ENTRIES = dict(re.findall(r"^### (Agc\w+)\n(.*?)(?=^#{2,3} |\Z)", RUNBOOK, re.M | re.S))


def promtool(*args, text=None):
    command = [require("promtool"), *map(str, args)]
    return subprocess.run(command, input=text, capture_output=True, text=True)


def test_the_alerts_pass_their_promtool_tests():
    tested = promtool("test", "rules", DEPLOY / "prometheus/agc-alerts.test.yml")
    assert tested.returncode == 0, tested.stdout + tested.stderr


def test_every_alert_is_shown_both_firing_and_quiet():
    shown = set()
    for case in read_yaml("prometheus/agc-alerts.test.yml")["tests"]:
        shown |= {(t["alertname"], bool(t["exp_alerts"])) for t in case["alert_rule_test"]}
        for query in case.get("promql_expr_test", ()):
            shown.add(
                (re.search(r'alertname="(\w+)"', query["expr"])[1], any(query["exp_samples"]))
            )
    assert shown == {(name, firing) for name in ALERTS for firing in (True, False)}


def test_every_alert_links_to_a_runbook_entry_with_a_command():
    links = {name: rule["annotations"]["runbook"] for name, rule in ALERTS.items()}
    usable = (name for name, entry in ENTRIES.items() if "```sh" in entry)
    assert links == {name: f"docs/runbook.md#{name.lower()}" for name in usable}


def test_the_runbook_names_only_commands_that_exist():
    named = set(re.findall(r"^agc (\w+)", RUNBOOK, re.M))
    assert named - set(re.findall(r"^  (\w+)  ", agc("--help").stdout, re.M)) == set()


def test_the_dashboard_uses_the_provisioned_data_source():
    (source,) = read_yaml("grafana/provisioning/datasources/agc.yml")["datasources"]
    users = DASHBOARD["panels"] + DASHBOARD["templating"]["list"]
    assert {user["datasource"]["uid"] for user in users} == {source["uid"]}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """A service, scraped before and after it closes an interval, with something in every panel.

    U1 asks for +10 MW throughout. U2 is selected and silent.
    """
    folder = tmp_path_factory.mktemp("stack")
    end_ms = floor_interval(system_clock())
    start_ms = end_ms - INTERVAL_MS
    band = {"start": start_ms, "end": end_ms + 4 * INTERVAL_MS, "nfa_mw": 100, "brs_mw": 40}

    def rows(*span):
        fields = {"n_pct": 75, "in_regulation": True, "band_mw": 40}
        return [{"time": time_ms, **fields} for time_ms in range(*span, 4000)]

    with (
        Mosquitto(folder / "broker") as broker,
        RunningService(folder, broker.port, now_ms=end_ms) as service,
        Prometheus(folder / "prometheus", service.port) as prometheus,
    ):
        wait_until(lambda: prometheus.has("agc_mqtt_connected"), "the first scrape")
        broker.publish("agc-schedule/all", [{"unit": unit, **band} for unit in ("U1", "U2")])
        broker.publish("agc/U1", rows(start_ms, end_ms))
        service.wait_for_metric("agc_samples_total", 225, outcome="accepted")
        service.set_clock(end_ms + 36_000)
        broker.publish("agc/U1", rows(end_ms, end_ms + 36_000))
        broker.publish("agc/U1", {"time": end_ms + 2 * 3_600_000, "n_pct": 50})
        for sign in (
            'ALERTS{alertname="AgcSamplesFromTheFuture"}',
            'ALERTS{alertname="AgcUnitSilent", unit="U2"}',
            "agc_unit_closed_ersc_mwh",
            "agc_unit_running_ersc_mwh == 0.1",
        ):
            wait_until(lambda sign=sign: prometheus.has(sign), sign)
        yield service, prometheus


def interpolated(query, service):
    """As Grafana sends it, with every unit chosen."""
    values = {"$instance": f"127.0.0.1:{service.port}", "$unit": ".+", "$__rate_interval": "5m"}
    for variable, value in values.items():
        query = query.replace(variable, value)
    return query


def exposed(service):
    """Each metric's name and type."""
    return dict(re.findall(r"^# TYPE (\w+) (\w+)", service.get("/metrics")[1], re.M))


# One test, so that a parallel run does not start the stack on every worker.
def test_the_running_service_under_a_real_prometheus(stack, subtests):
    service, prometheus = stack

    with subtests.test("the metrics are clean under promtool"):
        checked = promtool("check", "metrics", text=service.get("/metrics")[1])
        assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")

    with subtests.test("the docs list exactly the metrics that there are"):
        listed = set(re.findall(r"`(agc_\w+[a-z])[`{]", (ROOT / "docs/metrics.md").read_text()))
        assert listed == {name for name in exposed(service) if "_process_" not in name}

    with subtests.test("every selector of every alert matches a series"):
        expressions = " ".join(rule["expr"] for rule in ALERTS.values())
        # A unit has this series only while it fails the check; the fleet's count is always there.
        expressions = expressions.replace("agc_unit_finding", "agc_fleet_findings")
        selectors = set(re.findall(r"agc_\w+(?:\{.*?\})?", expressions))
        assert [selector for selector in selectors if not prometheus.query(selector)] == []

    for title, query in QUERIES.items():
        with subtests.test("a dashboard query gives numbers", panel=title):
            now = time.time()
            span = {"start": now - 10, "end": now + 1, "step": 1}
            found = prometheus.get("query_range", query=interpolated(query, service), **span)
            values = [float(series["values"][-1][1]) for series in found["result"]]
            assert values and all(map(math.isfinite, values))

    with subtests.test("the dashboard's variables find the instance and the units"):
        choices = {}
        for variable in DASHBOARD["templating"]["list"]:
            selector, label = re.fullmatch(
                r"label_values\((.+), (\w+)\)", variable["query"]
            ).groups()
            match = {"match[]": interpolated(selector, service)}
            choices[variable["name"]] = prometheus.get(f"label/{label}/values", **match)
        assert choices == {"instance": [f"127.0.0.1:{service.port}"], "unit": ["U1", "U2"]}

    with subtests.test("the dashboard shows the file's energy, and none for the silent unit"):
        shown = prometheus.query(interpolated(QUERIES["Units C"], service))
        assert shown == [({"unit": "U1"}, 2.5)]
