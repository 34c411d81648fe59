"""Whether a schedule row is newer than the one in force: only new information is.

docs/formats.md lists these rules.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Mask
from connectors.model.schedules import NOT_ISSUED, Schedule, Standing
from realtime.archive.offers import History, Offer, Redelivery


class OfferedDay:
    """One day of an offer, cut into cells: spans of one unit in which no row begins or ends.

    `_new` has the offer's row for each cell. `_past` has each stored row once per cell.
    """

    def __init__(self, offer: Offer, history: History, start_ms: int, end_ms: int) -> None:
        self._offer, rows = offer, offer.schedule
        rows = rows.take(rows.overlapping(start_ms, end_ms)).of_units(history.units)
        edges = (history.start_ms, history.end_ms, rows.start_ms, rows.end_ms, [start_ms, end_ms])
        edges_ms = np.unique(np.clip(np.concatenate(edges), start_ms, end_ms))
        offered = rows.cover(history.units, edges_ms).latest()
        cells = np.flatnonzero(offered >= 0)
        span, self._row = cells % (len(edges_ms) - 1), offered[cells]
        self._new = replace(
            rows.take(self._row), start_ms=edges_ms[span], end_ms=edges_ms[span + 1]
        )

        everything = history.cover(history.units, edges_ms)
        cover = everything.among(cells)
        self._past = past = history.take(cover.row)
        self._cell, self._pairs = cover.cell, cover._replace(row=np.arange(len(past)))
        self._in_force, _ = self._pairs.in_force(past)
        self._agrees = _same_figures(past, self._new.take(self._cell))
        self._own = past.origin == offer.origin
        self._stands = _at(self._agrees, self._in_force)
        self._is_cut = self._new.standing == Standing.maybe_cut

        differing = np.append(
            everything.row[offered[everything.cell] < 0], cover.row[~self._agrees]
        )
        self.differing_versions = set(np.unique(history.version[differing]).tolist())
        conditions, verdicts = zip(*self._rules(), strict=True)
        self._standing = np.select(conditions, verdicts, Standing.new).astype(np.uint8)
        # What no rule settles is new, unless it is a file going back to what an earlier file said.
        self._goes_back = ~np.any(conditions, axis=0) & self._any(self._agrees & past.from_file)
        self._goes_back &= offer.is_file
        changes = (self._standing == Standing.new) & ~self._stands
        self.has_news = bool((changes & ~self._goes_back).any())

    def _rules(self) -> list[tuple[Mask, Standing]]:
        """For each cell, the first that applies."""
        offer, new, past, in_force = self._offer, self._new, self._past, self._in_force
        own, stands, latest = self._own, self._stands, self._pairs.latest
        cut = past.standing == Standing.maybe_cut
        restates = self._agrees & (past.issued_ms == new.issued_ms[self._cell])
        restates &= past.nf_w == new.nf_w[self._cell]
        # This file or topic said the same last time.
        said = _at(restates, latest(own)) | _at(restates, latest(own & ~cut))
        same_bytes = self._any(own & (past.sha256 == offer.sha256))
        issued, newest_ms = new.issued_ms != NOT_ISSUED, np.zeros(len(new), np.int64)
        np.maximum.at(newest_ms, self._cell, past.issued_ms * past.counts)
        rival_ms = _at(past.issued_ms, in_force)
        unordered = _at(past.from_file & (past.version > offer.ordered_through), in_force)
        mends_cut = _at(own & cut, in_force) & ~self._is_cut
        uncut = latest(past.counts & ~cut)
        was_corrected = (uncut >= 0) & ~stands & ~_at(self._agrees, uncut)
        return [
            (in_force < 0, Standing.new),
            (same_bytes & (offer.redelivery is Redelivery.yes), Standing.repeat),
            (issued & (new.issued_ms < newest_ms), Standing.older),
            (mends_cut & said & was_corrected, Standing.maybe_newer),
            (mends_cut, Standing.new),
            (said & (stands | issued | offer.is_file), Standing.repeat),
            (stands, Standing.new),
            (issued & (new.issued_ms == rival_ms), Standing.maybe_newer),
            (issued & (rival_ms != NOT_ISSUED), Standing.new),
            (issued & (new.issued_ms < _at(past.received_ms, in_force)), Standing.maybe_older),
            (issued, Standing.new),
            (same_bytes & (offer.redelivery is Redelivery.perhaps), Standing.maybe_older),
            (unordered, Standing.maybe_newer if offer.is_file else Standing.maybe_older),
            (said, Standing.maybe_newer),
        ]

    def rows(self, has_news: bool, differing_versions: set[int]) -> Schedule:
        """With their standing. Both arguments are of the whole offer."""
        new, standing = self._new, self._standing.copy()
        # A file that goes back on purpose does only that. With other news it may be a stale one.
        standing[self._goes_back & has_news] = Standing.maybe_newer
        if self._offer.is_file:
            self._pass_over_copies(standing, differing_versions)
        judged = replace(new, standing=standing)
        standing[judged.counts & self._is_cut] = Standing.maybe_cut

        goes_on = np.zeros(len(new) + 1, np.bool_)
        goes_on[1:-1] = (self._row[1:] == self._row[:-1]) & (standing[1:] == standing[:-1])
        goes_on[1:-1] &= new.start_ms[1:] == new.end_ms[:-1]
        joined = replace(judged.take(~goes_on[:-1]), end_ms=new.end_ms[~goes_on[1:]])
        return joined.of_units(self._offer.schedule.units)

    def _pass_over_copies(self, standing: NDArray[np.uint8], differing_versions: set[int]) -> None:
        """A file with every row of an earlier one is that file under another name."""
        past, first_said = self._past, ~self._any(self._own) & (self._new.issued_ms == NOT_ISSUED)
        source = past.from_file & first_said[self._cell]
        if not (source := source & ~np.isin(past.version, list(differing_versions))).any():
            return
        standing[self._any(source) & self._goes_back] = Standing.maybe_older
        # If that is gone, it was renamed. If its correction is gone too, someone may mean it.
        gone = past.from_file & ~np.isin(past.origin, list(self._offer.files_present))
        backed = self._any(_same_figures(past, past.take(self._in_force[self._cell])) & ~gone)
        mends_cut = _at(past.standing == Standing.maybe_cut, self._in_force) & ~self._is_cut
        harmless = (self._stands & ~mends_cut) | (self._goes_back & backed)
        standing[self._any(source & gone) & harmless] = Standing.repeat

    def _any(self, of_past: Mask) -> Mask:
        return self._pairs.latest(of_past) >= 0


def _at(of_past: NDArray[Any], row: NDArray[np.intp]) -> NDArray[Any]:
    """0 or False where the row is -1."""
    return np.append(of_past, np.zeros(1, of_past.dtype))[row]


def _same_figures(one: Schedule, other: Schedule) -> Mask:
    same: Mask = one.nf_w + one.dispatch_w == other.nf_w + other.dispatch_w
    same &= (one.rrsc_w == other.rrsc_w) & (one.rrss_w == other.rrss_w)
    return same
