"""Whether a schedule row is newer than the one in force: only new information is.

Each row is judged once, as it is taken in, and stored with its `Standing`. docs/schedules.md has
these rules as a table.
"""

import enum
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Int64s, Mask
from connectors.model.schedules import NOT_ISSUED, Schedule, Standing
from connectors.storage.damage import setting_damage_aside
from connectors.storage.schedule_versions import FILE, ScheduleLog, Version
from connectors.storage.store import Store

_Rows = TypeVar("_Rows", bound=Schedule)


class Redelivery(enum.Enum):
    no = enum.auto()
    perhaps = enum.auto()
    yes = enum.auto()  # If the same bytes are stored, this is the broker repeating them.


class Offer(NamedTuple):
    schedule: Schedule  # A row that may be cut short is marked so already.
    origin: str
    sha256: str
    # Files stored as later versions than this may be newer than the offer, or older.
    ordered_through: int = 2**63 - 1
    redelivery: Redelivery = Redelivery.no
    files_present: Collection[str] = ()  # The origins of all that is in the folder with it.

    @property
    def is_file(self) -> bool:
        return self.origin.startswith(FILE)


@dataclass(frozen=True, kw_only=True)
class _History(Schedule):
    version: Int64s
    received_ms: Int64s
    origin: NDArray[np.object_]
    from_file: Mask
    sha256: NDArray[np.object_]

    @classmethod
    def of(cls, log: ScheduleLog) -> "_History":
        (origins, origin), (digests, digest) = log.texts("origin"), log.texts("sha256")
        return cls(
            **vars(log.schedule()),
            version=log.integers("version"),
            received_ms=log.integers("received"),
            origin=np.array(origins, object)[origin],
            from_file=np.array([name.startswith(FILE) for name in origins], np.bool_)[origin],
            sha256=np.array(digests, object)[digest],
        )


class Judge:
    """For offers that are stored in one transaction, during which nobody else can store one."""

    def __init__(self, store: Store, units: Sequence[str] | None = None) -> None:
        """Messages are many and small, so say which `units` they have between them."""
        self._store, self._units = store, units
        self._stored: dict[date, _History] = {}
        self._since: dict[str, dict[int, bytes]] = defaultdict(dict)

    def judged(self, offer: Offer) -> Schedule:
        """Its rows with their standing. One whose standing changes along its span is split."""
        rows, calendar = offer.schedule, self._store.calendar
        spans = set(zip(rows.start_ms.tolist(), rows.end_ms.tolist(), strict=True))
        days = {day for span in spans for day in calendar.days(*span)}
        if offer.is_file:  # The days beside them show whether an earlier file had more.
            days |= {day + timedelta(days=step) for day in days for step in (-1, 1)}
        found = [self._on(day, offer) for day in sorted(days)]
        has_news = any(day.has_news for day in found)
        differing = set().union(*(day.differing_versions for day in found))
        judged = _joined([day.rows(has_news, differing) for day in found])
        return judged if judged.standing.any() else rows

    def remember(self, schedule: Schedule, version: Version, packed: bytes) -> None:
        for unit in schedule.units:
            self._since[unit][version.number] = packed

    def _on(self, day: date, offer: Offer) -> "_Day":
        store, units = self._store, offer.schedule.units
        span = store.calendar.day_start(day), store.calendar.day_end(day)
        if (history := self._stored.get(day)) is None:
            log = setting_damage_aside(store, lambda: store.schedule_log(*span))
            history = _History.of(log)
            if self._units is not None:
                history = self._stored[day] = history.of_units(self._units)
        # A file is compared with the whole of earlier files.
        names = sorted({*units, *history.units}) if offer.is_file else units
        parts = [history.of_units(names)]
        if since := {n: packed for unit in units for n, packed in self._since[unit].items()}:
            log = ScheduleLog.of(batches=list(since.values())).within(*span)
            parts.append(_History.of(log).of_units(names))
        return _Day(offer, _joined(parts), *span)


class _Day:
    """One day of an offer against what is stored. Arrays are per cell that the offer covers."""

    def __init__(self, offer: Offer, history: _History, start_ms: int, end_ms: int) -> None:
        self._offer, rows = offer, offer.schedule
        rows = rows.take(rows.overlapping(start_ms, end_ms)).of_units(history.units)
        edges = (history.start_ms, history.end_ms, rows.start_ms, rows.end_ms, [start_ms, end_ms])
        edges_ms = np.unique(np.clip(np.concatenate(edges), start_ms, end_ms))
        offered = rows.cover(history.units, edges_ms).latest()
        cells = np.flatnonzero(offered >= 0)
        span = cells % (len(edges_ms) - 1)
        self._row = offered[cells]
        self._new = new = replace(
            rows.take(self._row), start_ms=edges_ms[span], end_ms=edges_ms[span + 1]
        )

        everything = history.cover(history.units, edges_ms)
        cover = everything.among(cells)
        past = history.take(cover.row)  # Per pair of a cell and a stored row.
        agrees = _same_figures(past, new.take(cover.cell))
        differing = np.append(everything.row[offered[everything.cell] < 0], cover.row[~agrees])
        self.differing_versions = set(np.unique(history.version[differing]).tolist())

        pairs = cover._replace(row=np.arange(len(past)))
        in_force, doubted = pairs.in_force(past)

        def of(column: NDArray[Any], pair: NDArray[np.intp]) -> NDArray[Any]:
            """0 or False where there is no pair."""
            return np.append(column, np.zeros(1, column.dtype))[pair]

        own, cut = past.origin == offer.origin, past.standing == Standing.maybe_cut
        restates = agrees & (past.issued_ms == new.issued_ms[cover.cell])
        restates &= past.nf_w == new.nf_w[cover.cell]
        said = of(restates, pairs.latest(own)) | of(restates, pairs.latest(own & ~cut))
        seen = pairs.latest(own & (past.sha256 == offer.sha256)) >= 0
        stands = of(agrees, in_force)
        issued, newest_ms = new.issued_ms != NOT_ISSUED, np.zeros(len(new), np.int64)
        np.maximum.at(newest_ms, cover.cell, past.issued_ms * past.counts)
        rival_ms = of(past.issued_ms, in_force)
        unordered = of(past.from_file & (past.version > offer.ordered_through), in_force)
        mends_cut = of(own & cut, in_force) & (new.standing != Standing.maybe_cut)
        fits_uncut = stands | of(agrees, uncut := pairs.latest(past.counts & ~cut)) | (uncut < 0)

        rules = (
            (in_force < 0, Standing.new),
            (seen & (offer.redelivery is Redelivery.yes), Standing.repeat),
            (issued & (new.issued_ms < newest_ms), Standing.older),
            (mends_cut & said & ~fits_uncut, Standing.maybe_newer),
            (mends_cut, Standing.new),
            (said & (stands | issued | offer.is_file), Standing.repeat),
            (stands, Standing.new),
            (issued & (new.issued_ms == rival_ms), Standing.maybe_newer),
            (issued & (rival_ms != NOT_ISSUED), Standing.new),
            (issued & (new.issued_ms < of(past.received_ms, in_force)), Standing.maybe_older),
            (issued, Standing.new),
            (seen & (offer.redelivery is Redelivery.perhaps), Standing.maybe_older),
            (unordered, Standing.maybe_newer if offer.is_file else Standing.maybe_older),
            (said, Standing.maybe_newer),
        )
        conditions, verdicts = zip(*rules, strict=True)
        self._standing = np.select(conditions, verdicts, Standing.new).astype(np.uint8)

        # What is left is new, unless it is a file that goes back to what an earlier file said.
        undecided = ~np.any(conditions, axis=0)
        self._goes_back = undecided & (pairs.latest(agrees & past.from_file) >= 0) & offer.is_file
        self.has_news = bool(((self._standing == Standing.new) & ~stands & ~self._goes_back).any())
        first_said = pairs.latest(own) < 0
        copied = agrees & past.from_file & (first_said & ~issued)[cover.cell]
        self._sources = cover.cell[copied], past.version[copied]
        gone = (
            past.from_file & ~np.isin(past.origin, list(offer.files_present))
            if copied.any()
            else copied
        )
        self._renamed = gone[copied] & ~of(gone, in_force)[cover.cell[copied]]
        self._confirms = stands & doubted

    def rows(self, has_news: bool, differing_versions: set[int]) -> Schedule:
        """Both arguments are of the whole offer."""
        new, standing = self._new, self._standing.copy()
        # Going back on purpose is all that such a file does. With other news it may be a stale one.
        standing[self._goes_back & has_news] = Standing.maybe_newer
        # An earlier file of which it has every row is this file under another name.
        cell, version = self._sources
        same_file = ~np.isin(version, list(differing_versions))
        standing[cell[same_file & self._goes_back[cell]]] = Standing.maybe_older
        renamed = self._renamed & self._goes_back[cell]
        standing[cell[same_file & (renamed | self._confirms[cell])]] = Standing.repeat
        judged = replace(new, standing=standing)
        standing[judged.counts & (new.standing == Standing.maybe_cut)] = Standing.maybe_cut

        goes_on = np.zeros(len(new) + 1, np.bool_)
        goes_on[1:-1] = (self._row[1:] == self._row[:-1]) & (standing[1:] == standing[:-1])
        goes_on[1:-1] &= new.start_ms[1:] == new.end_ms[:-1]
        return replace(judged.take(~goes_on[:-1]), end_ms=new.end_ms[~goes_on[1:]]).of_units(
            self._offer.schedule.units
        )


def _same_figures(one: Schedule, other: Schedule) -> Mask:
    same: Mask = one.nf_w + one.dispatch_w == other.nf_w + other.dispatch_w
    same &= (one.rrsc_w == other.rrsc_w) & (one.rrss_w == other.rrss_w)
    return same


def _joined(parts: Sequence[_Rows]) -> _Rows:
    """Their codes index the same names."""
    names = [field.name for field in fields(parts[0]) if field.name != "units"]
    columns: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in names}
    return replace(parts[0], **columns)
