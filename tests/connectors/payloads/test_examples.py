"""Each example settings file, from the bridge's messages to the interval file."""

from datetime import UTC, datetime

import pytest

from connectors.mqtt.subscription import Listening
from tests.connectors.payloads.edge_node import EdgeNode
from tests.connectors.payloads.support import (
    EXAMPLES,
    bench_for,
    example,
    kepware,
    message,
    ms,
    settings_of,
)
from tests.support.rows import FILE_49, sample


def from_kepware(second, n_pct):
    return kepware(("EMS.U1.N", n_pct, second), ("EMS.U1.UTR", True, second))


def from_opcua(second, n_pct):
    time = datetime.fromtimestamp(ms(second) / 1000, UTC).strftime("%Y-%m-%dT%H:%M:%S.0000000Z")
    fields = {
        "U1.N": {"Value": n_pct, "SourceTimestamp": time},
        "U1.UTR": {"Value": True, "SourceTimestamp": time},
    }
    data_set = {"MessageType": "ua-deltaframe", "Payload": fields}
    return message("opcua/json/data/plant", {"MessageType": "ua-data", "Messages": [data_set]})


def from_neuron(second, n_pct):
    header = {"timestamp": ms(second), "node": "iec104", "group": "agc"}
    return message(
        "/neuron/mqtt", header | {"values": {"U1_N": n_pct, "U1_UTR": True}, "errors": {}}
    )


def from_telegraf(second, n_pct):
    header = {"name": "agc", "tags": {"unit": "U1", "host": "a"}, "timestamp": ms(second) // 1000}
    return message("telegraf/a/agc", header | {"fields": {"n": n_pct, "utr": 1}})


def from_any_json(second, value, tag="N"):
    return message(f"scada/U1/{tag}", {"point": {"v": value, "at": ms(second)}, "valid": True})


POLLED = {
    "kepware": from_kepware,
    "opcua": from_opcua,
    "neuron": from_neuron,
    "telegraf": from_telegraf,
    "json": from_any_json,
}
# s     0             600      900
# MW    |-----+10------|--(-5)--|
EXPECTED = {"ersc_mwh": "1.666667", "ersr_mwh": "0.416667", "coverage_pct": "100.000", "flags": ""}


@pytest.mark.parametrize("name", POLLED)
def test_a_json_bridge_gives_the_energy_that_was_asked_for(tmp_path, name):
    bench = bench_for(tmp_path, name)
    bench.advance_to(ms(900))
    if name == "json":
        bench.deliver(from_any_json(0, True, "UTR"))
    bench.deliver(*(POLLED[name](s, 75 if s < 600 else 37.5) for s in range(0, 900, 4)))
    bench.close()
    assert EXPECTED.items() <= bench.row(FILE_49).items()


def test_sparkplug_gives_the_same_energy_from_the_changes_alone(tmp_path):
    bench, node = bench_for(tmp_path, "sparkplug"), EdgeNode()
    events = {0: node.births(0, 75), 600: [node.n(600, 37.5)]}
    for second in range(0, 901, 3):
        bench.now_ms = ms(second)
        bench.deliver(*events.get(second, ()), Listening.STILL)
    bench.close()
    assert EXPECTED.items() <= bench.row(FILE_49).items()


def test_every_example_is_tested_above():
    assert {path.stem for path in EXAMPLES.glob("*.toml")} == {*POLLED, "sparkplug"}


def test_sources_run_side_by_side_each_with_its_own_hold_limit(tmp_path):
    own_json = {"name": "slow", "topic": "plant/#", "format": "agc", "hold_s": 450}
    bench = bench_for(tmp_path, settings_of(example("kepware", hold_s=90), own_json))
    bench.deliver(from_kepware(0, 75), message("plant/U2", sample(0, 75, "U2")))
    bench.send(sample(0, 75, "U3"))
    bench.close()
    covered = [bench.row(FILE_49, unit)["coverage_pct"] for unit in ("U1", "U2", "U3")]
    assert covered == ["10.000", "50.000", "1.111"]


@pytest.mark.parametrize("utr_good", [True, False])
def test_the_order_of_n_and_utr_messages_changes_nothing(tmp_path, utr_good):
    # UTR goes off at 300 s, with the timestamp of an N. With bad quality, it is not believed.
    n_messages = [kepware(("EMS.U1.N", 75, second)) for second in range(0, 900, 4)]
    utr_messages = [kepware(("EMS.U1.UTR", 1, 0)), kepware(("EMS.U1.UTR", 0, 300, utr_good))]
    energies = []
    for name, messages in (("n", n_messages + utr_messages), ("utr", utr_messages + n_messages)):
        bench = bench_for(tmp_path / name, "kepware")
        bench.advance_to(ms(900))
        bench.deliver(*messages)
        bench.close()
        energies.append(bench.row(FILE_49)["ersc_mwh"])
    assert energies == ["0.833333" if utr_good else "2.500000"] * 2


def test_unmapped_tags_are_counted_and_not_refused(tmp_path):
    bench = bench_for(tmp_path, "kepware")
    bench.deliver(kepware(("EMS.U1.N", 75, 0), ("EMS.U1.Temp", "warm", 0), ("_System._Time", 1, 0)))
    assert (bench.metric("agc_unmapped_tags_total"), bench.quarantined()) == (2, [])


def test_a_band_tag_reaches_the_dispatchers_check(tmp_path):
    bench = bench_for(tmp_path, "kepware")
    bench.deliver(kepware(("EMS.U1.BRS", 40, 0), ("EMS.U2.BRS", 30, 0, False)))
    assert bench.pipeline.intake.bands == {"U1": (ms(0), 40)}
