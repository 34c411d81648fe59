"""What the service does by itself, for commands that must not depend on its running."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from connectors.host.clock import Clock
from connectors.storage import damage
from connectors.storage.damage import setting_damage_aside
from connectors.storage.receipts import Receipt
from connectors.storage.store import Store
from connectors.words import Words
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.archive.schedule_intake import log_passed_over
from realtime.config import Config
from realtime.replay.cluster import Cluster, revise_days
from realtime.replay.marks import Marks, mark_new_receipts, mark_of
from realtime.replay.period import closed_until
from realtime.replay.revise import DayRequest
from realtime.replay.wrong_clock import set_premature_aside
from realtime.results.publish import Publication

# Goes through the days, and may show how far it has come.
Track = Callable[[Sequence[DayRequest]], Iterator[DayRequest]]


def take_in_waiting(
    store: Store, config: Config, clock: Clock, tell: Callable[[Words], None] = log_passed_over
) -> list[Words]:
    """Store new schedule files and mark new imports. Returns why any file was refused.

    `tell` gets a line for each file with rows that were passed over.
    """
    store.upgrade()
    if not store.folder.in_service():
        set_premature_aside(store, config, clock())
    damage.relearn_schedule_digests(store)
    inbox = ScheduleInbox.of(store, config, clock, remember=True)
    inbox.tell = tell
    inbox.take_all(beside_service=True)
    mark_new_receipts(store, config.rules)
    return list(inbox.refused.values())


def revise_now(
    store: Store, config: Config, clock: Clock, cluster: Cluster | None = None, track: Track = iter
) -> Iterator[Publication]:
    """Every marked interval, once."""
    marks = Marks(store, closed_until(store, config, clock()))
    touched = setting_damage_aside(store, lambda: marks.touched(config.rules))
    requests = [DayRequest(*found, config.rules) for found in touched.days()]
    for _, outcomes in zip(
        track(requests), revise_days(store, requests, clock, cluster), strict=True
    ):
        marks.keep_held(outcomes)
        yield from outcomes
    marks.settle_unless_in_service()


def preview(
    store: Store, config: Config, receipts: Sequence[Receipt], clock: Clock
) -> Iterator[Publication]:
    """What the receipts would change. From here on, this `store` reads as if they were there."""
    store.previewed_receipts, rules = list(receipts), config.rules
    previewed = (mark_of(receipt, rules) for receipt in receipts)
    marks = Marks.only(store, previewed, closed_until(store, config, clock()))
    requests = (DayRequest(*found, rules, dry_run=True) for found in marks.touched(rules).days())
    return chain.from_iterable(revise_days(store, requests, clock))
