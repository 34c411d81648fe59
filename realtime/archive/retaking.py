"""Reading kept messages again by today's settings and clock, once the cause is mended."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from connectors.model.columns import Mask
from connectors.model.signals import GOOD, STAND_IN, Signals
from connectors.mqtt.message import MqttMessage
from connectors.payloads.router import Router
from connectors.payloads.rows import Rows, looks_like_local_time
from connectors.storage import packed_rows
from connectors.storage.day_files import IMPORT, DayFiles
from connectors.storage.kept_messages import UNMAPPED, KeptMessage
from connectors.storage.receipts import Void
from connectors.storage.schedule_versions import TOPIC
from connectors.storage.segments import segments_of
from connectors.storage.store import EMS, Store
from connectors.storage.voids import Voids, covered
from realtime.archive.export import stored_rows
from realtime.archive.offers import Offer, Redelivery
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.kernel.fast.events import repeats_and_conflicts

QUARANTINE = "the quarantine"  # In a receipt, in place of a file's name.
_READ_AT_A_TIME = 1000


@dataclass
class Retaken:
    """What the kept messages give now."""

    messages: int = 0
    local_time: int = 0  # Passed over: they are no longer in the future, and still wrong.
    withdrawn: int = 0  # Rows that are passed over for that.
    refused: Counter[str] = field(default_factory=Counter)
    offers: list[Offer] = field(default_factory=list)
    rows: Signals = field(default_factory=Signals.empty)  # Those that are not stored yet.
    void: Void | None = None  # Of the bad rows that stood in for them.


def read_again(
    store: Store,
    config: Config,
    now_ms: int,
    reasons: Collection[str],
    span: tuple[int, int],
    *,
    withdrawn_too: bool = False,
) -> Retaken:
    """Of the messages with any of these reasons, or with any at all, their rows in the span."""
    gate, found = config.unit_gate(folder_spellings(store, config)), Retaken()
    router = Router(config.mqtt, config.source_decoders(), gate, config.timezone)
    bodies, stand_ins = [], set[tuple[str, int]]()
    for kept in _kept(store):
        if (reasons and set(reasons).isdisjoint(kept.reasons)) or not router.stands_alone(
            kept.topic
        ):
            continue
        max_future_ms = now_ms - kept.received_ms + config.max_future_ms
        rows = Rows(gate, kept.received_ms, max_future_ms, config.holds_long)
        schedules = router.route([MqttMessage(kept.topic, kept.payload)], rows)
        ahead_ms = rows.newest_good_ms() - kept.received_ms
        if "future" in kept.reasons and "future" not in reasons and looks_like_local_time(ahead_ms):
            found.local_time += 1
            continue
        found.messages += 1
        found.refused += rows.refused + Counter({UNMAPPED: rows.unmapped_tags})
        still_in_doubt = {lost.unit for lost in rows.lost}  # None stands for any unit.
        stand_ins.update(row for row in kept.stand_ins if not {row[0], None} & still_in_doubt)
        if len(records := rows.records()):
            bodies.append(packed_rows.pack(records, rows.label_lines))
        for message, schedule in schedules:
            # It was issued no later than it came, which keeps it from undoing a correction since.
            issued_ms = np.where(schedule.issued_ms, schedule.issued_ms, max(kept.received_ms, 1))
            rows_in_span = replace(schedule, issued_ms=issued_ms).take(schedule.overlapping(*span))
            sha256 = hashlib.sha256(message.payload).hexdigest()
            offer = Offer(rows_in_span, TOPIC + kept.topic, sha256, redelivery=Redelivery.yes)
            found.offers += [offer] if len(rows_in_span) else []
    span = max(span[0], store.folder.kept_from_ms()), span[1]
    read = (
        Voids(store.receipts()).over_live_rows().applied(packed_rows.unpack(bodies).between(*span))
    )
    read = read.in_order().without_exact_repeats()
    if not withdrawn_too and (is_out := _withdrawn(store, read)).any():
        found.withdrawn, units = int(is_out.sum()), read.unit_names(is_out)
        read, stand_ins = read.take(~is_out), {row for row in stand_ins if row[0] not in units}
    if len(read):
        found.rows, found.void = _news(store, read, stand_ins, span)
    return found


def _withdrawn(store: Store, rows: Signals) -> Mask:
    """Those that were taken in before, and that a person has taken back."""
    places = DayFiles(store.folder.withdrawn, IMPORT).by_import(), store.signal_files.by_import()
    found = np.zeros(len(rows), np.bool_)
    for receipt in (receipt for receipt in store.receipts() if receipt.file == QUARANTINE):
        for file in (file for files in places for file in files[receipt.number]):
            for segment in segments_of(file):
                taken = np.isin(rows.sort_key(), segment.read().of_units(rows.units).sort_key())
                found[taken] = receipt.withdrawn_at is not None
    return found


def _kept(store: Store) -> Iterator[KeptMessage]:
    last_id = 0
    while True:
        with store.journal.transaction() as journal:
            some = list(journal.kept.after(last_id, _READ_AT_A_TIME))
        if not some:
            return
        last_id = some[-1][0]
        yield from (kept for _, kept in some)


def _news(
    store: Store, read: Signals, stand_ins: set[tuple[str, int]], span: tuple[int, int]
) -> tuple[Signals, Void | None]:
    """A message that was refused in part has given rows already, and some may be bad ones."""
    stand_ins = {row for row in stand_ins if span[0] <= row[1] < span[1]}
    stand_ins -= set(_places(read.take(read.quality != GOOD)))
    times_ms = [int(read.time_ms.min()), int(read.time_ms.max()), *(ms for _, ms in stand_ins)]
    units = sorted({*read.units, *(unit for unit, _ in stand_ins)})
    blocks = stored_rows(store, units, min(times_ms), max(times_ms) + 1, EMS)
    stored = Signals.concat([read.take(slice(0)), *blocks])
    bad = stored.take(stored.is_bad)
    obsolete = np.array([place in stand_ins for place in _places(bad)], np.bool_)

    both = Signals.concat([stored, read])
    order = np.argsort(both.sort_key(), kind="stable")
    repeats, _ = repeats_and_conflicts(both.take(order))
    new = both.take(order[~repeats & (order >= len(stored))])
    if not len(new) and (bad.quality[obsolete] == STAND_IN).any():
        new = read  # It was sent again since, but only an import can void its stand-in.
    if not (obsolete.any() and len(new)):
        return new, None
    spans = {}
    for unit, places in groupby(sorted(_places(bad.take(obsolete))), lambda place: place[0]):
        unit_times_ms = [time_ms for _, time_ms in places]
        spans[unit] = unit_times_ms[0], unit_times_ms[-1] + 1
    void = Void(spans, spans, only_bad=True)
    # Any other bad row in its span still counts, so the import brings it along.
    return Signals.concat([new, bad.take(np.logical_or(*covered(bad, void)) & ~obsolete)]), void


def _places(rows: Signals) -> list[tuple[str, int]]:
    units = (rows.units[code] for code in rows.unit.tolist())
    return list(zip(units, rows.time_ms.tolist(), strict=True))
