"""The file's row beside a fresh calculation, and how the two stand to each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from msgspec.structs import asdict

from connectors.model.market_time import INTERVAL_MS, Calendar, floor_interval
from connectors.storage import damage
from connectors.storage.receipts import Receipt
from connectors.storage.store import EMS, Store
from connectors.words import InputError, Joined, Message, Voice, Words, sentences
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from realtime.kernel.plain import rounded
from realtime.replay.damaged_inputs import damaged_inputs_of
from realtime.replay.marks import Marks
from realtime.results.acceptances import FIGURES, Ruling, acceptances_of, can_be_accepted
from realtime.results.band_minimum import SOLD_FROM_1_MW_SINCE_MS, Zeroed, ZeroedTally
from realtime.results.differences import Difference
from realtime.results.doubts import DOUBTS
from realtime.results.files import ResultFiles
from settlement.explain.calculation import Calculation, calculate
from settlement.explain.notation import cell
from settlement.explain.revisions import Edition, edition_of
from settlement.explain.stored_inputs import UnknownUnitError, gather, require_known

# A revision may land between reading the file and reading the signals.
_ATTEMPTS = 3
AGREES, NOT_RECOMPUTED = Message("explain.notice.agrees"), Message("explain.notice.not_recomputed")
ACCEPTED, LAPSED = Message("accept.notice"), Message("accept.notice_lapsed")
_NO_ROW, _VERIFY = Message("explain.notice.no_row"), Message("explain.run_verify")


class Notice(NamedTuple):
    label: Message
    text: Words
    warns: bool = True


class Labels(NamedTuple):
    """Those of some notices, within a sentence."""

    notices: Sequence[Notice]

    def said_by(self, voice: Voice) -> str:
        return voice(Joined(notice.label for notice in self.notices)).lower()


@dataclass(frozen=True)
class Explanation:
    unit: str
    start_ms: int
    calendar: Calendar
    as_of_ms: int
    current: Edition
    earlier: Sequence[Edition]
    calculation: Calculation | None  # None if it could not be made; a notice says why.
    notices: Sequence[Notice]
    receipts: Mapping[int, Receipt]  # By number.

    @property
    def flags(self) -> list[str]:
        """Of the file's row, then of the recomputed one."""
        in_file = self.current.row["flags"].split() if self.current.row else []
        return list(dict.fromkeys(in_file + (self.calculation.flags if self.calculation else [])))


def explain(
    store: Store, config: Config, unit: str, time_ms: int, now_ms: int, excuse: Notice | None = None
) -> Explanation:
    """Of the interval that holds `time_ms`. With an `excuse`, only result files are read."""
    files, start_ms = ResultFiles(store.folder), floor_interval(time_ms)
    for _ in range(_ATTEMPTS):
        current = edition_of(files, revision := files.current(start_ms), unit)
        earlier = [edition_of(files, kept, unit) for kept in files.superseded(start_ms)]
        receipts = {receipt.number: receipt for receipt in store.receipts()}
        found = Explanation(
            unit, start_ms, store.calendar, now_ms, current, earlier, None, [], receipts
        )
        is_open = not current.exists and config.due_until(now_ms) <= start_ms
        notices = []
        if excuse:
            notices.append(excuse)
        elif start_ms < store.folder.kept_from_ms():
            _require_known(store, config, found)
            first_day = store.calendar.day_of(store.folder.kept_from_ms())
            text = Message("explain.pruned", day=first_day)
            notices.append(Notice(Message("explain.notice.pruned"), text))
        else:
            try:
                calculation = _recompute(store, config, found, is_open)
                found = replace(found, calculation=calculation)
                notices += [*_faults(store, found, calculation), *_outdated(found, calculation)]
                notices += _below_the_minimum(found, calculation)
            except UnknownUnitError:
                raise
            except InputError as error:
                notices.append(Notice(NOT_RECOMPUTED, Message("explain.unchecked", cause=error)))
        if files.manifest(start_ms) == current.manifest:
            break
    if not excuse:
        cautions = schedule_cautions(
            store, config, lambda: now_ms, start_ms, start_ms + INTERVAL_MS
        )
        notices += [Notice(Message("explain.schedule"), caution.text) for caution in cautions]
    rulings = acceptances_of(store.folder).rulings(start_ms, revision)
    doubts = _doubts(found, [ruling for ruling in rulings if ruling.figure.unit == unit])
    return replace(found, notices=[*_standing(store, found, is_open), *doubts, *notices])


def _doubts(found: Explanation, rulings: Sequence[Ruling]) -> Iterator[Notice]:
    """Those that are open, and what a person has said of them."""
    accepted = {flag for r in rulings if r.holds for flag in r.figure.flags.split()}
    for flag, doubt in DOUBTS.items():
        if flag in found.flags and flag not in accepted:
            yield Notice(Message("explain.notice.may_be_wrong"), doubt.cause)
    is_open = not accepted and can_be_accepted(" ".join(found.flags))
    for acceptance, figure, holds in rulings:
        then = {name: cell(asdict(figure), name) for name in (*FIGURES, "flags")}
        if holds:
            yield Notice(ACCEPTED, Message("accept.stands", acceptance=acceptance.described), False)
        else:
            text = Message("accept.was_for", **then, acceptance=acceptance.described)
            yield Notice(LAPSED, text, is_open)


def _below_the_minimum(found: Explanation, done: Calculation) -> Iterator[Notice]:
    if "band_below_minimum" in done.flags and found.start_ms >= SOLD_FROM_1_MW_SINCE_MS:
        ways = done.result.ersc, done.result.ersr
        up_wh, down_wh = (
            int(rounded(e.within_reserve_mwh, 6).replace(".", "")) if e else 0 for e in ways
        )
        if up_wh + down_wh:
            zeroed = Zeroed(found.unit, up_wh, down_wh, done.rules.min_band_mw)
            for text in ZeroedTally([zeroed]).warnings():
                yield Notice(Message("explain.notice.minimum_band"), text)


def _outdated(found: Explanation, old: Calculation) -> Iterator[Notice]:
    if (rules := old.rules.up_to_date) != old.rules:
        new = calculate(old.inputs, found.unit, found.start_ms, old.until_ms, rules, found.calendar)
        if new.row != old.row:
            change = Difference(found.unit, old.row, new.row).described()
            text = Message("explain.outdated", version=old.rules.version, change=change)
            yield Notice(Message("explain.notice.outdated"), text)


def _require_known(store: Store, config: Config, found: Explanation) -> None:
    if not any(edition.row for edition in (found.current, *found.earlier)):
        require_known(store, found.unit, found.start_ms, config.known_units)


def _recompute(store: Store, config: Config, found: Explanation, is_open: bool) -> Calculation:
    _require_known(store, config, found)
    manifest, unit, start_ms = found.current.manifest, found.unit, found.start_ms
    rules = manifest.rules() if manifest else config.rules
    until_ms = min(max(found.as_of_ms - start_ms, 0), INTERVAL_MS) if is_open else INTERVAL_MS
    inputs = gather(store, unit, start_ms, rules.longest_hold_ms)
    return calculate(inputs, unit, start_ms, until_ms, rules, store.calendar)


def _faults(store: Store, found: Explanation, calculation: Calculation) -> Iterator[Notice]:
    """Of the program, and of the stored inputs."""
    if change := calculation.kernels_differ:
        text = Message("explain.kernels_differ", change=change.described())
        yield Notice(Message("explain.notice.program_fault"), text)
    names = list(found.current.manifest.damaged_inputs) if found.current.manifest else []
    if damaged := damage.unresolved(store):
        record = calculation.inputs.records[EMS]
        names += damaged_inputs_of(damaged, found.start_ms, [found.unit], record, calculation.rules)
    if names:
        listed = Joined(f"damaged/{name}" for name in dict.fromkeys(names))
        text = Message("explain.rows_lost", files=listed)
        yield Notice(Message("explain.notice.damaged_input"), text)


def _standing(store: Store, found: Explanation, is_open: bool) -> Iterator[Notice]:
    current, calculation = found.current, found.calculation
    if is_open and found.as_of_ms <= found.start_ms:
        yield Notice(Message("explain.notice.not_begun"), Message("explain.lies_ahead"), False)
    elif is_open:
        yield Notice(Message("explain.notice.still_open"), Message("explain.no_file_yet"), False)
    elif not current.has_file:
        yield _absence(found)
    elif current.fault:
        yield _edit(found)
    elif calculation and calculation.row != current.row:
        yield _disagreement(store, found, calculation)
    elif current.row is None:
        yield Notice(_NO_ROW, Message("explain.no_row", file=current.name), False)
    elif calculation:
        text = Message("explain.agrees", file=current.name, revision=current.number)
        yield Notice(AGREES, text, False)


def _absence(found: Explanation) -> Notice:
    current, calculation = found.current, found.calculation
    if current.manifest or found.earlier:
        text = Message("explain.file_gone", file=current.name)
    elif calculation and calculation.row is None:
        return Notice(_NO_ROW, Message("explain.nothing_stored"), False)
    else:
        text = Message("explain.file_never_written", file=current.name)
    settings = Message("explain.own_settings" if current.manifest else "explain.todays_settings")
    return Notice(Message("explain.notice.missing"), sentences(text, calculation and settings))


def _edit(found: Explanation) -> Notice:
    current, calculation, sequel = found.current, found.calculation, None
    if current.manifest is None:
        label = Message("explain.notice.no_manifest")
        text = Message("explain.no_manifest", file=current.name)
    else:
        label = Message("explain.notice.edited")
        text = Message("explain.edited", file=current.name, fault=current.fault)
    if calculation and calculation.row == current.row:
        sequel = Message("explain.row_still_equal")
    elif calculation:
        change = Difference(found.unit, current.row, calculation.row).described()
        sequel = Message("explain.row_changed", change=change)
    return Notice(label, sentences(text, sequel, _VERIFY))


def _disagreement(store: Store, found: Explanation, calculation: Calculation) -> Notice:
    change = Difference(found.unit, found.current.row, calculation.row).described()
    touched = Marks(store, found.start_ms + INTERVAL_MS).touched(calculation.rules)
    reasons = touched.reasons_on(store.calendar.day_of(found.start_ms)).get(found.start_ms)
    text = Message("explain.differs", file=found.current.name, change=change)
    sequel = Message("explain.revision_due", reasons=Joined(reasons)) if reasons else _VERIFY
    return Notice(Message("explain.notice.differs"), sentences(text, sequel))
