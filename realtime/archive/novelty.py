"""Whether a schedule row counts: what was said last does, and a mere repetition says nothing.

Where it may be a repetition, or its order cannot be told, it is in doubt. See docs/formats.md.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from connectors.model.columns import Mask
from connectors.model.market_time import INTERVAL_MS
from connectors.model.schedules import ISSUED_AHEAD_MS, NOT_ISSUED, Schedule, Standing
from realtime.archive.offers import History, Offer, Redelivery


class _Repetition(NamedTuple):
    """Per cell: has this been said before?"""

    is_the_same_offer: Mask  # Renamed, saved again or redelivered.
    is_repeat: Mask
    may_be_a_copy: Mask
    is_rewritten: Mask  # An old row, in a file that was written anew.
    is_again: Mask  # Its own file or topic said it last.
    is_edited: Mask
    is_own_word: Mask  # What is in force is what this file said last.


class _Order(NamedTuple):
    """Per cell: was it said after the row in force?"""

    is_dated: Mask
    is_older: Mask
    turns_back: Mask  # An edit that has an earlier issue time than its own last.
    may_be_older: Mask
    may_be_newer: Mask


class OfferedDay:
    """One day of an offer, cut into cells: spans of one unit in which no row begins or ends.

    For each cell, `new` has the offer's row, `rival` the row in force, and `mine` the last one from
    the same file or topic. Where there is none, they have a row of zeros.
    """

    def __init__(self, offer: Offer, history: History, span: tuple[int, int], now_ms: int) -> None:
        self.offer, self._now_ms = offer, now_ms
        self.past = past = history.padded()
        rows = offer.schedule.take(offer.schedule.overlapping(*span)).padded()
        edges = [past.start_ms, past.end_ms, rows.start_ms, rows.end_ms, np.array(span)]
        edges += [rows.start_ms + INTERVAL_MS, rows.end_ms - INTERVAL_MS] if offer.guess else []
        edges_ms = np.unique(np.clip(np.concatenate(edges), *span))
        self._cover = past.cover(past.units, edges_ms)
        self.row = rows.cover(past.units, edges_ms).latest()
        unit, at = np.divmod(np.arange(len(self.row), dtype=np.int32), len(edges_ms) - 1)
        self.whole = rows.take(self.row)  # Not cut to the cell.
        self.new = replace(self.whole, unit=unit, start_ms=edges_ms[at], end_ms=edges_ms[at + 1])

        said = past.standing != Standing.kept
        self.own = said & (past.origin == offer.origin)
        self.rival, self.mine = self.last(said & past.counts), self.last(self.own)
        self.stands = _same_figures(self.new, self.rival)
        # The file had this cell last time.
        self._had = self.mine.version == past.version[self.own].max(initial=-1)
        self._had &= self.mine.sha256 == offer.last_sha256
        # Only a guess at a row's length reached here, and that is still in doubt.
        guessed = self.last(past.standing == Standing.maybe_longer)
        self.guessed = guessed.version > self.last(past.counts).version

        self._goes_back = np.zeros(len(unit), np.bool_)
        self.as_wide: set[int] | None = None
        self._judge()

    def last(self, of_past: Mask) -> History:
        return self.past.take(self._cover.latest(of_past[self._cover.row]))

    def _judge(self) -> None:
        """The rule. For each cell, the first line that applies."""
        said = self._said_before()
        order = self._order(said)
        mends_cut, undoes_correction = self._mends_cut(said)
        rule = [
            (self.rival.version == 0, Standing.new),
            (order.is_older & ~said.is_the_same_offer, Standing.older),
            (said.is_the_same_offer | (said.is_repeat & ~mends_cut), Standing.repeat),
            (order.turns_back, Standing.maybe_older),
            (undoes_correction, Standing.maybe_newer),
            (self.stands | mends_cut, Standing.new),
            (said.is_rewritten, Standing.maybe_newer),
            (said.may_be_a_copy | order.may_be_older, Standing.maybe_older),
            (order.may_be_newer, Standing.maybe_newer),
            (order.is_dated | said.is_edited, Standing.new),
        ]
        conditions, verdicts = zip(*rule, strict=True)
        self._standing = np.select(conditions, verdicts, Standing.new).astype(np.uint8)
        if self.offer.is_file:
            self._find_going_back(~np.any(conditions, axis=0))

    def _said_before(self) -> _Repetition:
        offer, past, new, mine, stands = self.offer, self.past, self.new, self.mine, self.stands
        is_file, same_bytes = offer.is_file, past.sha256 == offer.sha256
        seen = self.last(same_bytes & self.own).version > 0
        surely = (seen | is_file) & (offer.redelivery is Redelivery.yes)
        perhaps = (seen | is_file) & (offer.redelivery is Redelivery.perhaps)
        # Of a file from an earlier release, only the bytes are known.
        perhaps |= is_file & ~seen & (self.last(same_bytes).version > 0)

        uncut = self.last(self.own & (past.standing != Standing.maybe_cut))
        again = _same_row(new, mine) | _same_row(new, uncut)
        again &= ~self.guessed | bool(offer.guess)
        lost = self._had & (self.row < 0) & (mine.standing != Standing.maybe_longer)
        # A file that has lost rows was written anew. A message is a repetition only by its date.
        untouched = self._had & ~np.isin(new.unit, new.unit[lost])
        untouched = again & (untouched if is_file else new.issued_ms != NOT_ISSUED)
        is_own_word = is_file & _same_figures(mine, self.rival)
        return _Repetition(
            is_the_same_offer=surely & (stands | ~is_own_word),
            is_repeat=untouched | (stands & (again | perhaps)),
            may_be_a_copy=perhaps & ~is_own_word,
            is_rewritten=is_file & (again | surely),
            is_again=again,
            is_edited=is_file & self._had & ~again,
            is_own_word=is_own_word,
        )

    def _order(self, said: _Repetition) -> _Order:
        offer, new, rival = self.offer, self.new, self.rival
        unordered = rival.from_file & (rival.version > offer.ordered_through)
        has_issue = new.issued_ms != NOT_ISSUED
        # An issue time that an edit left as it was does not date that edit.
        dated = has_issue & ~(said.is_edited & (new.issued_ms == self.mine.issued_ms))
        older, tied, early = self._by_issue(~unordered & (offer.redelivery is Redelivery.no))
        turns_back = dated & older & said.is_own_word & said.is_edited & ~self.stands
        waited = unordered & (not offer.is_file)
        return _Order(
            is_dated=dated,
            is_older=dated & older & ~turns_back,
            turns_back=turns_back,
            may_be_older=np.where(dated, early & ~said.is_own_word, waited),
            may_be_newer=np.where(dated, tied, (has_issue & older) | unordered | said.is_again),
        )

    def _mends_cut(self, said: _Repetition) -> tuple[Mask, Mask]:
        """The rest of a file that was taken in too soon; and where that undoes a correction."""
        new, rival, cut = self.new, self.rival, Standing.maybe_cut
        mends = (rival.standing == cut) & (new.standing != cut)
        mends &= self.stands | (rival.origin == self.offer.origin)
        uncut = self.last(self.past.counts & (self.past.standing != cut))
        was_corrected = (uncut.version > 0) & ~self.stands & ~_same_figures(new, uncut)
        return mends, mends & said.is_again & was_corrected

    def _by_issue(self, in_turn: Mask) -> tuple[Mask, Mask, Mask]:
        """Issued before a row that counted; with it; or before one that has no issue time came."""
        issued_ms, now_ms, rival = self.new.issued_ms, self._now_ms, self.rival
        dated = self.last(self.past.counts & (self.past.issued_ms != NOT_ISSUED))
        # A time that is still ahead was made by a wrong clock. Two from that clock do compare.
        came_ms, dated_came_ms = (r.received_ms * (r.received_ms <= now_ms) for r in (rival, dated))
        is_ahead = dated.issued_ms > np.where(issued_ms > now_ms, now_ms + ISSUED_AHEAD_MS, now_ms)
        bar_ms = np.where(is_ahead, dated_came_ms, dated.issued_ms)
        # Whoever types the time leaves out the seconds, or their fractions.
        grain_ms = np.select([issued_ms % 60_000 == 0, issued_ms % 1000 == 0], [60_000, 1000], 1)
        until_ms = issued_ms + np.where(in_turn, grain_ms, 1)
        is_now = in_turn & (until_ms > np.maximum(came_ms, bar_ms))
        is_now &= until_ms > now_ms - ISSUED_AHEAD_MS
        early = (rival.issued_ms == NOT_ISSUED) & (until_ms <= came_ms)
        return ~is_now & (issued_ms < bar_ms), ~is_now & (issued_ms == rival.issued_ms), early

    def _find_going_back(self, unsettled: Mask) -> None:
        """To earlier figures. If the file says more, `as_wide` has the versions that cover that."""
        (cells, cell, row), past = self._cover, self.past
        agrees = _same_figures(past.take(row), self.new.take(cell))
        self._goes_back = unsettled & (self._cover.latest(agrees) >= 0)
        rest = (self.row >= 0) & ~self._goes_back & ~(self._had & _same_row(self.new, self.mine))
        if rest.any():
            versions, code = np.unique(past.version, return_inverse=True)
            pairs = np.unique((code[row] * cells + cell)[rest[cell]])
            counts = np.bincount(pairs // cells, minlength=len(versions))
            self.as_wide = set(versions[counts == rest.sum()].tolist())

    def standings(self, as_wide: set[int] | None) -> NDArray[np.uint8]:
        """A file wider than the correction that it undoes may be stale. `as_wide` spans days."""
        standing: NDArray[np.uint8] = self._standing.copy()
        if as_wide is not None:
            narrower = ~np.isin(self.rival.version, list(as_wide))
            standing[self._goes_back & narrower] = Standing.maybe_newer
        is_cut = self.new.standing == Standing.maybe_cut
        standing[is_cut & replace(self.new, standing=standing).counts] = Standing.maybe_cut
        return standing

    def rows(self, standing: NDArray[np.uint8]) -> Schedule:
        """The offer's own. One whose standing changes along its span is split."""
        offered = self.row >= 0
        new, row = replace(self.new, standing=standing).take(offered), self.row[offered]
        goes_on = np.zeros(len(new) + 1, np.bool_)
        goes_on[1:-1] = (row[1:] == row[:-1]) & (new.standing[1:] == new.standing[:-1])
        goes_on[1:-1] &= new.start_ms[1:] == new.end_ms[:-1]
        return replace(new.take(~goes_on[:-1]), end_ms=new.end_ms[~goes_on[1:]])


def _same_figures(one: Schedule, other: Schedule) -> Mask:
    same: Mask = one.nf_w + one.dispatch_w == other.nf_w + other.dispatch_w
    same &= (one.rrsc_w == other.rrsc_w) & (one.rrss_w == other.rrss_w)
    return same & (one.end_ms > 0) & (other.end_ms > 0)


def _same_row(one: Schedule, other: Schedule) -> Mask:
    same: Mask = (one.issued_ms == other.issued_ms) & (one.nf_w == other.nf_w)
    return same & _same_figures(one, other)
