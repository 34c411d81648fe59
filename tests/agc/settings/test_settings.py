"""The settings file, and `agc init`."""

import json
import re
import subprocess
import sys

import pytest

from agc.settings.loading import load_settings
from connectors.inputs.schedules import read_schedule
from connectors.words import InputError
from tests.support.cli import ROOT, agc


def load(tmp_path, text, **environment):
    (tmp_path / "agc.toml").write_text(text)
    return load_settings(tmp_path / "agc.toml", environment)


def test_init_writes_the_defaults_and_a_readable_schedule(tmp_path):
    assert agc("init", tmp_path).returncode == 0
    written = load_settings(tmp_path / "agc.toml", {})
    assert written == load(tmp_path, "[integration]\nmin_band_mw = 1")
    assert read_schedule(tmp_path / "schedule-sample.csv")[0].units == ["U1", "U2"]


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "agc.toml").write_text("# mine")
    assert agc("init", tmp_path).returncode == 2
    assert (tmp_path / "agc.toml").read_text() == "# mine"


def test_relative_paths_start_at_the_file(tmp_path):
    assert load(tmp_path, 'data_dir = "store"').data_dir == tmp_path / "store"


def test_variables_override_the_file(tmp_path):
    settings = load(tmp_path, "[mqtt]\nport = 1", AGC_MQTT_PORT="2", AGC_UNITS_KNOWN="U1, U2")
    assert (settings.mqtt.port, settings.units.known) == (2, ["U1", "U2"])


@pytest.mark.parametrize(
    ("text", "environment", "message"),
    [
        ("[mqtt]\nhots = 'x'", {}, "unknown key mqtt.hots. Did you mean mqtt.host?"),
        ("grace_s = 3", {}, "Did you mean integration.grace_s?"),
        ("[integration]\ngrace_s = -1", {}, "integration.grace_s: expected float >= 0"),
        ("[integration]\nmax_hold_s = nan", {}, "integration.max_hold_s"),
        ("timezone = 'Bucuresti'", {}, "unknown time zone 'Bucuresti'"),
        ("[mqtt]\nsignal_topic = 'a/#/b'", {}, "mqtt.signal_topic"),
        ("port = = 3", {}, "line 1"),
        ("", {"AGC_MQTT_PORT": "high"}, "AGC_MQTT_PORT: expected int"),
        ("", {"AGC_MQTT_HOTS": "x"}, "Did you mean AGC_MQTT_HOST?"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, environment, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, text, **environment)


def test_a_password_in_the_file_is_refused_without_being_shown(tmp_path):
    (tmp_path / "agc.toml").write_text("[mqtt]\npassword = 'hunter2'")
    done = agc("run", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "AGC_MQTT_PASSWORD" in done.stderr
    assert "hunter2" not in done.stderr


def test_the_docs_list_every_key(tmp_path):
    settings, docs = load(tmp_path, ""), (ROOT / "docs/settings.md").read_text()
    sections = {name: getattr(settings, name) for name in settings.__struct_fields__}
    keys = [
        f"{name}.{key}"
        for name, section in sections.items()
        for key in getattr(section, "__struct_fields__", ())
    ]
    assert len(keys) > 30
    assert [key for key in keys if f"`{key}`" not in docs] == []


def test_our_log_lines_and_a_librarys_take_the_configured_form_and_level():
    script = """if True:
        import logging
        from agc.logs import configure_logs
        from connectors.host.log import log
        configure_logs("warning", "json")
        logging.getLogger("library").error("theirs")
        log.info("hidden")
        log.warning("ours", unit="U1")
    """
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    lines = [json.loads(line) for line in run.stderr.splitlines()]
    assert [(line["level"], line["event"], line.get("unit")) for line in lines] == [
        ("error", "theirs", None),
        ("warning", "ours", "U1"),
    ]
