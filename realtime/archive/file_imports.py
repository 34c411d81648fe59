"""The job `import`: each file is an import of its own. One that is refused keeps no other out,
unless they are to replace what is stored, which they do together or not at all.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from connectors.host.clock import Clock, system_clock
from connectors.inputs.signals import read_signal_days, read_signals
from connectors.model.market_time import floor_interval, to_datetime
from connectors.model.signals import Signals
from connectors.model.spelling import near_matches
from connectors.payloads.refusals import RefusalError
from connectors.storage.damage import setting_damage_aside
from connectors.storage.receipts import Receipt
from connectors.storage.store import Store
from connectors.tables.account import Account
from connectors.tables.options import ReadOptions
from connectors.words import TEXT, Ask, InputError, Message, Words, sentences, some_of
from realtime.archive.contradictions import contradicting
from realtime.archive.imports import Contents, Importer, importing, in_stored_form
from realtime.archive.short_holds import ShortHolds
from realtime.archive.spans import Outline, replacing
from realtime.archive.spellings import folder_spellings
from realtime.config import Config

# Small files are compared with what is stored this many rows at a time, not one by one.
_GROUP_ROWS = 200_000


@dataclass(frozen=True)
class ImportRequest:
    options: ReadOptions
    source: str
    reason: str
    replacing: bool
    dry_run: bool
    to_ms: int | None = None  # Where a replacement ends, if not with its rows.


@dataclass
class Imported:
    stored: list[Receipt] = field(default_factory=list)
    stored_already: list[Receipt] = field(default_factory=list)
    refused: dict[Path, InputError] = field(default_factory=dict)
    accounts: list[Account] = field(default_factory=list)
    warnings: list[Words] = field(default_factory=list)


class _File:
    """Or another folder's archive, of which only a day is in memory at a time."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self._options, self.contents = path, options, Contents()
        self.account: Account | None = None
        self.kept: Signals | None = None

    def read_ahead(self) -> "_File":
        if not self.path.is_dir():
            rows, self.account = read_signals(self.path, self._options)
            self.kept = in_stored_form(rows)
        return self

    def parts(self) -> Iterator[Signals]:
        if self.kept is not None:
            yield from filter(len, [self.kept])
            return
        for rows, account in read_signal_days(self.path, self._options):
            self.account = account
            if len(rows):
                yield in_stored_form(rows)

    def same_parts(self) -> Iterator[Signals]:
        """Those that `contents` describes. A standby's archive may have grown meanwhile."""
        again = Contents()
        for part in self.parts():
            if self.kept is None:
                again.add(part)
            yield part
        if self.kept is None and again != self.contents:
            raise InputError(Message("corrections.changed_meanwhile"), self.path)


def import_files(
    store: Store,
    config: Config,
    paths: Sequence[Path],
    request: ImportRequest,
    scratch: Path,
    clock: Clock = system_clock,
) -> Imported:
    """A dry run's files go to `scratch`."""
    preview_in = scratch if request.dry_run else None
    with importing(store, request.source, request.reason, clock, preview_in) as importer:
        job = _Job(store, config, request, importer, clock)
        (job.replace if request.replacing else job.add)(paths)
        job.made.warnings += job.short_holds.warnings()
    return job.made


class _Job:
    def __init__(
        self, store: Store, config: Config, request: ImportRequest, importer: Importer, clock: Clock
    ) -> None:
        self._store, self._config, self._request = store, config, request
        self._importer, self._clock, self.made = importer, clock, Imported()
        spellings = folder_spellings(store, config, remember=not request.dry_run)
        self._options = config.remembering(request.options, spellings).usually_in(config.timezone)
        self._contradicted, self.short_holds = Counter[str](), ShortHolds(config.rules)

    def add(self, paths: Sequence[Path]) -> None:
        group: list[_File] = []
        rows = 0
        for file, _ in self._surveyed(paths):
            group.append(file)
            if (rows := rows + file.contents.rows) >= _GROUP_ROWS or file.kept is None:
                self._add_group(group)
                group, rows = [], 0
        self._add_group(group)
        if found := +self._contradicted:
            whose = {"count": found.total(), "names": some_of(list(found))}
            remedy = {"replace": Ask("replace"), "reason": Ask("reason", TEXT)}
            self.made.warnings.append(Message("corrections.contradicted", **whose, **remedy))

    def _add_group(self, group: Sequence[_File]) -> None:
        known = self._importer.counting_already
        self._compare({f: f.kept for f in group if f.kept and not known(f.contents)})
        for file in group:
            try:
                if receipt := known(file.contents):
                    self._restore(file, receipt)
                else:
                    parts = file.same_parts() if file.kept else self._compared(file)
                    self.made.stored.append(
                        self._importer.add(file.path.name, file.contents, parts)
                    )
            except InputError as error:
                self.made.refused[file.path] = error

    def _compared(self, file: _File) -> Iterator[Signals]:
        for part in file.same_parts():
            self._compare({file: part})
            yield part

    def _compare(self, parts: dict[_File, Signals]) -> None:
        if parts:
            rows = Signals.concat(list(parts.values()))
            find = partial(contradicting, self._store, rows, self._request.source)
            firsts = np.cumsum([0, *map(len, parts.values())])[:-1]
            counts = np.add.reduceat(setting_damage_aside(self._store, find), firsts, dtype=int)
            for file, count in zip(parts, counts.tolist(), strict=True):
                self._contradicted[file.path.name] += count

    def _restore(self, file: _File, receipt: Receipt) -> None:
        was_lost = self._importer.restore(receipt, file.same_parts)
        (self.made.stored if was_lost else self.made.stored_already).append(receipt)

    def replace(self, paths: Sequence[Path]) -> None:
        """Every span is worked out against what was stored before the first file."""
        request, importer = self._request, self._importer
        files, outlines, rows = [], [], 0
        for file, outline in self._surveyed(paths):
            files.append(file)
            outlines.append(outline)
            if len(paths) > 1 and (rows := rows + file.contents.rows) > _GROUP_ROWS:
                file.kept = None
        if self.made.refused:
            return
        known = [importer.counting_already(file.contents, replacing=True) for file in files]
        if all(known) and not request.to_ms:
            for file, receipt in zip(files, filter(None, known), strict=True):
                self._restore(file, receipt)
            return
        how = request.source, self._config.rules, self._clock(), request.to_ms, importer.next_number
        plan = partial(replacing, self._store, outlines, *how)
        corrections = setting_damage_aside(self._store, plan)
        for file, correction in zip(files, corrections, strict=True):
            receipt = importer.add(file.path.name, file.contents, file.same_parts(), correction)
            self.made.stored.append(receipt)
        if units := sorted({unit for one in corrections for unit in one.unsettled}):
            problem = Message("corrections.unsettled", units=some_of(units))
            remedy = None if request.to_ms else Message("corrections.holds_longer", to=Ask("end"))
            self.made.warnings.append(sentences(problem, remedy))

    def _surveyed(self, paths: Sequence[Path]) -> Iterator[tuple[_File, Outline]]:
        """Those that are not refused."""
        for file, reading in _read_ahead([_File(path, self._options) for path in paths]):
            outline = Outline(self._config.rules)
            try:
                for part in reading.result().parts():
                    file.contents.add(part)
                    self.short_holds.add(part)
                    if self._request.replacing:
                        outline.add(part)
                self._options.refuse_unused(filter(None, [file.account]))
                self._check(file.contents, file.path)
            except InputError as error:
                self.made.refused[file.path] = error
            self.made.accounts += filter(None, [file.account])
            if file.path not in self.made.refused:
                yield file, outline

    def _check(self, contents: Contents, place: Path) -> None:
        """As a message's rows would be."""
        if not contents.rows:
            raise InputError(Message("corrections.no_rows"), place)
        gate, to_ms = self._config.unit_gate(), self._request.to_ms
        try:
            for unit in sorted(contents.units):
                gate.admit(unit)
        except RefusalError as refusal:
            raise InputError(refusal.detail, place) from None
        first, last = map(to_datetime, (contents.first_ms, contents.last_ms))
        if contents.last_ms > self._clock() + self._config.max_future_ms:
            raise InputError(Message("corrections.row_ahead", time=last), place)
        if contents.first_ms < self._store.folder.kept_from_ms():
            raise InputError(Message("corrections.row_pruned", time=first), place)
        if to_ms and contents.last_ms >= to_ms:
            raise InputError(Message("corrections.row_beyond", time=last, to=Ask("end")), place)


def _read_ahead(files: list[_File]) -> Iterator[tuple[_File, Future[_File]]]:
    """One thread reads them in turn, so the first spelling of a name is always the same one.

    It empties the list, which would otherwise keep every file's rows in memory.
    """
    files.reverse()
    with ThreadPoolExecutor(1) as reader:
        ahead = (file := files.pop()), reader.submit(file.read_ahead)
        while files:
            this, ahead = ahead, ((file := files.pop()), reader.submit(file.read_ahead))
            yield this
        yield ahead


def unscheduled(store: Store, receipts: Sequence[Receipt]) -> list[Words]:
    """A unit with no schedule where its signal ends may be a scheduled one under another name."""
    imported = {unit for receipt in receipts for unit in receipt.value_units}
    scheduled = set(store.schedule_at(floor_interval(receipts[0].last_ms)).units)
    return near_matches(sorted(imported - scheduled), scheduled - imported)
