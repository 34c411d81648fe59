"""What the service does by itself, for commands that must not depend on its running."""

from connectors.host.clock import Clock
from connectors.storage import damage
from connectors.storage.damage import setting_damage_aside
from connectors.storage.receipts import Receipt
from connectors.storage.store import Store
from realtime.archive.schedule_inbox import ScheduleInbox
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.replay.marks import Marks, mark_new_receipts, mark_of
from realtime.replay.period import closed_until
from realtime.replay.revise import DayRequest, revise_day
from realtime.replay.wrong_clock import set_premature_aside
from realtime.results.publish import Outcome


def take_in_waiting(store: Store, config: Config, clock: Clock) -> list[str]:
    """Store new schedule files and mark new imports. Returns why any file was refused."""
    store.upgrade()
    if not store.folder.in_service():
        set_premature_aside(store, config, clock())
    damage.relearn_schedule_digests(store)
    inbox = ScheduleInbox(
        store,
        config.schedule_options,
        config.unit_gate(folder_spellings(store, config, remember=True)),
        clock,
    )
    inbox.take_all(beside_service=True)
    mark_new_receipts(store, config.rules)
    return list(inbox.refused.values())


def revise_now(store: Store, config: Config, clock: Clock) -> list[Outcome]:
    marks = Marks(store, closed_until(store, config, clock()))
    days = setting_damage_aside(store, lambda: marks.touched(config.rules)).days()
    requests = (DayRequest(*found, config.rules) for found in days)
    outcomes = [outcome for request in requests for outcome in revise_day(store, request, clock)]
    marks.settle_unless_in_service(outcomes)
    return outcomes


def preview(store: Store, config: Config, receipt: Receipt, clock: Clock) -> list[Outcome]:
    """What the receipt would change. From here on, this `store` reads as if it were there."""
    store.previewed_receipt, rules = receipt, config.rules
    marks = Marks.only(store, mark_of(receipt, rules), closed_until(store, config, clock()))
    requests = (DayRequest(*found, rules, dry_run=True) for found in marks.touched(rules).days())
    return [outcome for request in requests for outcome in revise_day(store, request, clock)]
