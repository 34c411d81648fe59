"""`agc import FILE...`: each file is an import of its own, and the results are revised once."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from agc.commands.common import opened
from agc.commands.outcomes import revise
from agc.output import note, printable
from connectors.host.clock import system_clock
from connectors.inputs.file_lists import signal_sources
from connectors.inputs.signals import read_signals
from connectors.model.errors import InputError
from connectors.model.market_time import INTERVAL_MS, floor_interval
from connectors.model.signals import Signals
from connectors.model.spelling import near_matches
from connectors.model.wording import counted, some_of
from connectors.storage.damage import setting_damage_aside
from connectors.storage.receipts import Receipt
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words.message import Words
from realtime.archive.contradictions import contradicting_rows
from realtime.archive.imports import check_importable, import_signals
from realtime.archive.spellings import folder_spellings
from realtime.config import Config
from realtime.replay.cluster import local_processes

# For less, starting more processes takes longer than they save.
_PARALLEL_FROM_BYTES = 2_000_000


@dataclass(frozen=True)
class Importer:
    source: str
    reason: str
    replacing: bool
    dry_run: bool

    def store(
        self, store: Store, settings: Config, rows: Signals, path: Path, scratch: Path
    ) -> Receipt:
        check_importable(store, settings, rows, str(path), system_clock())
        contradictions = "" if self.replacing else _contradictions(store, rows, self.source)
        receipt, new = import_signals(
            *(store, rows, self.source, path.name, system_clock),
            reason=self.reason,
            replacing=settings.rules if self.replacing else None,
            preview_in=scratch if self.dry_run else None,
        )
        said = (
            _imported(receipt, self.dry_run)
            if new
            else f"These rows are stored already, as {receipt.name}."
        )
        note("\n".join(filter(None, [said, contradictions])))
        return receipt


def import_files(
    places: Sequence[Path], config: Path | None, importer: Importer, options: ReadOptions
) -> None:
    """A file that is refused keeps no other out."""
    paths, passed_over = signal_sources(places)
    if passed_over:
        note(f"Passed over, as they are no tables: {some_of(list(map(str, passed_over)))}.")
    is_large = sum(path.stat().st_size for path in paths if path.is_file()) > _PARALLEL_FROM_BYTES
    receipts, refused = [], []
    with ExitStack() as stack:
        cluster = (
            stack.enter_context(local_processes()) if is_large and not importer.dry_run else None
        )
        settings, store = stack.enter_context(opened(config, create=not importer.dry_run))
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        spellings = folder_spellings(store, settings, remember=not importer.dry_run)
        options = settings.remembering(options, spellings).usually_in(settings.timezone)
        for number, (path, reading) in enumerate(_read_ahead(paths, options), 1):
            if len(paths) > 1:
                note(f"File {number} of {len(paths)}:")
            try:
                rows, account = reading.result()
                options.refuse_unused([account])
                note(account)
                receipts.append(importer.store(store, settings, rows, path, scratch))
            except InputError as error:
                if len(paths) == 1:
                    raise
                note(printable(f"Not imported: {error}"))
                refused.append(str(path))
        if receipts:
            revise(store, settings, receipts, importer.dry_run, cluster)
            for text in _unscheduled(store, receipts):
                note(text)
    if refused:
        raise InputError(
            f"{len(refused)} of {len(paths)} files were not imported: {some_of(refused)}. Mend "
            "them and give the same command again, which passes over what is stored already"
        )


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


def _unscheduled(store: Store, receipts: Sequence[Receipt]) -> list[Words]:
    """A unit with no schedule where its signal ends may be a scheduled one under another name."""
    imported = {unit for receipt in receipts for unit in receipt.value_units}
    start_ms = floor_interval(receipts[0].last_ms)
    scheduled = set(store.schedule_log(start_ms, start_ms + INTERVAL_MS).schedule().units)
    return near_matches(sorted(imported - scheduled), scheduled - imported)


def _contradictions(store: Store, rows: Signals, source: str) -> str:
    count = setting_damage_aside(store, lambda: contradicting_rows(store, rows, source))
    text = (
        f"Stored rows are contradicted by {counted(count, 'row')} of this file. At the same time "
        "the stored row wins, and otherwise the two are mixed. If the file is right, import it "
        "with --replace --reason TEXT."
    )
    return text if count else ""


def _imported(receipt: Receipt, dry_run: bool) -> str:
    rows = counted(receipt.rows, "row")
    if receipt.void:
        rows += f" in place of {receipt.voided_rows} of {receipt.scope},"
    undone_by = f"`agc import --withdraw {receipt.number}` undoes it"
    return (
        f"Would store {rows.rstrip(',')}."
        if dry_run
        else f"Stored {rows} as {receipt.name}: {undone_by}."
    )
