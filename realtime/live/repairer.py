"""Recomputing marked intervals, unasked, once the marks stop coming."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.storage.archiver import Archiver
from connectors.storage.receipts import receipt_names
from connectors.storage.store import Store
from realtime.config import Config
from realtime.live.instruments import Metrics
from realtime.replay.catch_up import revise_marked
from realtime.replay.marks import Marks, mark_new_receipts
from realtime.results.files import ResultFiles
from realtime.results.publish import Outcome
from realtime.results.reasons import described

# A sender that is always late never pauses, and must not put repair off for ever.
_LONGEST_WAIT_S = 60


@dataclass
class Repairer:
    _store: Store
    _config: Config
    _archiver: Archiver
    _closing: AbstractContextManager[object]
    _clock: Clock
    _metrics: Metrics
    _checkpoint: Callable[[], None]
    _newest_mark: int | None = None
    _receipt_names: Sequence[str] = ()
    _last_tried = (0, 0)
    _first_seen = _last_change = 0.0

    def tick(self) -> None:
        self._notice_imports()
        with self._closing, self._store.journal.transaction() as journal:
            closed_until = journal.closed_until()
            newest = journal.newest_mark_id(closed_until)
        # A mark that outlasts its repair is tried again with the next mark, or the next closing.
        if (newest, closed_until) == self._last_tried:
            return
        now = time.monotonic()
        if newest != self._newest_mark:
            if self._newest_mark is None:
                self._first_seen = now
            self._newest_mark, self._last_change = newest, now
        quiet = now - self._last_change >= self._config.repair_quiet_s
        if newest is not None and (quiet or now - self._first_seen >= _LONGEST_WAIT_S):
            self.repair()
            self._newest_mark, self._last_tried = None, (newest, closed_until)

    def expect_backlog(self) -> None:
        """We have just subscribed: give the broker's queue time to begin arriving."""
        self._last_change = time.monotonic()

    def repair(self) -> None:
        store, rules = self._store, self._config.rules
        self._notice_imports()
        with self._closing:
            marks = Marks(store, store.closed_until())
        self._archiver.flush()
        files = ResultFiles(store.folder)
        outcomes = []
        for outcome in revise_marked(store, marks, rules, self._clock, self._checkpoint):
            report(outcome, files, self._metrics)
            outcomes.append(outcome)
        marks.settle(outcomes)

    def _notice_imports(self) -> None:
        if (names := receipt_names(self._store.folder)) != self._receipt_names:
            mark_new_receipts(self._store, self._config.rules)
            self._receipt_names = names


def report(outcome: Outcome, files: ResultFiles, metrics: Metrics) -> None:
    if outcome.action == "unchanged":
        return
    metrics.results.labels(outcome.action).inc()
    file = files.path(outcome.start_ms).name
    if outcome.action == "held":
        log.error("result held back: see `agc verify`", file=file, cause=outcome.detail)
    else:
        reason = described(outcome.reasons)
        log.info(f"interval {outcome.action}", file=file, revision=outcome.revision, reason=reason)
