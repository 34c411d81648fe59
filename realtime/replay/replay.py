"""`agc replay`: which intervals to recompute, and running their days side by side."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from connectors.host.clock import Clock, system_clock
from connectors.model.limits import MAX_TIME_MS
from connectors.storage import damage
from connectors.storage.damage import setting_damage_aside
from connectors.storage.journal import Mark
from connectors.storage.store import Store
from connectors.words import Words
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.archive.schedule_intake import spans_changed_by
from realtime.config import Config
from realtime.kernel.rules import Method
from realtime.replay.catch_up import take_in_waiting
from realtime.replay.cluster import Cluster, revise_days
from realtime.replay.marks import Marks
from realtime.replay.period import Period, closed_period, closed_until
from realtime.replay.revise import DayRequest
from realtime.results.files import ResultFiles
from realtime.results.publish import Publication
from realtime.results.reasons import Reason, Trigger


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    from_ms: int | None = None
    to_ms: int | None = None
    everything: bool = False
    method: Method | None = None
    dry_run: bool = False
    accept_loss: bool = False


class Replay:
    """Takes in waiting schedule files and plans the work; `run` then does it."""

    def __init__(
        self, store: Store, config: Config, options: ReplayOptions, clock: Clock = system_clock
    ) -> None:
        self._store, self._options, self._clock = store, options, clock
        self._rules = config.rules.with_method(options.method)
        previewed = []
        self.passed_over: list[Words] = []
        if options.dry_run:
            inbox = ScheduleInbox.of(store, config, clock)  # This process alone sees its files.
            inbox.tell = self.passed_over.append
            previewed = [span for rows in inbox.preview() for span in spans_changed_by(rows)]
            self.refused_schedules = list(inbox.refused.values())
        else:
            self.refused_schedules = take_in_waiting(store, config, clock, self.passed_over.append)

        until_ms = closed_until(store, config, clock())
        asked = self._asked = closed_period(store, until_ms, options.from_ms, options.to_ms)
        kept_from_ms = store.folder.kept_from_ms()
        self.skips_pruned = asked.start_ms < min(kept_from_ms, asked.end_ms)
        self.period = Period(max(asked.start_ms, kept_from_ms), asked.end_ms)
        self.days = self.period.stored_days(store)
        self._marks = Marks(store, until_ms)
        for span in previewed:
            self._marks.add(Mark(*span, Trigger.schedule))
        self._touched = setting_damage_aside(store, lambda: self._marks.touched(config.rules))

    def run(self, cluster: Cluster | None = None) -> Iterator[tuple[date, list[Publication]]]:
        """Each day's outcomes, in order. A dry run takes no cluster, which lacks its previews."""
        outcomes = revise_days(self._store, map(self._request, self.days), self._clock, cluster)
        for day, of_day in zip(self.days, outcomes, strict=True):
            self._marks.keep_held(of_day)
            yield day, of_day
        if not self._options.dry_run:
            self._finish()

    def _request(self, day: date) -> DayRequest:
        options = self._options
        starts = self.period.starts_on(day, self._store.calendar)
        present = set(ResultFiles(self._store.folder).starts(day))
        marked = self._touched.reasons_on(day)
        reasons = {}
        for start_ms in starts:
            if start_ms not in present:
                reasons[start_ms] = [Reason(Trigger.filled)]
            elif options.everything:
                reasons[start_ms] = [Reason(Trigger.replay), *marked.get(start_ms, ())]
            elif start_ms in marked:
                reasons[start_ms] = marked[start_ms]
        return DayRequest(
            day, reasons, self._rules, options.everything, options.accept_loss, options.dry_run
        )

    def _finish(self) -> None:
        options, store = self._options, self._store
        if options.accept_loss and options.everything:
            for found in damage.unresolved(store):
                if options.to_ms is None and (options.from_ms or 0) <= found.first_ms:
                    damage.accept(store, found)
        # An open end has nothing stored beyond it.
        from_ms = 0 if options.from_ms is None else self._asked.start_ms
        to_ms = MAX_TIME_MS if options.to_ms is None else self._asked.end_ms
        if from_ms < to_ms:
            self._marks.settle_unless_in_service(self._touched.outside(from_ms, to_ms))
