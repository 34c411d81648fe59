"""The job `import`: each file is an import of its own. One that is refused keeps no other out."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from connectors.host.clock import system_clock
from connectors.inputs.signals import read_signals
from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.model.signals import Signals
from connectors.model.spelling import near_matches
from connectors.storage.damage import setting_damage_aside
from connectors.storage.receipts import Receipt
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import TEXT, Ask, InputError, Message, Words
from realtime.archive.contradictions import contradicting_rows
from realtime.archive.imports import check_importable, import_signals
from realtime.archive.spellings import folder_spellings
from realtime.config import Config


@dataclass(frozen=True)
class ImportRequest:
    options: ReadOptions
    source: str
    reason: str
    replacing: bool
    dry_run: bool


def import_files(
    store: Store, config: Config, paths: Sequence[Path], request: ImportRequest, scratch: Path
) -> Iterator[tuple[Path, Receipt | InputError, list[Account | Words]]]:
    """Each file's receipt or refusal, and its notes. A dry run's files go to `scratch`."""
    spellings = folder_spellings(store, config, remember=not request.dry_run)
    options = config.remembering(request.options, spellings).usually_in(config.timezone)
    for path, reading in _read_ahead(paths, options):
        notes: list[Account | Words] = []
        try:
            rows, account = reading.result()
            options.refuse_unused([account])
            notes.append(account)
            check_importable(store, config, rows, str(path), system_clock())
            warnings = [] if request.replacing else _contradictions(store, rows, request.source)
            receipt, is_new = import_signals(
                *(store, rows, request.source, path.name, system_clock),
                reason=request.reason,
                replacing=config.rules if request.replacing else None,
                preview_in=scratch if request.dry_run else None,
            )
        except InputError as error:
            yield path, error, notes
        else:
            yield path, receipt, [account, _stored(receipt, is_new, request.dry_run), *warnings]


def _read_ahead(
    paths: Sequence[Path], options: ReadOptions
) -> Iterator[tuple[Path, Future[tuple[Signals, Account]]]]:
    """One thread reads them in turn, so the first spelling of a name is always the same one."""
    with ThreadPoolExecutor(1) as reader:
        ahead = paths[0], reader.submit(read_signals, paths[0], options)
        for path in paths[1:]:
            this, ahead = ahead, (path, reader.submit(read_signals, path, options))
            yield this
        yield ahead


def _stored(receipt: Receipt, is_new: bool, dry_run: bool) -> Words:
    if not is_new:
        return Message("corrections.stored_already", name=receipt.name)
    if receipt.void:
        done = "corrections.would_replace" if dry_run else "corrections.replaced"
    else:
        done = "corrections.would_store" if dry_run else "corrections.stored"
    replaced = {"voided": receipt.voided_rows, "scope": receipt.scope}
    return Message(done, count=receipt.rows, number=receipt.number, **replaced)


def _contradictions(store: Store, rows: Signals, source: str) -> list[Words]:
    count = setting_damage_aside(store, lambda: contradicting_rows(store, rows, source))
    remedy = {"replace": Ask("replace"), "reason": Ask("reason", TEXT)}
    return [Message("corrections.contradicted", count=count, **remedy)] if count else []


def unscheduled(store: Store, receipts: Sequence[Receipt]) -> list[Words]:
    """A unit with no schedule where its signal ends may be a scheduled one under another name."""
    imported = {unit for receipt in receipts for unit in receipt.value_units}
    start_ms = floor_interval(receipts[0].last_ms)
    scheduled = set(store.schedule_log(start_ms, start_ms + INTERVAL_MS).schedule().units)
    return near_matches(sorted(imported - scheduled), scheduled - imported)
