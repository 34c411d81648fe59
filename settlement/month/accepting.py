"""The job `accept`: a person vouches for flagged figures, undoes that, or lists what was done."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from connectors.host.clock import Clock, system_clock
from connectors.host.user import current_user
from connectors.model.fixed_point import EMPTY
from connectors.model.market_time import (
    INTERVAL_MS,
    Calendar,
    floor_interval,
    format_utc,
    to_datetime,
    to_ms,
)
from connectors.model.periods import parse_range
from connectors.storage.store import Store
from connectors.tables.writing.listing import Listing
from connectors.words import TEXT, Ask, InputError, Joined, Message, Words, sentences, some_of
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.results.acceptances import (
    FIGURES,
    Acceptance,
    Decision,
    Figure,
    acceptances_of,
    can_be_accepted,
    left_open,
    save_decision,
    vouched_for,
)
from realtime.results.files import ResultFiles
from settlement.month.columns import figures, labels
from settlement.month.requests import Result

_PERIOD_OPTIONS = {name: Ask(name) for name in ("day", "month", "start", "end")}


@dataclass(frozen=True)
class AcceptRequest:
    units: Sequence[str]
    reason: str
    day: str | None = None
    month: str | None = None
    start: str | None = None
    end: str | None = None
    dry_run: bool = False


@dataclass(frozen=True)
class Decided(Result):
    table: Listing


def accept(
    store: Store, config: Config, request: AcceptRequest, clock: Clock = system_clock
) -> Decided:
    """The table has each flagged figure of the span, with the acceptance that now holds for it."""
    calendar, folder = store.calendar, store.folder
    from_ms, end_ms = parse_range(request.start, request.end, calendar, request.day, request.month)
    if from_ms is None or end_ms is None or not request.units:
        raise InputError(Message("accept.say_what", **_PERIOD_OPTIONS))
    if not (reason := _one_line(request.reason)):
        raise InputError(Message("accept.say_why", option=Ask("reason", TEXT)))
    units = sorted(set(map(folder_spellings(store, config).of, request.units)))
    with folder.lock("acceptances"):
        number = acceptances_of(folder).last_number + 1
        found, warnings = _flagged(store, units, range(floor_interval(from_ms), end_ms), number)
        if not found:
            span = {"start": to_datetime(from_ms), "end": to_datetime(end_ms)}
            scope = Message("storage.scope", units=some_of(units), **span)
            raise InputError(sentences(Message("accept.nothing", scope=scope), *warnings))
        new = tuple(figure for under, figure in found if under == number)
        if new and not request.dry_run:
            save_decision(folder, Acceptance(number, *_signed(clock), reason, new))
    summary: list[Words] = []
    if new:
        done = "accept.would_accept" if request.dry_run else "accept.accepted"
        summary.append(Message(done, number=number, **_scope(new)))
    if earlier := [under for under, _ in found if under != number]:
        numbers = some_of(sorted(set(earlier)))
        summary.append(Message("accept.already", count=len(earlier), numbers=numbers))
    return Decided([], summary, warnings, _figure_table(found, calendar))


def _flagged(
    store: Store, units: Sequence[str], span: range, number: int
) -> tuple[list[tuple[int, Figure]], list[Words]]:
    """Each under the acceptance that holds for it, or else under `number`. And what is left out."""
    files, accepted = ResultFiles(store.folder), acceptances_of(store.folder)
    found, unsound, seen, lacking = [], [], set[str](), Counter[bool]()
    first, last = map(store.calendar.day_of, (span.start, span.stop - 1))
    days = (day for day in files.days() if first <= day <= last)
    for start_ms in (start for day in days for start in files.starts(day) if start in span):
        if (current := files.current(start_ms)).fault:
            unsound.append(current.path.name)
        holding = accepted.holding(start_ms, current)
        for unit, row in current.rows_of(units).items():
            seen.add(unit)
            # A unit that was not selected owes no signal.
            is_idle = row["brs_mw"] and not float(row["brs_mw"])
            is_flagged = can_be_accepted(row["flags"])
            lacking[is_flagged] += bool(left_open(row["flags"]) and not is_idle)
            if is_flagged:
                figure = Figure(unit, start_ms, *(row[name] for name in (*FIGURES, "flags")))
                found.append((holding[unit].number if unit in holding else number, figure))
    warnings: list[Words] = []
    if unknown := [unit for unit in units if unit not in seen]:
        warnings.append(Message("month.units_absent", units=some_of(unknown)))
    if found and (sound := sorted(seen - {figure.unit for _, figure in found})):
        warnings.append(Message("accept.nothing_of", units=some_of(sound)))
    # Of those that are accepted. If there are none, the rest may be what the person meant.
    if count := lacking[bool(found)]:
        warnings.append(Message("accept.lacking", count=count))
    if unsound:
        warnings.append(Message("month.damaged", files=some_of(unsound)))
    return found, warnings


def undo(
    store: Store, number: int, reason: str, *, dry_run: bool, clock: Clock = system_clock
) -> Decided:
    with store.folder.lock("acceptances"):
        accepted = acceptances_of(store.folder)
        if (acceptance := accepted.made.get(number)) is None:
            raise InputError(Message("accept.no_such", number=number))
        if number in accepted.undone:
            done = "accept.undone_already"
        elif dry_run:
            done = "accept.would_undo"
        else:
            done = "accept.undone"
            save_decision(store.folder, Decision(number, *_signed(clock), _one_line(reason)))
    table = _figure_table([(number, figure) for figure in acceptance.figures], store.calendar)
    return Decided([], [Message(done, number=number, **_scope(acceptance.figures))], [], table)


def list_acceptances(store: Store) -> Decided:
    files, accepted = ResultFiles(store.folder), acceptances_of(store.folder)
    made = list(accepted.made.values())
    standing = [a for a in made if a.number not in accepted.undone]
    starts = {figure.start_ms for a in standing for figure in a.figures}
    rulings = (r for start in starts for r in accepted.rulings(start, files.current(start)))
    lapsed = Counter(r.acceptance.number for r in rulings if not r.holds)

    def status(a: Acceptance) -> str:
        if a.number in accepted.undone:
            return "undone"
        return {0: "holds", len(a.figures): "lapsed"}.get(lapsed[a.number], "partly_lapsed")

    spans, undoings = (
        [_span(a.figures) for a in made],
        [accepted.undone.get(a.number) for a in made],
    )
    table: Listing = [
        figures("acceptance", [a.number for a in made]),
        labels("status", list(map(status, made))),
        labels("units", [some_of(sorted({f.unit for f in a.figures})) for a in made]),
        labels("start", [format_utc(start_ms) for start_ms, _ in spans]),
        labels("end", [format_utc(end_ms) for _, end_ms in spans]),
        figures("results", [len(a.figures) for a in made]),
        figures("lapsed", [lapsed[a.number] for a in made]),
        labels("flags", [" ".join(_flags(a.figures)) for a in made]),
        *_signatures(("made", "user", "reason"), made),
        *_signatures(("undone", "undone_by", "undone_because"), undoings),
    ]
    counts = {"standing": len(standing) - len(lapsed), "lapsed": len(lapsed)}
    summary = Message("accept.listed", **counts, undone=len(made) - len(standing))
    unreadable = [path.name for path in accepted.unreadable]
    warning = Message("accept.unreadable", files=some_of(unreadable))
    return Decided([], [summary], [warning] if unreadable else [], table)


def _signatures(names: Sequence[str], decisions: Sequence[Decision | None]) -> Listing:
    cells = [(format_utc(to_ms(d.made_at)), d.user, d.reason) if d else [""] * 3 for d in decisions]
    return [labels(name, [row[at] for row in cells]) for at, name in enumerate(names)]


def _figure_table(found: Sequence[tuple[int, Figure]], calendar: Calendar) -> Listing:
    def millionths(name: str) -> Iterator[int]:
        return (int(getattr(figure, name).replace(".", "") or EMPTY) for _, figure in found)

    starts, start = np.unique([figure.start_ms for _, figure in found], return_inverse=True)
    days, numbers = zip(*map(calendar.interval_of, starts.tolist()), strict=True)
    return [
        figures("acceptance", [number for number, _ in found]),
        labels("unit", [figure.unit for _, figure in found]),
        labels("start", list(map(format_utc, starts.tolist())), start),
        labels("day", days, start),
        figures("interval", np.array(numbers)[start]),
        *(figures(name, list(millionths(name)), 6) for name in FIGURES),
        labels("flags", [figure.flags for _, figure in found]),
    ]


def _scope(accepted: Sequence[Figure]) -> dict[str, object]:
    start, end = map(to_datetime, _span(accepted))
    units = some_of(sorted({figure.unit for figure in accepted}))
    scope = Message("storage.scope", units=units, start=start, end=end)
    return {"count": len(accepted), "scope": scope, "flags": Joined(_flags(accepted))}


def _span(accepted: Sequence[Figure]) -> tuple[int, int]:
    starts = [figure.start_ms for figure in accepted]
    return min(starts), max(starts) + INTERVAL_MS


def _flags(accepted: Sequence[Figure]) -> list[str]:
    return vouched_for(figure.flags for figure in accepted)


def _signed(clock: Clock) -> tuple[str, datetime]:
    return current_user(), to_datetime(clock()).replace(microsecond=0)


def _one_line(text: str) -> str:
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
