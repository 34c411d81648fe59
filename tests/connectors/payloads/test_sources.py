"""The [[source]] settings, and the mapping from tags to units."""

import subprocess
import sys

import pytest

from agc.settings.loading import load_settings
from connectors.model.tag_map import TagMap, TagRule
from connectors.payloads.bridges.sources import ROLES
from connectors.words import InputError
from tests.connectors.payloads.support import EXAMPLES, Listener, example, kepware, settings_of
from tests.support.cli import ROOT


def n_tag(tag, **keys):
    return {"tag": tag, "signal": "n_pct", **keys}


@pytest.mark.parametrize(
    ("pattern", "tag", "unit"),
    [
        ("EMS.{unit}.N", "EMS.U1.N", "U1"),
        ("EMS.{unit}.N", "EMSxU1.N", None),
        ("EMS.{unit}.N", "EMS.U1.N.Limit", None),
        ("{unit}_N", "CET_Sud_1_N", "CET_Sud_1"),
        ("*.{unit}.N", "Channel1.U1.N", "U1"),
        ("G/*/{unit}/N", "G/node/U1/N", "U1"),
        ("G/{unit}/N", "G/node/U1/N", None),
        ("ns=2;s=[{unit}]^*", "ns=2;s=[U1]^x", "U1"),
    ],
)
def test_a_pattern_finds_the_unit_in_a_whole_tag(pattern, tag, unit):
    target = TagMap([TagRule(pattern, "n_pct")]).target(tag)
    assert (target and target.unit) == unit


def test_a_whole_name_wins_over_a_pattern():
    rules = [TagRule("{unit}.N", "n_pct"), TagRule("G1.N", "n_pct", "Lotru")]
    assert TagMap(rules).target("G1.N").unit == "Lotru"


def test_an_entry_that_names_a_unit_keeps_patterns_off_its_value():
    rules = [TagRule("{unit}.N", "n_pct"), TagRule("U1.PfRS", "setpoint_mw", "U1")]
    assert TagMap(rules).target("U1.N") is None


def test_two_patterns_never_mix_their_values_in_one_unit():
    tags = [n_tag("{unit}.N"), {"tag": "{unit}.PfRS", "signal": "setpoint_mw"}]
    heard = Listener(example("kepware", tags=tags)).at(
        9, kepware(("U1.N", 60, 0), ("U1.PfRS", 9, 4))
    )
    assert (heard.rows, heard.reasons) == ([("U1", 0, 60)], ["bad_row"])


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("kepware", {"name": "a\tb"}, "the name has a control character"),
        ("kepware", {"name": ""}, "the name is empty"),
        ("kepware", {"topic": "a/#/b"}, "topic: "),
        ("kepware", {"topic": "agc-schedule/x"}, "mqtt.schedule_topic takes all its messages"),
        ("kepware", {"quality": None}, "quality is needed"),
        ("kepware", {"quality": "none"}, "carries quality codes"),
        ("kepware", {"request_rebirth": True}, "request_rebirth does not apply"),
        ("kepware", {"format": "agc"}, "tags does not apply"),
        ("kepware", {"tags": []}, "tags is empty"),
        ("kepware", {"tags": [n_tag("N")]}, "name the unit once"),
        ("kepware", {"tags": [n_tag("{unit}", unit="U1")]}, "name the unit once"),
        ("kepware", {"tags": [n_tag("{Unit}.N")]}, "in braces"),
        ("kepware", {"tags": [n_tag("*{unit}.N")]}, "two wildcards"),
        ("kepware", {"tags": [n_tag("{unit}", scale=0)]}, "scale cannot be 0"),
        ("kepware", {"tags": [n_tag("{unit}", offset=float("nan"))]}, "must be finite"),
        ("kepware", {"tags": [n_tag("N", unit="U1"), n_tag("N", unit="U2")]}, "listed twice"),
        ("kepware", {"tags": [n_tag("A", unit="U1"), n_tag("B", unit="U1")]}, "also feeds"),
        ("telegraf", {"quality": "opcua"}, "quality_field must say"),
        ("telegraf", {"quality_field": "q"}, "needs a scheme"),
        ("sparkplug", {"topic": "spBv1.0/Grid/DDATA/#"}, "whole nodes"),
        ("sparkplug", {"topic": "spBv1.0/Grid/+/EMS/U1"}, "whole nodes"),
        ("sparkplug", {"hold_s": 1}, "at least 3"),
    ],
)
def test_a_source_that_cannot_work_is_refused_with_its_cause(name, changes, cause):
    with pytest.raises(InputError, match=cause):
        settings_of(example(name, **changes))


def test_two_sources_cannot_share_a_name():
    with pytest.raises(InputError, match="two sources have this name"):
        settings_of(example("kepware"), example("neuron", name="kepware"))


def test_a_source_hidden_behind_an_earlier_one_is_refused():
    with pytest.raises(InputError, match="source 'kepware' takes all its messages"):
        settings_of(example("kepware"), example("neuron", topic="iotgateway/+/neuron"))


def test_a_narrow_source_may_come_before_a_wide_one():
    narrow = example("kepware", name="narrow", topic="iotgateway", tags=[n_tag("{unit}")])
    heard = Listener(narrow, example("kepware")).at(0, kepware(("U9", 60, 0)))
    assert heard.rows == [("U9", 0, 60)]


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("[[source]]", "[source]", r"begin each with \[\[source\]\]"),
        ("[[source]]", "[[sources]]", "Did you mean source"),
        ("hold_s", "max_hold_s", r"Did you mean source\[0\].hold_s"),
        ("scale", "scal", r"Did you mean source\[0\].tags\[3\].scale"),
        ('format = "kepware"', 'format = "kep"', r'source\[0\].format: .*"kepware"'),
        ("hold_s = 10", "hold_s = nan", r"source\[0\].hold_s"),
    ],
)
def test_a_slip_in_the_file_is_shown_with_its_place(tmp_path, old, new, advice):
    path = tmp_path / "agc.toml"
    path.write_text((EXAMPLES / "kepware.toml").read_text().replace(old, new))
    with pytest.raises(InputError, match=advice):
        load_settings(path, {})


def test_the_source_in_the_starter_file_is_valid_once_uncommented(tmp_path):
    _, header, rest = (ROOT / "agc/settings/starter.toml").read_text().partition("# [[source]]")
    path = tmp_path / "agc.toml"
    path.write_text("\n".join(line[2:] for line in (header + rest).splitlines()))
    assert load_settings(path, {}).config().rules.hold_s_by_origin == {"ems": 10}


def test_protobuf_is_imported_only_to_decode_sparkplug():
    program = (
        "import sys; from pathlib import Path; from agc.settings.loading import load_settings\n"
        "sparkplug, kepware = (load_settings(Path(p)).config() for p in sys.argv[1:])\n"
        "for config in kepware, sparkplug:\n"
        "    config.source_decoders(); print('google.protobuf' in sys.modules)"
    )
    files = [EXAMPLES / "sparkplug.toml", EXAMPLES / "kepware.toml"]
    done = subprocess.run([sys.executable, "-c", program, *files], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "True"]


def test_each_role_of_a_tag_has_its_name():
    assert list(map(str, ROLES.values())) == list(ROLES)
