"""Deciding what a computed result does to the file that is there, and doing it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from connectors.host.clock import Clock
from connectors.host.version import program_version
from connectors.model.errors import InputError
from connectors.model.market_time import to_datetime
from connectors.storage.folder import FORMAT_VERSION
from realtime.kernel.rules import Rules
from realtime.replay.compute import Computed
from realtime.results.differences import Difference, differences, what_is_lost
from realtime.results.files import Manifest, ResultFiles, Revision, sha256

Action = Literal["written", "revised", "unchanged", "held"]
FLAWED_PREDECESSOR = "the file had been"


class Outcome(NamedTuple):
    start_ms: int
    action: Action
    revision: int | None = None
    detail: str = ""
    differences: Sequence[Difference] = ()  # In a dry run only: they can be millions.


@dataclass(frozen=True)
class Publisher:
    files: ResultFiles
    clock: Clock
    written_by: Literal["live", "replay"]
    dry_run: bool = False

    def publish(
        self,
        computed: Computed,
        rules: Rules,
        reason: str,
        *,
        despite_damage: bool = False,
        despite_loss: bool = False,
    ) -> Outcome:
        start_ms = computed.start_ms
        if self.dry_run:
            current = self.files.current(start_ms)
            return _judge(current, computed, rules, despite_damage, despite_loss)
        with self.files.writing(start_ms) as current:
            outcome = _judge(current, computed, rules, despite_damage, despite_loss)
            if outcome.action in ("unchanged", "held"):
                return outcome._replace(differences=())
            manifest = self._manifest(current, computed, rules, reason)
            revision = self.files.replace(current, computed.content, manifest)
        return outcome._replace(revision=revision, differences=())

    def _manifest(
        self, current: Revision, computed: Computed, rules: Rules, reason: str
    ) -> Manifest:
        if not current.intact and (
            current.content is not None or current.path.with_suffix(".json").exists()
        ):
            flaw = "deleted" if current.content is None else "edited, or its manifest lost"
            reason += f"; {FLAWED_PREDECESSOR} {flaw}"
        return Manifest(
            file=current.path.name,
            start=to_datetime(computed.start_ms),
            revision=0,  # `replace` numbers it.
            reason=reason,
            written_at=to_datetime(self.clock()),
            written_by=self.written_by,
            versions={"agc-integrator": program_version(), "format": FORMAT_VERSION},
            settings={
                "timezone": self.files.folder.calendar.zone.key,
                **msgspec.to_builtins(rules),
            },
            sha256=sha256(computed.content),
            damaged_inputs=list(computed.damaged_inputs),
        )


def _judge(
    current: Revision, computed: Computed, rules: Rules, despite_damage: bool, despite_loss: bool
) -> Outcome:
    start_ms, old = computed.start_ms, current.content
    revision = current.manifest.revision if current.manifest else None
    intact = current.intact
    if old == computed.content and intact:
        return Outcome(start_ms, "unchanged", revision)
    changes = [] if old is None else differences(old, computed.content)
    same_as_recorded = current.manifest and current.manifest.sha256 == sha256(computed.content)
    if computed.damaged_inputs and not (despite_damage or same_as_recorded):
        detail = f"it may depend on damaged/{computed.damaged_inputs[0]}"
        return Outcome(start_ms, "held", revision, detail, changes)
    # An edited file's figures are no evidence of what was stored.
    for change in changes if intact and not despite_loss else ():
        if lost := what_is_lost(change, rules.min_coverage_pct):
            return Outcome(start_ms, "held", revision, f"{change.unit} would lose {lost}", changes)
    if old is None:
        # Several times as fast as `bytes.count`.
        lines = np.count_nonzero(np.frombuffer(computed.content, np.uint8) == ord("\n"))
        return Outcome(start_ms, "written", None, _units(int(lines) - 1))
    return Outcome(start_ms, "revised", revision, f"{_units(len(changes))} changed", changes)


def _units(count: int) -> str:
    return f"{count} unit{'' if count == 1 else 's'}"


def recorded_rules(manifest: Manifest) -> Rules:
    settings = {key: value for key, value in manifest.settings.items() if key != "timezone"}
    try:
        return msgspec.convert(settings, Rules)
    except msgspec.ValidationError as error:
        raise InputError(f"the manifest of {manifest.file} has bad settings: {error}") from None
