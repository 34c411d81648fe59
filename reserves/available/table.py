"""Available energy from the two files, as a row per unit, interval, product and direction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from connectors.model.market_time import INTERVAL_MS, Calendar, to_datetime
from connectors.tables.options import ReadOptions
from connectors.words import InputError, Message, Voice, Words
from reserves.arrays import Indexes, Span, within
from reserves.available.formulas import SERVICES, Energy, energies
from reserves.inputs.cells import Source
from reserves.inputs.declarations import RomanianDeclarations, Slots, read_romanian_declarations
from reserves.inputs.units import RomanianUnits, Roster, read_romanian_units
from reserves.products import Service
from reserves.results import Clock, joined_codes, labels, megawatts, schema_of

SCHEMA = schema_of(
    "unit start day interval product direction available_mw offered_mw additional_mw reason"
)

# Few enough to keep a batch's text within some tens of megabytes.
_DECLARATIONS_PER_BATCH = 16_384


@dataclass(frozen=True)
class Availability:
    roster: Roster
    units: RomanianUnits
    slots: Slots
    declared: RomanianDeclarations
    clock: Clock
    sources: Sequence[Source]

    @property
    def notes(self) -> list[Words]:
        return [note for source in self.sources for note in source.notes]

    def energies(self, rows: Indexes | slice) -> dict[Service, Energy]:
        return energies(self.units.take(self.slots.unit[rows]), self.declared.take(rows))

    def batches(self, voice: Voice) -> Iterator[pa.RecordBatch]:
        for first in range(0, len(self.slots.unit), _DECLARATIONS_PER_BATCH):
            yield self._batch(slice(first, first + _DECLARATIONS_PER_BATCH), voice)

    def warnings(self) -> list[Words]:
        first_ms, last_ms = int(self.slots.start_ms.min()), int(self.slots.start_ms.max())
        expected = (last_ms - first_ms) // INTERVAL_MS + 1
        missing = expected - np.bincount(self.slots.unit, minlength=len(self.roster.units))
        if not missing.any():
            return self.notes
        span = {"start": to_datetime(first_ms), "end": to_datetime(last_ms + INTERVAL_MS)}
        most = self.roster.units[missing.argmax()]
        return [*self.notes, Message("reserves.undeclared", **span, count=missing.sum(), unit=most)]

    def _batch(self, rows: slice, voice: Voice) -> pa.RecordBatch:
        slots, by_service = self.slots.take(rows), self.energies(rows)
        found = [by_service[service] for service in SERVICES]
        slot, service = np.divmod(np.arange(len(slots.unit) * len(SERVICES)), len(SERVICES))
        reason_codes, reason_texts = joined_codes(explain(energy, voice) for energy in found)
        figures_w = zip(*(energy.figures_w for energy in found), strict=True)
        low, high = slots.unit[0], slots.unit[-1]
        columns = [
            labels(slots.unit[slot] - low, self.roster.units[low : high + 1]),
            *self.clock.columns(slots.start_ms, slot),
            labels(service, [s.product for s in SERVICES]),
            labels(service, [s.direction for s in SERVICES]),
            *(megawatts(np.stack(figure_w, axis=-1).ravel()) for figure_w in figures_w),
            labels(reason_codes.T.ravel(), reason_texts),
        ]
        return pa.record_batch(columns, schema=SCHEMA)


def read_availability(
    units: Path, declarations: Path, options: ReadOptions, span: Span
) -> Availability:
    calendar = Calendar.named(options.timezone)
    roster, limits, of_units = read_romanian_units(units, options)
    slots, declared, of_declarations = read_romanian_declarations(
        declarations, roster, limits, options
    )
    clock = Clock(calendar, slots.start_ms)
    if span != (None, None):
        wanted = within(slots.start_ms, span)
        if not wanted.any():
            first_day = calendar.day_of(span[0] or 0)
            raise InputError(Message("reserves.no_declaration", day=first_day), declarations)
        slots, declared = slots.take(wanted), declared.take(wanted)
    return Availability(roster, limits, slots, declared, clock, (of_units, of_declarations))


def explain(energy: Energy, voice: Voice) -> tuple[Indexes, list[str]]:
    """One text for the available and the offered figure: a code per row, and what each says."""
    available, offered = energy.available.texts(voice), energy.offered.texts(voice)
    above = energy.offered.power_w > energy.available.power_w
    shape = len(available), len(offered), 2
    combined = np.ravel_multi_index((energy.available.code, energy.offered.code, above), shape)
    occurs = np.bincount(combined) > 0
    texts = []
    for first, second, is_above in np.transpose(np.unravel_index(np.flatnonzero(occurs), shape)):
        text: Words = available[first]
        if text != offered[second]:
            text = Message("reserves.two_reasons", available=text, offered=offered[second])
        texts.append(voice(Message("reserves.above_available", reason=text) if is_above else text))
    return (np.cumsum(occurs) - 1)[combined], texts
