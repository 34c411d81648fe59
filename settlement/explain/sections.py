"""An explanation as sections of sentences and tables, for the terminal and the status page."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from connectors.model.fixed_point import trimmed
from connectors.model.text import Language
from connectors.model.translation import decimals, say
from connectors.model.wording import counted
from connectors.storage.store import EMS, PLANT
from realtime.kernel.plain import Scheduled
from realtime.results.columns import COLUMNS, Row
from realtime.results.differences import Difference
from settlement.explain.arithmetic import arithmetic
from settlement.explain.calculation import Calculation, Span
from settlement.explain.explanation import Explanation
from settlement.explain.meanings import FATES, IN_FORCE, STANDINGS, flag_meaning
from settlement.explain.notation import clock_time, decimal, moment, recorded_moment, seconds
from settlement.explain.revisions import Edition
from settlement.explain.samples import Fate

_FIGURES = COLUMNS[COLUMNS.index("ersc_mwh") :]
_ENERGIES = ("ersc_mwh", "ersr_mwh")
# An empty figure has no difference, and an edited file can hold anything.
_NUMBER = re.compile(r"\d{1,9}\.\d{6}")
_MAX_SPANS = 20
_USUAL = {"unequal_band": "symmetric"}  # Earlier manifests do not record it.
_METHODS = {
    "time": "each value is weighted by how long it held (8.3), and a gap earns nothing",
    "mean": "each value stamped in the interval has equal weight (8.4.2, 8.4.3)",
}


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Block = str | Table


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


def sections(found: Explanation, language: Language = "en") -> list[Section]:
    parts = {"Figures": _figures(found), "Flags": _flags(found)}
    if calculation := found.calculation:
        parts["Voids"] = _voids(found, calculation)
        parts["Schedule"] = _schedule(found, calculation)
        if calculation.row and calculation.until_ms:
            parts |= {
                "Source and method": _source(found, calculation),
                "Samples": _samples(found, calculation),
                "Gaps": _spans(found, calculation.gaps, "with no value held"),
                "Out of regulation": _out_of_regulation(found, calculation),
                "Arithmetic": _arithmetic(calculation, calculation.row),
            }
    parts["Revisions"] = _revisions(found)
    worded = {
        say(language, t): [_worded(b, language) for b in blocks] for t, blocks in parts.items()
    }
    return [Section(title, blocks) for title, blocks in worded.items() if blocks]


def _worded(block: Block, language: Language) -> Block:
    if isinstance(block, str):
        return say(language, block)

    def cell(heading: str, text: str) -> str:
        has_numbers = heading in (
            "step",
            "seconds",
            "in the file",
            "recomputed",
            "so far",
            *Scheduled._fields,
        )
        return decimals(language, say(language, text)) if has_numbers else say(language, text)

    rows = [list(map(cell, block.header, row)) for row in block.rows]
    return Table([say(language, heading) for heading in block.header], rows)


def _figures(found: Explanation) -> Iterator[Block]:
    rows, calculation = {}, found.calculation
    if found.current.row:
        rows["in the file"] = found.current.row
    if calculation and calculation.row and calculation.until_ms:
        rows["so far" if calculation.running else "recomputed"] = calculation.row
    if rows:
        cells = [
            [
                name,
                *(row[name] or ("none" if name == "flags" else "empty") for row in rows.values()),
            ]
            for name in _FIGURES
        ]
        yield Table(("figure", *rows), cells)
        if calculation and calculation.running:
            yield "Percentages are of the whole 900 s. Pp comes when the interval is over."
            if calculation.signal.method == "mean":
                yield "Method mean extends the values so far over the whole interval."


def _flags(found: Explanation) -> Iterator[Block]:
    names = found.current.row["flags"].split() if found.current.row else []
    names += found.calculation.flags if found.calculation else []
    if names:
        yield Table(("flag", "meaning"), [(n, flag_meaning(n)) for n in dict.fromkeys(names)])


def _schedule(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    versions, in_force = calculation.evidence.versions, calculation.evidence.row_in_force
    if in_force is None:
        yield "No version of the schedule has a row for this unit and interval."
        return
    number, received_ms, origin, _ = in_force.version
    yield f"Version {number} is in force: {origin}, received {moment(received_ms, found.calendar)}."
    issued = ("issued",) if any(row.issued_ms for row in versions) else ()
    yield Table(
        ("version", "received", *Scheduled._fields, "status", "from", *issued),
        [
            (
                str(row.version.number),
                moment(row.version.received_ms, found.calendar),
                *map(decimal, row.scheduled),
                (IN_FORCE if row is in_force else STANDINGS)[row.standing],
                row.version.origin,
                *(moment(row.issued_ms, found.calendar) if row.issued_ms else "" for _ in issued),
            )
            for row in reversed(versions)
        ],
    )


def _voids(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    calendar = found.calendar
    for receipt, rows in calculation.evidence.voids:
        what = (
            f"Replacement by import {receipt.number}" if receipt.rows else f"Void {receipt.number}"
        )
        span = " to ".join(moment(edge_ms, calendar) for edge_ms in receipt.span)
        text = (
            f"{what} ({receipt.source}), from {span}, made by {receipt.user} on "
            f"{recorded_moment(receipt.imported_at, calendar)}. Reason: {receipt.reason}."
        )
        if undone_at := receipt.withdrawn_at:
            why = f": {receipt.withdrawal_reason}" if receipt.withdrawal_reason else ""
            when = recorded_moment(undone_at, calendar)
            yield f"{text} Undone by {receipt.withdrawn_by} on {when}{why}."
        else:
            yield (
                f"{text} It covers {counted(rows, 'stored row')} of this unit and interval, "
                "which `agc export --voided` shows."
            )


def _source(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    rules, signals = calculation.rules, calculation.signals
    source, method = calculation.signal.source, calculation.signal.method
    if PLANT in calculation.evidence.records:
        ems, plant = (seconds(signals[name].covered_ms) for name in (EMS, PLANT))
        yield (
            f"Source {source}. The EMS signal covers {ems} and the plant's recording "
            f"{plant}. A recording takes the whole interval if the EMS covers less than "
            f"{rules.min_coverage_pct:g} % of it and the recording covers more (8.5.4, 9.2.1)."
        )
    else:
        yield "Source ems: the controller's signal, as it was received or imported."
    for receipt in calculation.evidence.imports:
        imported = recorded_moment(receipt.imported_at, found.calendar)
        sequel = " It was withdrawn, and does not count." if receipt.withdrawn_at else ""
        yield f"Import {receipt.number} ({receipt.source}): {receipt.file}, {imported}.{sequel}"
    yield f"Method {method}: {_METHODS[method]}."
    origins = {s.row.origin for s in calculation.samples[source]} or {""}
    holds = " or ".join(map(seconds, sorted({rules.hold_ms(found.unit, o) for o in origins})))
    yield f"A value holds until the next, for at most {holds}."


def _samples(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    samples = calculation.samples[calculation.signal.source]
    counts = Counter(sample.fate for sample in samples)
    counting = sum(sample.counts for sample in samples)
    yield f"Rows stamped in the interval: {len(samples)}. Values that count: {counting}."
    rare = (Fate.state, Fate.renewal, Fate.bad_state)
    fates = [fate for fate in Fate if counts[fate] or fate not in rare]
    yield Table(("rows", "fate", "meaning"), [(str(counts[f]), f.value, FATES[f]) for f in fates])
    if mixed := sum(s.conflicts and s.fate != Fate.conflicting for s in samples):
        yield f"Rows whose value stands, but whose state contradicts an earlier row: {mixed}."
    if doubted := [step for step in calculation.signal.steps if step.state_doubted]:
        since = clock_time(found.start_ms + doubted[0].start_ms, found.calendar)
        doubted_ms = sum(step.end_ms - step.start_ms for step in doubted)
        yield f"The state is in doubt for {seconds(doubted_ms)}, first at {since}."
    carried_in = (s for s in calculation.signal.steps if s.value.time_ms < found.start_ms)
    if carried_ms := sum(step.end_ms - step.start_ms for step in carried_in):
        yield f"A value stamped before the interval holds for its first {seconds(carried_ms)}."


def _spans(found: Explanation, spans: Sequence[Span], what: str) -> Iterator[Block]:
    if not spans:
        yield f"No time {what}."
        return
    yield f"{seconds(sum(end - start for start, end in spans))} {what}."
    yield Table(
        ("from", "to", "seconds"),
        [
            (
                *(clock_time(found.start_ms + edge, found.calendar) for edge in span),
                trimmed(span.end_ms - span.start_ms, 3),
            )
            for span in spans[:_MAX_SPANS]
        ],
    )
    if len(spans) > _MAX_SPANS:
        yield f"And {len(spans) - _MAX_SPANS} more. `agc explain --samples` lists every row."


def _out_of_regulation(found: Explanation, calculation: Calculation) -> Iterator[Block]:
    in_gaps_too = calculation.rules.sees_through_silence
    what = "with in_regulation false" + ("" if in_gaps_too else " and a value held")
    yield from _spans(found, calculation.out_of_regulation, what)
    ems = calculation.signals[EMS]
    if in_gaps_too and calculation.signal is not ems and ems.idle_ms:
        yield f"By the EMS's state it was {seconds(ems.idle_ms)}, which counts for the flag."


def _arithmetic(calculation: Calculation, row: Row) -> Iterator[Block]:
    yield Table(("DN/257", "step"), list(arithmetic(calculation, row)))
    yield "Sums are exact. Each result is rounded once, half away from zero."


def _revisions(found: Explanation) -> Iterator[Block]:
    editions = [edition for edition in (*found.earlier, found.current) if edition.exists]
    expected, previous = 1, None
    for edition in editions:
        number = edition.number or expected
        if number > expected:
            lost = str(expected) + (f" to {number - 1}" if number - 1 > expected else "")
            yield f"Revision {lost}: missing from superseded/. Run `agc verify`."
        yield " ".join(_revision(found, edition, previous))
        expected, previous = number + 1, edition


def _revision(found: Explanation, edition: Edition, previous: Edition | None) -> Iterator[str]:
    yield f"Revision {edition.number or 'unknown'}{'' if edition.kept_as else ' (current)'}:"
    if manifest := edition.manifest:
        written = recorded_moment(manifest.written_at, found.calendar)
        yield f"written {written} by {manifest.written_by}. Reason: {manifest.reason}."
        if previous and previous.manifest:
            old, new = _USUAL | previous.manifest.settings, manifest.settings
            changed = [f"{k} {old.get(k)} -> {v}" for k, v in new.items() if old.get(k) != v]
            if changed:
                yield f"Settings: {', '.join(changed)}."
    else:
        yield "it has no readable manifest."
    if not edition.has_file:
        yield "Its file is missing."
        return
    if manifest and edition.fault:
        yield "Its file was edited, so these may not be the figures written."
    yield _change(found.unit, edition, previous if previous and previous.has_file else None)


def _change(unit: str, edition: Edition, previous: Edition | None) -> str:
    new = edition.row
    if previous is None:
        if new is None:
            return "No row for this unit."
        return (
            ", ".join(f"{c} {new[c] or 'empty'}" for c in ("ersc_mwh", "ersr_mwh", "pp_mw")) + "."
        )
    old = previous.row
    if old == new:
        return "No change for this unit."
    text = f"Change: {Difference(unit, old, new).described()}."
    if old and new and all(_NUMBER.fullmatch(row[c]) for row in (old, new) for c in _ENERGIES):
        up, down = (Decimal(new[c]) - Decimal(old[c]) for c in _ENERGIES)
        text += f" Difference: ERSC {up:+.6f} MWh, ERSR {down:+.6f} MWh."
    return text
