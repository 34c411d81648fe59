"""What the two workbooks share: notes, local times, decimals, and the list of their sources."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from connectors.host.version import program_version
from connectors.model.market_time import HOUR_MS, Calendar
from connectors.storage.durable import sha256_of
from connectors.tables.writing.workbook import Sheet
from connectors.words import Message, Voice, Words
from reserves.arrays import Watts

Fingerprint = tuple[str, str]


def fingerprint(path: Path) -> Fingerprint:
    return path.name, sha256_of(path)


def write_notes_and_sources(
    sheet: Sheet, notes: Sequence[Words], sources: Sequence[Fingerprint], voice: Voice
) -> None:
    if notes:
        sheet.skip()
        sheet.paragraph(voice(Message("annex.notes")), bold=True)
    for note in notes:
        sheet.paragraph(f"• {voice(note)}")
    sheet.skip()
    sheet.paragraph(voice(Message("annex.sources")), bold=True)
    for name, digest in sources:
        sheet.paragraph(f"{name}: {digest}")
    sheet.paragraph(voice(Message("annex.program", version=program_version())))


def exact_decimals(powers_w: Iterable[Watts]) -> int:
    """The fewest, from two, that hide no digit: a printed column must add up to its total."""
    divisor = np.gcd.reduce([10**4, *(np.gcd.reduce(w, axis=None, initial=0) for w in powers_w)])
    return next(decimals for decimals in range(2, 7) if divisor % 10 ** (6 - decimals) == 0)


def clock_time(calendar: Calendar, time_ms: int) -> str:
    """10:15, with the offset where the clocks go back and the time occurs twice."""
    moment = calendar.local(time_ms)
    if moment.replace(fold=1 - moment.fold).utcoffset() == moment.utcoffset():
        return f"{moment:%H:%M}"
    return f"{moment:%H:%M} UTC{f'{moment:%z}'[:3]}"


def hour_number(calendar: Calendar, hour_ms: int) -> int:
    return (hour_ms - calendar.day_start(calendar.day_of(hour_ms))) // HOUR_MS + 1
