"""An explanation as sections of sentences and tables, for the terminal and the status page."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from connectors.model.fixed_point import trimmed
from connectors.storage.schedule_versions import FILE, TOPIC
from connectors.storage.store import EMS, PLANT
from connectors.words import Joined, Message, Words, one_of, sentences
from realtime.kernel.fast.result_arrays import Flag
from realtime.kernel.plain import Scheduled
from realtime.results.columns import COLUMNS, Row
from realtime.results.differences import Difference
from realtime.results.doubts import DOUBTS
from realtime.results.reasons import said, signed
from settlement.explain.arithmetic import arithmetic
from settlement.explain.calculation import Calculation, Span
from settlement.explain.explanation import Explanation
from settlement.explain.notation import (
    cell,
    clock_time,
    decimal,
    moment,
    recorded_moment,
    seconds,
)
from settlement.explain.revisions import Edition
from settlement.explain.samples import Fate
from settlement.explain.stored_inputs import ScheduleRow

_FIGURES = COLUMNS[COLUMNS.index("ersc_mwh") :]
_ENERGIES = ("ersc_mwh", "ersr_mwh")
# An empty figure has no difference, and an edited file can hold anything.
_NUMBER = re.compile(r"\d{1,9}\.\d{6}")
_MAX_SPANS = 20
_USUAL = {"unequal_band": "symmetric"}  # Earlier manifests do not record it.


class Table(NamedTuple):
    header: Sequence[Words]
    rows: Sequence[Sequence[object]]


Block = Words | Table


def sections(found: Explanation) -> dict[Message, list[Block]]:
    """By their titles."""
    parts = {"explain.figures": _figures(found), "explain.flags": _flags(found)}
    if calculation := found.calculation:
        parts["explain.voids"] = _voids(found, calculation)
        parts["explain.schedule"] = _schedule(found, calculation)
        if calculation.row and calculation.until_ms:
            parts |= {
                "explain.source_and_method": _source(found, calculation),
                "explain.samples": _samples(found, calculation),
                "explain.gaps": _spans(found, calculation.gaps, Message("explain.with_no_value")),
                "explain.out_of_regulation": _out_of_regulation(found, calculation),
                "explain.arithmetic": _arithmetic(calculation, calculation.row),
            }
    parts["explain.revisions"] = _revisions(found)
    return {Message(title): blocks for title, part in parts.items() if (blocks := list(part))}


def _headings(*names: str) -> list[Words]:
    return [Message(f"explain.heading.{name}") for name in names]


def _figures(found: Explanation) -> Iterator[Block]:
    rows, calculation = {}, found.calculation
    if found.current.row:
        rows["in_file"] = found.current.row
    if calculation and calculation.row and calculation.until_ms:
        rows["so_far" if calculation.running else "recomputed"] = calculation.row
    if rows:
        cells = [[name, *(cell(row, name) for row in rows.values())] for name in _FIGURES]
        yield Table(_headings("figure", *rows), cells)
        if calculation and calculation.running:
            yield Message("explain.running")
            if calculation.signal.method == "mean":
                yield Message("explain.running_mean")


def _flags(found: Explanation) -> Iterator[Block]:
    if found.flags:
        yield Table(_headings("flag", "meaning"), [(n, flag_meaning(n)) for n in found.flags])


def flag_meaning(name: str) -> Words:
    """An edited file can hold any word."""
    if name not in Flag.__members__:
        return Message("explain.not_a_flag")
    return DOUBTS[name].cause if name in DOUBTS else Message(f"explain.flag.{name}")


def _schedule(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    versions, in_force = calculation.inputs.versions, calculation.inputs.row_in_force
    if in_force is None:
        yield Message("explain.no_version")
        return
    number, received_ms, origin, _ = in_force.version
    received = moment(received_ms, found.calendar)
    yield Message("explain.version", number=number, origin=_origin(origin), time=received)
    issued = ("issued",) if any(row.issued_ms for row in versions) else ()
    before, after = _headings("version", "received"), _headings("status", "origin", *issued)
    yield Table(
        (*before, *Scheduled._fields, *after),
        [
            (
                row.version.number,
                moment(row.version.received_ms, found.calendar),
                *map(decimal, row.scheduled),
                _status(row, row is in_force),
                _origin(row.version.origin),
                *(moment(row.issued_ms, found.calendar) if row.issued_ms else "" for _ in issued),
            )
            for row in reversed(versions)
        ],
    )


def _origin(stored: str) -> Words:
    if stored.startswith(FILE):
        return Message("explain.from_file", name=stored.removeprefix(FILE))
    return Message("explain.from_topic", name=stored.removeprefix(TOPIC))


def _status(row: ScheduleRow, is_in_force: bool) -> Words:
    if row.counts and not is_in_force:
        return Message("explain.replaced")
    return Message(f"explain.standing.{row.standing.name}")


def _voids(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    calendar = found.calendar
    for receipt, rows in calculation.inputs.voids:
        first, last = (moment(edge_ms, calendar) for edge_ms in receipt.span)
        made = Message(
            "explain.replacement" if receipt.rows else "explain.void",
            number=receipt.number,
            source=receipt.source,
            first=first,
            last=last,
            user=receipt.user,
            time=recorded_moment(receipt.imported_at, calendar),
            reason=receipt.reason,
        )
        if undone_at := receipt.withdrawn_at:
            when = Joined([recorded_moment(undone_at, calendar), receipt.withdrawal_reason], ": ")
            yield sentences(made, Message("explain.undone", user=receipt.withdrawn_by, when=when))
        else:
            yield sentences(made, Message("explain.void_covers", count=rows))


def _source(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    rules, signals = calculation.rules, calculation.signals
    source, method = calculation.signal.source, calculation.signal.method
    if PLANT in calculation.inputs.records:
        ems, plant = (seconds(signals[name].covered_ms) for name in (EMS, PLANT))
        least = rules.min_coverage_pct
        yield Message("explain.source_chosen", source=source, ems=ems, plant=plant, pct=least)
    else:
        yield Message("explain.source_ems")
    for receipt in calculation.inputs.imports:
        time = signed(recorded_moment(receipt.imported_at, found.calendar), receipt.user)
        what = {"number": receipt.number, "source": receipt.source, "file": receipt.file}
        made, withdrawn = Message("explain.import", **what, time=time), None
        if receipt.withdrawn_at:
            time = signed(
                recorded_moment(receipt.withdrawn_at, found.calendar), receipt.withdrawn_by
            )
            withdrawn = Message("explain.import_withdrawn", time=time)
        yield sentences(made, withdrawn)
    yield Message("explain.method_time" if method == "time" else "explain.method_mean")
    origins = {s.row.origin for s in calculation.samples[source]} or {""}
    holds_ms = sorted({rules.hold_ms(found.unit, origin) for origin in origins})
    yield Message("explain.hold", time=one_of(map(seconds, holds_ms)))


def _samples(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    samples = calculation.samples[calculation.signal.source]
    counts = Counter(sample.fate for sample in samples)
    yield Message("explain.rows", rows=len(samples), values=sum(s.counts for s in samples))
    rare = (Fate.state, Fate.renewal, Fate.bad_state, Fate.stand_in)
    rows = [
        (counts[f], Message(f"explain.fate.{f.name}"), Message(f"explain.fate_meaning.{f.name}"))
        for f in Fate
        if counts[f] or f not in rare
    ]
    yield Table(_headings("rows", "fate", "meaning"), rows)
    if mixed := sum(s.conflicts and s.fate != Fate.conflicting for s in samples):
        yield Message("explain.states_conflict", rows=mixed)
    if doubted := [step for step in calculation.signal.steps if step.state_doubted]:
        since = clock_time(found.start_ms + doubted[0].start_ms, found.calendar)
        doubted_ms = sum(step.end_ms - step.start_ms for step in doubted)
        yield Message("explain.state_doubted", time=seconds(doubted_ms), since=since)
    carried_in = (s for s in calculation.signal.steps if s.value.time_ms < found.start_ms)
    if carried_ms := sum(step.end_ms - step.start_ms for step in carried_in):
        yield Message("explain.carried_in", time=seconds(carried_ms))


def _spans(found: Explanation, spans: Sequence[Span], what: Message) -> Iterator[Block]:
    if not spans:
        yield Message("explain.no_time", what=what)
        return
    yield Message("explain.time", time=seconds(sum(end - start for start, end in spans)), what=what)
    yield Table(
        _headings("from", "to", "seconds"),
        [
            (
                *(clock_time(found.start_ms + edge, found.calendar) for edge in span),
                Decimal(trimmed(span.end_ms - span.start_ms, 3)),
            )
            for span in spans[:_MAX_SPANS]
        ],
    )
    if len(spans) > _MAX_SPANS:
        yield Message("explain.more_spans", more=len(spans) - _MAX_SPANS)


def _out_of_regulation(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    in_gaps_too = calculation.rules.sees_through_silence
    what = Message("explain.when_idle" if in_gaps_too else "explain.when_idle_and_held")
    yield from _spans(found, calculation.out_of_regulation, what)
    ems = calculation.signals[EMS]
    if in_gaps_too and calculation.signal is not ems and ems.idle_ms:
        yield Message("explain.idle_by_ems", time=seconds(ems.idle_ms))


def _arithmetic(calculation: Calculation, row: Row) -> Iterator[Block]:
    yield Table(("DN/257", *_headings("step")), list(arithmetic(calculation, row)))
    yield Message("explain.rounding")


def _revisions(found: Explanation) -> Iterator[Block]:
    editions = [edition for edition in (*found.earlier, found.current) if edition.exists]
    expected, previous = 1, None
    for edition in editions:
        number = edition.number or expected
        if number > expected:
            run = Message("words.range", first=expected, last=number - 1)
            yield Message("explain.revision_lost", which=run if number - 1 > expected else expected)
        yield sentences(*_revision(found, edition, previous))
        expected, previous = number + 1, edition


def _revision(found: Explanation, edition: Edition, previous: Edition | None) -> Iterator[Words]:
    number = edition.number or Message("explain.unknown_revision")
    name = Message("explain.kept" if edition.kept_as else "explain.current", number=number)
    if manifest := edition.manifest:
        time, writer = recorded_moment(manifest.written_at, found.calendar), manifest.written_by
        reason = said(manifest.reason, found.receipts)
        yield Message("explain.written", revision=name, time=time, writer=writer, reason=reason)
        if previous and previous.manifest:
            old, new = _USUAL | previous.manifest.settings, manifest.settings
            changed = [f"{k} {old.get(k)} -> {v}" for k, v in new.items() if old.get(k) != v]
            if changed:
                yield Message("explain.settings_changed", changes=Joined(changed))
    else:
        yield Message("explain.revision_without_manifest", revision=name)
    if not edition.has_file:
        yield Message("explain.revision_without_file")
        return
    if manifest and edition.fault:
        yield Message("explain.revision_edited")
    yield from _change(found.unit, edition, previous if previous and previous.has_file else None)


def _change(unit: str, edition: Edition, previous: Edition | None) -> Iterator[Words]:
    new = edition.row
    if previous is None and new:
        yield Message("explain.first_figures", **{c: cell(new, c) for c in (*_ENERGIES, "pp_mw")})
    elif previous is None:
        yield Message("explain.revision_without_row")
    elif (old := previous.row) == new:
        yield Message("explain.no_change")
    else:
        yield Message("explain.change", change=Difference(unit, old, new).described())
        if old and new and all(_NUMBER.fullmatch(row[c]) for row in (old, new) for c in _ENERGIES):
            up, down = (Decimal(new[c]) - Decimal(old[c]) for c in _ENERGIES)
            yield Message("explain.difference", up=up, down=down)
