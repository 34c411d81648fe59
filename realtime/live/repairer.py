"""Recomputing marked intervals, unasked, once the marks stop coming."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date

from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.storage.archiver import Archiver
from connectors.storage.damage import setting_damage_aside
from connectors.storage.receipts import receipt_names
from connectors.storage.store import Store
from realtime.config import Config
from realtime.live.instruments import Metrics
from realtime.replay.marks import Marks, Reasons, mark_new_receipts
from realtime.replay.revise import DayRequest, revise_day
from realtime.results.band_minimum import ZeroedTally
from realtime.results.files import ResultFiles
from realtime.results.publish import Publication
from realtime.results.reasons import Trigger, described

# A sender that is always late never pauses, and must not put repair off for ever.
_LONGEST_WAIT_S = 60
_TURN_S = 2  # Then it looks for newer marks.
# Nothing tells us when a lost file is back. Trying again may take this share of the time.
_RETRY_HELD_S, _RETRY_SHARE = 10, 0.05


@dataclass
class _Job:
    """The marks that were found at one time, and the days that they still touch."""

    marks: Marks
    days: dict[date, Reasons]
    is_retry: bool
    cost_s: float = 0


@dataclass
class Repairer:
    """A day at a time, the newest job first, so that a long one delays no other."""

    _store: Store
    _config: Config
    _archiver: Archiver
    _closing: AbstractContextManager[object]
    _clock: Clock
    _metrics: Metrics
    _checkpoint: Callable[[], None]
    _jobs: list[_Job] = field(default_factory=list)
    _newest_mark: int | None = None
    _receipt_names: Sequence[str] = ()
    _last_tried = (0, 0)
    _first_seen = _last_change = _retry_at = 0.0

    def tick(self) -> None:
        self._look_for_work()
        until = time.monotonic() + _TURN_S
        while self._jobs and time.monotonic() < until:
            self._revise_a_day()

    def expect_backlog(self) -> None:
        """We have just subscribed: give the broker's queue time to begin arriving."""
        self._last_change = time.monotonic()

    def _look_for_work(self) -> None:
        self._notice_imports()
        with self._closing, self._store.journal.transaction() as journal:
            closed_until, held = journal.closed_until(), journal.held_count()
            newest = journal.newest_mark_id(closed_until)
        self._metrics.held_results.set(held)
        now = time.monotonic()
        # A mark that outlasts its repair is tried again with the next mark, or the next closing.
        if newest is None or (newest, closed_until) == self._last_tried:
            if held and not self._jobs and now >= self._retry_at:
                self._add_job(is_retry=True)
            return
        if newest != self._newest_mark:
            if self._newest_mark is None:
                self._first_seen = now
            self._newest_mark, self._last_change = newest, now
        quiet = now - self._last_change >= self._config.repair_quiet_s
        if quiet or now - self._first_seen >= _LONGEST_WAIT_S:
            self._add_job(is_retry=False)
            self._newest_mark, self._last_tried = None, (newest, closed_until)

    def _add_job(self, *, is_retry: bool) -> None:
        store, in_hand = self._store, {i for job in self._jobs for i in job.marks.ids}
        self._notice_imports()
        with self._closing:
            marks = Marks(store, store.closed_until(), held=is_retry, but=in_hand)
        self._archiver.flush()
        touched = setting_damage_aside(store, lambda: marks.touched(self._config.rules))
        self._jobs.append(_Job(marks, dict(sorted(touched.days(), key=_urgency)), is_retry))

    def _revise_a_day(self) -> None:
        job, began = self._jobs[-1], time.monotonic()
        self._checkpoint()
        if day := next(reversed(job.days), None):
            files, closed_until = ResultFiles(self._store.folder), self._store.closed_until()
            # An older job's reasons are met too, and may be why a result rightly loses rows.
            reasons = {
                start_ms: sorted(
                    {r for other in self._jobs for r in other.days.get(day, {}).get(start_ms, ())},
                    key=str,
                )
                for start_ms in job.days[day]
                if start_ms < closed_until  # Our clock may have been set back since.
            }
            request = DayRequest(day, reasons, self._config.rules)
            outcomes = revise_day(self._store, request, self._clock, self._checkpoint)
            for outcome in outcomes:
                if outcome.action != "held" or outcome.start_ms not in job.marks.held_starts:
                    report(outcome, files, self._metrics)
            job.marks.keep_held(outcomes)
            del job.days[day]
        job.cost_s += time.monotonic() - began
        if not job.days:
            job.marks.settle()
            self._jobs.pop()
            if job.is_retry:
                self._retry_at = time.monotonic() + max(_RETRY_HELD_S, job.cost_s / _RETRY_SHARE)

    def _notice_imports(self) -> None:
        if (names := receipt_names(self._store.folder)) != self._receipt_names:
            mark_new_receipts(self._store, self._config.rules)
            self._receipt_names = names


def _urgency(found: tuple[date, Reasons]) -> tuple[bool, date]:
    """One schedule row can touch a year of days, so the days that have another reason go first."""
    day, reasons = found
    triggers = {reason.trigger for of_interval in reasons.values() for reason in of_interval}
    return triggers != {Trigger.schedule}, day


def report(outcome: Publication, files: ResultFiles, metrics: Metrics) -> None:
    if outcome.action == "unchanged":
        return
    metrics.results.labels(outcome.action).inc()
    file = files.path(outcome.start_ms).name
    if outcome.action == "held":
        log.error("result held back: see `agc verify`", file=file, cause=outcome.detail)
    else:
        reason = described(outcome.reasons)
        log.info(f"interval {outcome.action}", file=file, revision=outcome.revision, reason=reason)
    for warning in ZeroedTally(outcome.zeroed).warnings():
        log.warning("energy below the minimum band", file=file, detail=warning)
