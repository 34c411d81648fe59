"""What a reader of the figures must be told: missing data, candidates, and doubtful reserve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from connectors.model.fixed_point import trimmed
from connectors.model.market_time import INTERVALS_PER_HOUR, format_utc
from reserves.realised.settlement import Block, Settlement
from reserves.text import Text

_MISSING = Text(
    "declarations missing in contracted hours, which contribute nothing: {count} "
    "(first: {unit} at {start})",
    "declarații lipsă în orele contractate, care nu contribuie cu nimic: {count} "
    "(prima: {unit} la {start})",
)
_DOUBTFUL = Text(
    "{amount} MW·h of realised upward tertiary reserve rests on offered secondary energy above "
    "DD - NF, which DN/19 8.2.2 does not bound; the TSO may dispute it",
    "{amount} MW·h din rezerva terțiară realizată la creștere provine din energie secundară "
    "ofertată peste DD - NF, pe care DN/19 8.2.2 nu o limitează; OTS o poate contesta",
)
_CANDIDATES = Text(
    "candidates for did not respond ({clause}): {count}; deducted: {deducted}",
    "posibile cazuri de lipsă de răspuns ({clause}): {count}; scăzute: {deducted}",
)
_NO_INTERVAL_FILE = Text(
    "contracted intervals with no interval file, in which response is not checked: {count}",
    "intervale contractate fără fișier de interval, în care răspunsul nu este verificat: {count}",
)
_UNVOUCHED = Text(
    "interval files that no manifest shows to be unedited and from sound data: {count} "
    "(first: {name})",
    "fișiere de interval despre care niciun manifest nu arată că sunt needitate și provin din "
    "date integre: {count} (primul: {name})",
)


@dataclass
class Cautions:
    """Counted as the blocks go by, since they are never all held at once."""

    settlement: Settlement
    _missing: int = 0
    _first_missing: tuple[int, str] | None = None
    _doubtful_w: int = 0
    _candidates: int = 0
    _deducted: int = 0
    _unchecked_ms: set[int] = field(default_factory=set)

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            self._count(block)
            yield block

    def texts(self) -> list[Text]:
        """Only about the blocks watched, so fit for one participant's annex."""
        texts = list(self.settlement.notes)
        if self._first_missing:
            start_ms, unit = self._first_missing
            texts.append(
                _MISSING.filled(count=self._missing, unit=unit, start=format_utc(start_ms))
            )
        if self._doubtful_w:
            texts.append(_DOUBTFUL.filled(amount=trimmed((self._doubtful_w + 2) // 4)))
        if self._candidates:
            clause = self.settlement.procedure.non_response_clause
            counts = {"count": self._candidates, "deducted": self._deducted}
            texts.append(_CANDIDATES.filled(clause=clause, **counts))
        if self._unchecked_ms:
            texts.append(_NO_INTERVAL_FILE.filled(count=len(self._unchecked_ms)))
        if (files := self.settlement.interval_files) and files.unvouched:
            texts.append(
                _UNVOUCHED.filled(count=len(files.unvouched), name=files.unvouched[0].name)
            )
        return texts

    def warnings(self) -> list[str]:
        warnings = [*(text.en for text in self.texts()), *self.settlement.warnings]
        files = self.settlement.interval_files
        if files and (idle := len(files.candidates.unit) - self._candidates):
            warnings.append(
                f"rows flagged out_of_regulation in hours with no contract for "
                f"{self.settlement.procedure.automatic_product}, which are not listed: {idle}"
            )
        if files and files.unknown_units:
            warnings.append(
                f"units flagged out_of_regulation but not in {self.settlement.roster.path}: "
                f"{len(files.unknown_units)} (first: {files.unknown_units[0]})"
            )
        return warnings

    def _count(self, block: Block) -> None:
        under_contract = block.under_contract.repeat(INTERVALS_PER_HOUR, axis=0).T
        wanted = np.zeros(block.candidate.shape, np.bool_)
        for outcome, contracted in zip(block.outcomes.values(), under_contract, strict=True):
            wanted |= outcome.qualified & contracted
            self._doubtful_w += int(outcome.doubtful_w.sum())
        interval, unit = np.nonzero((wanted & block.portfolio.undeclared).T)
        if len(unit):
            first = (int(block.start_ms[interval[0]]), block.unit_names[unit[0]])
            self._first_missing = min(first, self._first_missing or first)
            self._missing += len(unit)
        if files := self.settlement.interval_files:
            self._candidates += int((block.candidate >= 0).sum())
            self._deducted += int(block.portfolio.did_not_respond.sum())
            self._unchecked_ms.update(np.setdiff1d(block.start_ms, files.starts_ms).tolist())
