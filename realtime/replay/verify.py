"""`agc verify`: files against their hashes, and results against a fresh calculation."""

from collections.abc import Iterator
from datetime import date
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

from connectors.storage import damage, durable
from connectors.storage.damage import setting_damage_aside
from connectors.storage.day_files import IMPORT, DamagedFileError, DayFile
from connectors.storage.journal import DamagedJournalError
from connectors.storage.receipts import receipt_names, receipt_path
from connectors.storage.store import Store
from connectors.words import InputError, Joined, Message, Words
from realtime.config import Config
from realtime.kernel.rules import RULES_VERSION, Rules
from realtime.replay.marks import Marks
from realtime.replay.period import Period
from realtime.replay.revise import compute_each
from realtime.replay.wrong_clock import premature_starts
from realtime.results.acceptances import acceptances_of
from realtime.results.differences import differences
from realtime.results.files import ResultFiles
from realtime.results.manifest import Manifest, Predecessor, sha256
from realtime.results.publish import Computed
from realtime.results.reader import Fault, Revision

OUTDATED = "outdated"


class FileProblem(NamedTuple):
    path: Path
    # edited, missing, differs, damaged, stray, premature; or outdated, which is no fault.
    problem: str
    detail: Words


def journal_findings(store: Store) -> list[FileProblem]:
    try:
        with store.journal.transaction() as journal:
            journal.check()
    except DamagedJournalError as error:
        detail = Message("results.verify.journal", cause=error.cause)
        return [FileProblem(store.journal.path, "damaged", detail)]
    return []


def damage_findings(store: Store, until_ms: int) -> Iterator[FileProblem]:
    """Earlier damage too: a state that was lost with it may still stand."""
    for path, cause in acceptances_of(store.folder).unreadable.items():
        yield FileProblem(path, "damaged", Message("accept.damaged", cause=cause))
    for found in damage.unresolved(store, damage.note_lost_imports(store)):
        if found.first_ms >= until_ms:
            continue
        if found.bad_receipt:
            yield FileProblem(found.bad_receipt, "damaged", Message("results.verify.bad_receipt"))
        elif lost := found.lost_import:
            detail = Message("results.verify.lost_import", file=lost.file)
            yield FileProblem(receipt_path(store.folder, lost), "missing", detail)
        else:
            detail = Message("results.verify.set_aside")
            yield FileProblem(store.folder.damaged / found.name, "damaged", detail)


def premature_findings(store: Store, config: Config, now_ms: int) -> Iterator[FileProblem]:
    detail = Message("results.verify.premature")
    for start_ms in premature_starts(store, config, now_ms):
        yield FileProblem(ResultFiles(store.folder).path(start_ms), "premature", detail)


class Verifier:
    def __init__(self, store: Store, period: Period, rules: Rules) -> None:
        self._store, self._period, self._rules = store, period, rules
        self._files = ResultFiles(store.folder)
        self._kept_from_ms = store.folder.kept_from_ms()
        self._import_numbers = {int(name[:6]) for name in receipt_names(store.folder)}
        self.recomputed = self.hashed_only = 0
        self._left_in_place: set[Path] = set()

    def check_day(self, day: date) -> list[FileProblem]:
        findings = list(self._check_archive(day))
        starts = self._period.starts_on(day, self._store.calendar)
        # Under this lock no revision is written between our reading a file and recomputing it.
        with self._store.folder.lock(f"recompute-{day}"):
            rules, recorded = {}, {}
            for start_ms in starts:
                current = self._files.current(start_ms)
                findings += self._check_revisions(start_ms, current)
                if start_ms < self._kept_from_ms:
                    self.hashed_only += current.manifest is not None
                    continue
                try:
                    rules[start_ms] = current.manifest.rules() if current.manifest else self._rules
                    recorded[start_ms] = current.manifest.sha256 if current.manifest else None
                except InputError as error:
                    manifest_path = current.path.with_suffix(".json")
                    findings.append(FileProblem(manifest_path, "edited", error.problem))
            with_file = {start_ms for start_ms, digest in recorded.items() if digest}

            def compare() -> list[FileProblem]:
                def differing(by: dict[int, Rules]) -> Iterator[Computed]:
                    computed = compute_each(self._store, by, with_file)
                    return (c for c in computed if sha256(c.content) != recorded[c.start_ms])

                found: list[FileProblem] = []
                by_newer_rules = {}
                for computed in differing({start: r.up_to_date for start, r in rules.items()}):
                    if rules[computed.start_ms].version < RULES_VERSION:
                        by_newer_rules[computed.start_ms] = list(self._outdated(computed))
                    else:
                        found += self._difference(computed, day)
                # Only one that its own rules still give is sound.
                for computed in differing({start: rules[start] for start in by_newer_rules}):
                    by_newer_rules[computed.start_ms] = list(self._difference(computed, day))
                return [*found, *chain.from_iterable(by_newer_rules.values())]

            try:
                findings += setting_damage_aside(self._store, compare)
                self.recomputed += len(with_file)
            except DamagedFileError as error:
                findings += self._damaged(error)
        return sorted(findings, key=lambda found: (found.path, found.problem))

    def _check_archive(self, day: date) -> Iterator[FileProblem]:
        for archive in (self._store.signal_files, self._store.schedule_files):
            with archive.steady(day):
                for name in durable.names_in(archive.folder(day)):
                    path = archive.folder(day) / name
                    file = DayFile.at(path)
                    if not file or (
                        file.series == IMPORT and file.number not in self._import_numbers
                    ):
                        yield FileProblem(path, "stray", Message("results.verify.stray"))
                        continue
                    try:
                        file.check()
                    except DamagedFileError as error:
                        yield from self._damaged(error)

    def _damaged(self, error: DamagedFileError) -> Iterator[FileProblem]:
        """One that is set aside is found there afterwards."""
        if self._store.folder.is_writable:
            damage.set_aside(self._store, error)
        elif error.path not in self._left_in_place:
            self._left_in_place.add(error.path)
            detail = Message("results.verify.left_in_place", cause=error.cause)
            yield FileProblem(error.path, "damaged", detail)

    def _check_revisions(self, start_ms: int, current: Revision) -> Iterator[FileProblem]:
        revisions = self._files.superseded(start_ms)
        if current.exists:
            yield from _check_hash(current)
        for revision, successor in pairwise([*revisions, current]):
            yield from _check_kept(revision, successor.manifest)
        kept = {revision.path for revision in revisions}
        for number in range(1, min(current.manifest.revision, 10_000) if current.manifest else 0):
            if (path := self._files.kept_at(current.path, number)) not in kept:
                yield FileProblem(
                    path, "missing", Message("results.verify.was_kept", number=number)
                )

    def _outdated(self, computed: Computed) -> Iterator[FileProblem]:
        if (current := self._files.current(computed.start_ms)).intact:
            detail = Message("results.verify.outdated", change=_change(current, computed))
            yield FileProblem(current.path, OUTDATED, detail)

    def _difference(self, computed: Computed, day: date) -> Iterator[FileProblem]:
        current = self._files.current(computed.start_ms)
        if current.manifest is None:
            if not current.exists:
                yield FileProblem(current.path, "missing", Message("results.verify.unwritten"))
            return
        if current.manifest.sha256 == sha256(computed.content):
            return
        detail = _change(current, computed)
        waiting = Marks(self._store, self._period.end_ms).touched(self._rules).reasons_on(day)
        if reasons := waiting.get(computed.start_ms):
            detail = Message("results.verify.due", change=detail, reasons=Joined(reasons))
        yield FileProblem(current.path, "differs", detail)


def _change(current: Revision, computed: Computed) -> Words:
    changes = differences(current.content, computed.content) if current.intact else []
    if not changes:
        return Message("results.verify.from_manifest")
    first, more = Joined([changes[0].unit, changes[0].described()], ": "), len(changes) - 1
    return Message("results.verify.and_more", first=first, more=more) if more else first


def _check_hash(revision: Revision) -> Iterator[FileProblem]:
    if fault := revision.fault:
        suffix = ".json" if fault in (Fault.no_manifest, Fault.bad_manifest) else ".csv"
        problem = "missing" if fault in (Fault.deleted, Fault.no_manifest) else "edited"
        yield FileProblem(revision.path.with_suffix(suffix), problem, fault.value)


def _check_kept(revision: Revision, successor: Manifest | None) -> Iterator[FileProblem]:
    """One that was found edited or deleted is kept as it was found, and its successor says so."""
    if successor is None or successor.predecessor not in (Predecessor.edited, Predecessor.deleted):
        yield from _check_hash(revision)
    elif (digest := successor.predecessor_sha256) and sha256(revision.content or b"") != digest:
        yield FileProblem(revision.path, "edited", Message("results.verify.changed_since"))
