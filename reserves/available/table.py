"""Available energy from the two files, as a row per unit, interval, product and direction."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.model.errors import InputError
from connectors.model.market_time import INTERVAL_MS, Calendar, format_utc
from connectors.model.text import Language, Text
from connectors.tables.options import ReadOptions
from reserves.arrays import Indexes, Span, within
from reserves.available.formulas import SERVICES, Energy, energies
from reserves.inputs.declarations import RomanianDeclarations, Slots, read_romanian_declarations
from reserves.inputs.units import RomanianUnits, Roster, read_romanian_units
from reserves.products import Service
from reserves.results import INTERVAL_FIELDS, LABEL, Clock, joined_codes, labels, megawatts

SCHEMA = pa.schema(
    [
        ("unit", LABEL),
        *INTERVAL_FIELDS,
        ("product", LABEL),
        ("direction", LABEL),
        ("available_mw", pa.float64()),
        ("offered_mw", pa.float64()),
        ("additional_mw", pa.float64()),
        ("reason", LABEL),
    ]
)

# Few enough to keep a batch's text within some tens of megabytes.
_DECLARATIONS_PER_BATCH = 16_384

_TWO_REASONS = Text("available: {}; offered: {}", "disponibilă: {}; ofertată: {}")
_ABOVE_AVAILABLE = Text(
    "; offered is above available so additional is 0 (DN/19 7.2.3)",
    "; ofertata depășește disponibila deci suplimentara este 0 (DN/19 7.2.3)",
)


@dataclass(frozen=True)
class Availability:
    roster: Roster
    units: RomanianUnits
    slots: Slots
    declared: RomanianDeclarations
    clock: Clock
    sources: tuple[Path, ...]
    notes: list[Text]

    def energies(self, rows: Indexes | slice) -> dict[Service, Energy]:
        return energies(self.units.take(self.slots.unit[rows]), self.declared.take(rows))

    def batches(self) -> Iterator[pa.RecordBatch]:
        for first in range(0, len(self.slots.unit), _DECLARATIONS_PER_BATCH):
            yield self._batch(slice(first, first + _DECLARATIONS_PER_BATCH))

    def warnings(self) -> list[str]:
        warnings = [note.en for note in self.notes]
        first_ms, last_ms = int(self.slots.start_ms.min()), int(self.slots.start_ms.max())
        expected = (last_ms - first_ms) // INTERVAL_MS + 1
        missing = expected - np.bincount(self.slots.unit, minlength=len(self.roster.units))
        if missing.any():
            warnings.append(
                f"declarations missing from {format_utc(first_ms)} to "
                f"{format_utc(last_ms + INTERVAL_MS)}: {missing.sum()}, the most of them for "
                f"{self.roster.units[missing.argmax()]}. They have no rows in the result"
            )
        return warnings

    def _batch(self, rows: slice) -> pa.RecordBatch:
        slots, by_service = self.slots.take(rows), self.energies(rows)
        found = [by_service[service] for service in SERVICES]
        slot, service = np.divmod(np.arange(len(slots.unit) * len(SERVICES)), len(SERVICES))
        reason_codes, reason_texts = joined_codes(explain(energy, "en") for energy in found)
        low, high = slots.unit[0], slots.unit[-1]
        columns = [
            labels(slots.unit[slot] - low, self.roster.units[low : high + 1]),
            *self.clock.columns(slots.start_ms, slot),
            labels(service, [s.product for s in SERVICES]),
            labels(service, [s.direction for s in SERVICES]),
            megawatts(_interleaved([energy.available.power_w for energy in found])),
            megawatts(_interleaved([energy.offered.power_w for energy in found])),
            megawatts(_interleaved([energy.additional_w for energy in found])),
            labels(reason_codes.T.ravel(), reason_texts),
        ]
        return pa.record_batch(columns, schema=SCHEMA)


def read_availability(
    units: Path, declarations: Path, options: ReadOptions, span: Span = (None, None)
) -> Availability:
    calendar = Calendar.named(options.timezone)
    notes: list[Text] = []
    roster, limits = read_romanian_units(units, options, notes)
    slots, declared = read_romanian_declarations(declarations, roster, limits, options)
    clock = Clock(calendar, slots.start_ms)
    if span != (None, None):
        wanted = within(slots.start_ms, span)
        if not wanted.any():
            first_day = calendar.day_of(span[0] or 0)
            raise InputError(
                f"{declarations}: there is no declaration for {first_day} or the rest of the period"
            )
        slots, declared = slots.take(wanted), declared.take(wanted)
    return Availability(roster, limits, slots, declared, clock, (units, declarations), notes)


def explain(energy: Energy, language: Language) -> tuple[Indexes, list[str]]:
    """One text for the available and the offered figure: a code per row, and what each says."""
    available, offered = energy.available.texts(language), energy.offered.texts(language)
    above = energy.offered.power_w > energy.available.power_w
    combined = (
        energy.available.code.astype(np.intp) * len(offered) + energy.offered.code
    ) * 2 + above
    occurs = np.bincount(combined) > 0
    texts = []
    for code in np.flatnonzero(occurs).tolist():
        first, second = available[code // 2 // len(offered)], offered[code // 2 % len(offered)]
        text = first if first == second else _TWO_REASONS.of(language).format(first, second)
        texts.append(text + _ABOVE_AVAILABLE.of(language) if code % 2 else text)
    return (np.cumsum(occurs) - 1)[combined], texts


def _interleaved(columns: list[NDArray[Any]]) -> NDArray[Any]:
    return np.stack(columns, axis=-1).ravel()
