"""Writing signals and schedules by hand."""

import json
from datetime import datetime

from connectors.model.market_time import INTERVAL_MS, format_utc, to_ms
from connectors.model.signals import HELD, N_PCT, QUALITY_NAMES, SETPOINT
from connectors.payloads.native import NativeDecoder
from connectors.payloads.rows import Rows
from connectors.payloads.schedule_records import schedule_from_records
from connectors.payloads.unit_gate import UnitGate
from connectors.storage import packed_rows


def at(text):
    return to_ms(datetime.fromisoformat(text))


# Interval 49 of 2026-03-02 in Bucharest.
T0 = at("2026-03-02T10:00:00Z")
FILE_49, FILE_50, FILE_51 = (f"2026-03-02_{number:03d}.csv" for number in (49, 50, 51))


def sample(second, n_pct=None, unit="U1", **fields):
    """A row of a signal message, `second` after T0."""
    value = {} if n_pct is None else {"n_pct": n_pct}
    return {"unit": unit, "time": T0 + round(second * 1000), **value, **fields}


def steady(n_pct, start_s=0, end_s=900, unit="U1", step_s=4, **fields):
    fields = {"in_regulation": True} | fields
    count = -int((start_s - end_s) // step_s)
    return [sample(start_s + index * step_s, n_pct, unit, **fields) for index in range(count)]


def planned(unit="U1", first=0, intervals=1, nf=100, dispatch=0, up=20, down=20):
    """A row of a schedule message, from the `first` interval after T0."""
    start_ms = T0 + first * INTERVAL_MS
    powers = {"nf_mw": nf, "dispatch_mw": dispatch, "rrsc_mw": up, "rrss_mw": down}
    return {"unit": unit, "start": start_ms, "end": start_ms + intervals * INTERVAL_MS, **powers}


def schedule_text(*records):
    """Rows from `planned` as CSV, with no line break at the end."""
    names = list(dict.fromkeys(name for record in records for name in record))

    def cell(record, name):
        value = record.get(name, "")
        return format_utc(value) if value and name in ("start", "end", "issued") else str(value)

    return "\n".join([",".join(names), *(",".join(cell(r, n) for n in names) for r in records)])


def signal_file(path, samples):
    names = list(dict.fromkeys(name for row in samples for name in row))
    rows = (row | {"time": format_utc(row["time"])} for row in samples)
    lines = (",".join(str(row.get(name, "")) for name in names) for row in rows)
    path.write_text("\n".join([",".join(names), *lines, ""]).replace("None", ""))
    return path


def as_signals(samples):
    rows = Rows(UnitGate((), 10**6), now_ms=T0, max_future_ms=10**12)
    decoder = NativeDecoder("agc/#")
    for one in samples:
        if one.get("quality") in QUALITY_NAMES[HELD:]:
            kind = ("n_pct" in one) * N_PCT or ("setpoint_mw" in one) * SETPOINT
            value = one.get("n_pct", one.get("setpoint_mw", 0))
            quality = QUALITY_NAMES.index(one["quality"])
            rows.add(one["unit"], one["time"], kind, value, 0, quality, "")
        else:
            decoder.decode("agc/x", json.dumps(one).encode(), False, rows)
    assert not rows.quarantined(), rows.quarantined()
    labels = [packed_rows.label(one["unit"], one.get("origin", "")) for one in samples]
    return packed_rows.unpack([packed_rows.pack(rows.records(), labels)])


def as_schedule(records):
    schedule, faults = schedule_from_records(records, "test", "Europe/Bucharest", None)
    assert not faults
    return schedule
