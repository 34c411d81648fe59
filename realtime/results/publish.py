"""Deciding what a computed result does to the file that is there, and doing it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from connectors.host.clock import Clock
from connectors.host.version import program_version
from connectors.model.market_time import to_datetime
from connectors.storage.folder import FORMAT_VERSION
from connectors.storage.receipts import Receipt, receipts
from connectors.words import Message, Words
from realtime.kernel.rules import Rules
from realtime.results.acceptances import Acceptances, acceptances_of
from realtime.results.band_minimum import Zeroed
from realtime.results.differences import Difference, differences, what_is_lost
from realtime.results.doubts import doubted_units
from realtime.results.files import ResultFiles
from realtime.results.manifest import REMARKS, Manifest, Predecessor, VoidNote, sha256
from realtime.results.reader import Fault, Revision
from realtime.results.reasons import Reason, described

Action = Literal["written", "revised", "unchanged", "held"]
Accounted = Callable[[str, str], int]  # As `what_is_lost` takes it.

_PREDECESSORS = {None: Predecessor.intact, Fault.deleted: Predecessor.deleted}


class Computed(NamedTuple):
    start_ms: int
    content: bytes
    damaged_inputs: Sequence[str] = ()
    voids: Sequence[Receipt] = ()
    zeroed: Sequence[Zeroed] = ()


class Publication(NamedTuple):
    """What a computed result did to its interval's file or, in a dry run, would do."""

    start_ms: int
    reasons: Sequence[Reason]
    action: Action
    revision: int | None = None
    detail: Words = ""
    differences: Sequence[Difference] = ()  # In a dry run only: they can be millions.
    doubted: Mapping[str, list[str]] = {}  # By flag, the units of a written result that have it.
    zeroed: Sequence[Zeroed] = ()


@dataclass(frozen=True)
class Publisher:
    files: ResultFiles
    clock: Clock
    written_by: Literal["live", "replay"]
    dry_run: bool = False
    accept_loss: bool = False  # Write even a result that damaged or lost data makes poorer.

    def publish(
        self,
        computed: Computed,
        rules: Rules,
        reasons: Sequence[Reason],
        accounted: Accounted = lambda *_: -1,
    ) -> Publication:
        start_ms = computed.start_ms
        if self.dry_run:
            return self._judge(self.files.current(start_ms), computed, rules, reasons, accounted)
        with self.files.writing(start_ms) as current:
            outcome = self._judge(current, computed, rules, reasons, accounted)
            if outcome.action == "held" or (
                outcome.action == "unchanged" and not self._has_other_settings(computed, rules)
            ):
                return outcome._replace(differences=())
            manifest = self._manifest(current, computed, rules, described(reasons))
            revision = self.files.replace(current, computed.content, manifest)
        return outcome._replace(revision=revision, differences=())

    def _judge(
        self,
        current: Revision,
        computed: Computed,
        rules: Rules,
        reasons: Sequence[Reason],
        accounted: Accounted,
    ) -> Publication:
        old, manifest, subject = current.content, current.manifest, (computed.start_ms, reasons)
        revision = manifest.revision if manifest else None
        if old == computed.content and current.intact:
            return Publication(*subject, "unchanged", revision)
        changes = [] if old is None else differences(old, computed.content)
        same_as_recorded = manifest and manifest.sha256 == sha256(computed.content)
        if computed.damaged_inputs and not (self.accept_loss or same_as_recorded):
            detail = Message("results.rests_on_damage", name=computed.damaged_inputs[0])
            return Publication(*subject, "held", revision, detail, changes)
        if manifest and not self.accept_loss and (gone := self._lost_voids(manifest)):
            detail = Message("results.void_gone", number=gone[0])
            return Publication(*subject, "held", revision, detail, changes)
        # An edited file's figures are no evidence of what was stored.
        for change in changes if current.intact and not self.accept_loss else ():
            if lost := what_is_lost(change, rules.min_coverage_pct, accounted):
                return Publication(*subject, "held", revision, lost, changes)
        # A first result has no acceptance, and its closing should not wait to learn that.
        accepted = acceptances_of(self.files.folder) if current.exists else Acceptances()
        doubted = doubted_units(computed.content, partial(accepted.cover, computed.start_ms))
        remarks = doubted, computed.zeroed
        if old is None:
            # Several times as fast as `bytes.count`.
            lines = np.count_nonzero(np.frombuffer(computed.content, np.uint8) == ord("\n"))
            detail = Message("words.units", count=int(lines) - 1)
            return Publication(*subject, "written", None, detail, (), *remarks)
        detail = Message("results.units_changed", count=len(changes))
        return Publication(*subject, "revised", revision, detail, changes, *remarks)

    def _has_other_settings(self, computed: Computed, rules: Rules) -> bool:
        """Then the same figures are written again, or a later revision would use the old ones."""
        if self.files.rules_of(computed.start_ms, rules).up_to_date == rules.up_to_date:
            return False
        manifest = self.files.manifest(computed.start_ms)
        return not (computed.damaged_inputs or (manifest and self._lost_voids(manifest)))

    def _lost_voids(self, manifest: Manifest) -> list[int]:
        """Without its receipt, the rows that a void took back would count again."""
        known = receipts(self.files.folder) if manifest.voids else []
        made = {(receipt.number, receipt.imported_at) for receipt in known}
        return [void.number for void in manifest.voids if (void.number, void.made_at) not in made]

    def _manifest(
        self, current: Revision, computed: Computed, rules: Rules, reason: str
    ) -> Manifest:
        found = _PREDECESSORS.get(current.fault, Predecessor.edited)
        found = found if current.exists else Predecessor.none
        edited = current.content if found is Predecessor.edited else None
        settings = {"timezone": self.files.folder.calendar.zone.key, **msgspec.to_builtins(rules)}
        if not rules.unequal_band_chosen:
            del settings["unequal_band_chosen"]
        versions = {"format": FORMAT_VERSION, "rules": settings.pop("version")}
        return Manifest(
            file=current.path.name,
            start=to_datetime(computed.start_ms),
            revision=0,  # `replace` numbers it.
            reason=reason + REMARKS.get(found, ""),
            written_at=to_datetime(self.clock()),
            written_by=self.written_by,
            versions={"agc-integrator": program_version(), **versions},
            settings=settings,
            sha256=sha256(computed.content),
            damaged_inputs=list(computed.damaged_inputs),
            voids=[VoidNote(r.number, r.imported_at, r.user, r.reason) for r in computed.voids],
            predecessor=found,
            predecessor_sha256=None if edited is None else sha256(edited),
        )
