"""The file's row beside a fresh calculation, and how the two stand to each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from connectors.model.errors import InputError
from connectors.model.market_time import INTERVAL_MS, Calendar, floor_interval
from connectors.storage import damage
from connectors.storage.store import EMS, Store
from realtime.archive.schedule_cautions import schedule_cautions
from realtime.config import Config
from realtime.kernel.plain import rounded
from realtime.replay.damaged_inputs import damaged_inputs_of
from realtime.replay.marks import Marks
from realtime.results.band_minimum import SOLD_FROM_1_MW_SINCE_MS, Zeroed, ZeroedTally
from realtime.results.differences import Difference
from realtime.results.doubts import DOUBTS
from realtime.results.files import ResultFiles
from realtime.results.reasons import described
from settlement.explain.calculation import Calculation, calculate
from settlement.explain.evidence import UnknownUnitError, gather, require_known
from settlement.explain.revisions import Edition, edition_of

# A revision may land between reading the file and reading the signals.
_ATTEMPTS = 3


class Notice(NamedTuple):
    label: str
    text: str
    warns: bool = True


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


def explain(
    store: Store, config: Config, unit: str, time_ms: int, now_ms: int, excuse: Notice | None = None
) -> Explanation:
    """Of the interval that holds `time_ms`. With an `excuse`, only result files are read."""
    files, start_ms = ResultFiles(store.folder), floor_interval(time_ms)
    for _ in range(_ATTEMPTS):
        current = edition_of(files, files.current(start_ms), unit)
        earlier = [edition_of(files, kept, unit) for kept in files.superseded(start_ms)]
        found = Explanation(unit, start_ms, store.calendar, now_ms, current, earlier, None, [])
        is_open = not current.exists and config.due_until(now_ms) <= start_ms
        notices = []
        if excuse:
            notices.append(excuse)
        elif start_ms < store.folder.kept_from_ms():
            _require_known(store, config, found)
            notices.append(_pruned(store))
        else:
            try:
                found = replace(found, calculation=_recompute(store, config, found, is_open))
                notices += [*_own_fault(found), *_damaged_inputs(store, found), *_outdated(found)]
                notices += _below_the_minimum(found)
            except UnknownUnitError:
                raise
            except InputError as error:
                text = f"The figures could not be checked: {error}. Run `agc verify`."
                notices.append(Notice("Not recomputed", text))
        if files.manifest(start_ms) == current.manifest:
            break
    if not excuse:
        cautions = schedule_cautions(
            store, config, lambda: now_ms, start_ms, start_ms + INTERVAL_MS
        )
        notices += [Notice("Schedule", caution.text) for caution in cautions]
    return replace(found, notices=[*_standing(store, found, is_open), *_doubts(found), *notices])


def _doubts(found: Explanation) -> Iterator[Notice]:
    flags = found.current.row["flags"].split() if found.current.row else []
    flags += found.calculation.flags if found.calculation else []
    return (Notice("May be wrong", doubt.cause) for flag, doubt in DOUBTS.items() if flag in flags)


def _below_the_minimum(found: Explanation) -> Iterator[Notice]:
    if (done := found.calculation) and "band_below_minimum" in done.flags:
        ways = done.result.ersc, done.result.ersr
        up_wh, down_wh = (
            int(rounded(e.within_reserve_mwh, 6).replace(".", "")) if e else 0 for e in ways
        )
        if up_wh + down_wh and found.start_ms >= SOLD_FROM_1_MW_SINCE_MS:
            zeroed = Zeroed(found.unit, up_wh, down_wh, done.rules.min_band_mw)
            yield from (Notice("Minimum band", text) for text in ZeroedTally([zeroed]).warnings())


def _outdated(found: Explanation) -> Iterator[Notice]:
    if (old := found.calculation) and (rules := old.rules.up_to_date) != old.rules:
        new = calculate(
            old.evidence, found.unit, found.start_ms, old.until_ms, rules, found.calendar
        )
        if new.row != old.row:
            change = Difference(found.unit, old.row, new.row).described()
            text = f"Today's rules give {change}. `agc replay --all` applies them."
            yield Notice(
                "Outdated", f"The file follows version {old.rules.version} of the rules. {text}"
            )


def _require_known(store: Store, config: Config, found: Explanation) -> None:
    if not any(edition.row for edition in (found.current, *found.earlier)):
        require_known(store, found.unit, found.start_ms, config.known_units)


def _recompute(store: Store, config: Config, found: Explanation, is_open: bool) -> Calculation:
    _require_known(store, config, found)
    manifest, unit, start_ms = found.current.manifest, found.unit, found.start_ms
    rules = manifest.rules() if manifest else config.rules
    until_ms = min(max(found.as_of_ms - start_ms, 0), INTERVAL_MS) if is_open else INTERVAL_MS
    evidence = gather(store, unit, start_ms, rules.longest_hold_ms)
    return calculate(evidence, unit, start_ms, until_ms, rules, store.calendar)


def _pruned(store: Store) -> Notice:
    first_day = store.calendar.day_of(store.folder.kept_from_ms())
    return Notice(
        "Pruned",
        f"Signals before {first_day} were deleted by `agc prune`, so the figures cannot be "
        "recomputed or drawn. Only the file's own checksum was checked.",
    )


def _own_fault(found: Explanation) -> Iterator[Notice]:
    if found.calculation and (change := found.calculation.kernels_differ):
        text = (
            "Our two calculations disagree, which is a fault in this program: please report it. "
            f"From the one that writes the files to the one shown here: {change.described()}."
        )
        yield Notice("Program fault", text)


def _damaged_inputs(store: Store, found: Explanation) -> Iterator[Notice]:
    manifest, calculation = found.current.manifest, found.calculation
    names = list(manifest.damaged_inputs) if manifest else []
    if calculation and (damaged := damage.unresolved(store)):
        record = calculation.evidence.records[EMS]
        names += damaged_inputs_of(damaged, found.start_ms, [found.unit], record, calculation.rules)
    if names:
        listed = ", ".join(f"damaged/{name}" for name in dict.fromkeys(names))
        text = f"Rows that bear on this interval may have been lost with {listed}."
        yield Notice("Damaged input", f"{text} Run `agc verify`.")


def _standing(store: Store, found: Explanation, is_open: bool) -> Iterator[Notice]:
    current, calculation = found.current, found.calculation
    if is_open:
        if found.as_of_ms <= found.start_ms:
            yield Notice("Not begun", "This interval lies ahead, and has no figures yet.", False)
        else:
            text = "There is no file yet. Any figures are those so far, and can still change."
            yield Notice("Still open", text, False)
    elif not current.has_file:
        yield _absence(found)
    elif current.fault:
        yield _edit(found)
    elif calculation and calculation.row != current.row:
        yield _disagreement(store, found, calculation)
    elif current.row is None:
        yield Notice("No row", f"{current.name} has no row for this unit. {_WHO_HAS_A_ROW}", False)
    elif calculation:
        text = (
            f"Recomputed from what is stored, with the settings in its manifest, the row is "
            f"exactly that of {current.name}, revision {current.number}."
        )
        yield Notice("Agrees", text, False)


_WHO_HAS_A_ROW = "A unit has one only with a schedule row or a signal stamped in the interval."


def _absence(found: Explanation) -> Notice:
    current, calculation = found.current, found.calculation
    if current.manifest or found.earlier:
        text = f"{current.name} was written, and is gone."
    elif calculation and calculation.row is None:
        text = f"There is no file, and nothing is stored for this unit. {_WHO_HAS_A_ROW}"
        return Notice("No row", text, False)
    else:
        text = f"The interval is over, but {current.name} is not there."
    if calculation:
        settings = "its manifest's" if current.manifest else "today's"
        text += f" What follows is computed with {settings} settings. `agc replay` writes the file."
    return Notice("Missing", text)


def _edit(found: Explanation) -> Notice:
    current, calculation = found.current, found.calculation
    if current.manifest is None:
        label = "No manifest"
        text = (
            f"{current.name} has no readable manifest, so it cannot be shown to be unedited, "
            "and today's settings stand in for its own."
        )
    else:
        label, text = "Edited", f"{current.name} was changed after it was written: {current.fault}."
    if calculation and calculation.row == current.row:
        text += " This unit's row still equals the recomputed one."
    elif calculation:
        change = Difference(found.unit, current.row, calculation.row).described()
        text += f" From the file to the recomputed row: {change}."
    return Notice(label, f"{text} Run `agc verify`.")


def _disagreement(store: Store, found: Explanation, calculation: Calculation) -> Notice:
    change = Difference(found.unit, found.current.row, calculation.row).described()
    touched = Marks(store, found.start_ms + INTERVAL_MS).touched(calculation.rules)
    reasons = touched.reasons_on(store.calendar.day_of(found.start_ms)).get(found.start_ms)
    sequel = (
        f"A revision is due ({described(reasons)}): the service or `agc replay` writes it."
        if reasons
        else "Run `agc verify`."
    )
    return Notice(
        "Differs",
        f"{found.current.name} no longer agrees with what is stored. From the file to the "
        f"recomputed row: {change}. What follows explains the recomputed row. {sequel}",
    )
