"""A sound message of every JSON format, with each optional part present, for fuzzing to spoil."""

from tests.connectors.payloads.support import example, ms
from tests.support.rows import planned, sample

_TIME = "2026-03-02T10:00:04.0000000Z"
_NEURON = {"timestamp": ms(4), "node": "iec104", "group": "agc"}
_OPCUA_FIELDS = {
    "U1.N": {"Value": {"Type": 11, "Body": 62.5}, "SourceTimestamp": _TIME, "Status": 0},
    "U2.N": {"StatusCode": {"Symbol": "Bad", "Code": 2**31}, "ServerTimestamp": _TIME},
    "U1.UTR": True,
}
_TELEGRAF = {
    "name": "agc",
    "tags": {"unit": "U1"},
    "fields": {"n": 62.5, "n_q": 0, "utr": 1, "utr_q": 0},
    "timestamp": ms(4) // 1000,
}

SOURCES = [
    example("kepware"),
    example("opcua"),
    example("neuron"),
    example("telegraf", quality="iec104", quality_field="{field}_q"),
    example("json"),
    example(
        "json",
        name="board",
        topic="board",
        fields={"value": "*.values.*", "time": "*.ts", "quality": "*.values.*_ok"},
        tags=[{"tag": "{unit}/N", "signal": "n_pct"}],
    ),
    example("sparkplug", topic="spBv1.0/#", request_rebirth=True),
]
JSON_MESSAGES = {
    "agc/U1": [
        sample(4, 62.5, in_regulation=True, quality="good", band_mw=40),
        {"time": _TIME, "setpoint_mw": 110},
    ],
    "agc-schedule/U1": [
        planned(),
        {"day": "2026-03-02", "interval": 50, "nfa_mw": 100, "brs_mw": 40, "note": "x"},
        {"start": "2026-03-02T11:00:00Z", "nfa_mw": 100, "rrsc_mw": 20, "brs_mw": 40},
    ],
    "iotgateway": {
        "timestamp": ms(5),
        "values": [
            {"id": f"EMS.U1.{tag}", "v": 1, "q": True, "t": ms(4)} for tag in ("N", "UTR", "BRS")
        ],
    },
    "opcua/json/data/p": {
        "MessageType": "ua-data",
        "Messages": [
            {
                "MessageType": "ua-keyframe",
                "Timestamp": _TIME,
                "Status": 0,
                "Payload": _OPCUA_FIELDS,
            }
        ],
    },
    "/neuron/values": _NEURON
    | {
        "values": {"U1_N": 62.5, "U1_UTR": 1},
        "errors": {"U2_N": 2014},
        "metas": {"U1_N": {"q": 0, "t": ms(2)}},
    },
    "/neuron/tags": _NEURON
    | {"tags": [{"name": "U1_N", "value": 62.5}, {"name": "U2_N", "error": 2014}]},
    "scada/U1/N": [{"point": {"v": 62.5, "at": _TIME, "eu": "%"}, "valid": True}],
    "board": {"U1": [{"ts": ms(4), "values": {"N": 62.5, "N_ok": True, "Q": 3.5}}]},
    "telegraf/agc": {"metrics": [_TELEGRAF]},
}
