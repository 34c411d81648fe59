"""What the two workbooks share: labels, local times, decimals, and the list of their sources."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from connectors.host.version import program_version
from connectors.model.market_time import HOUR_MS, Calendar
from connectors.model.text import Language, Text
from connectors.storage.durable import sha256_of
from connectors.tables.writing.workbook import Sheet
from reserves.arrays import Watts

PRODUCTS = {
    "secondary": Text("Secondary", "Reglaj secundar"),
    "fast": Text("Fast tertiary", "Terțiar rapid"),
    "slow": Text("Slow tertiary", "Terțiar lent"),
    "start_stop": Text("Starts and stops", "Porniri și opriri"),
    "afrr": Text("aFRR", "RRFa"),
    "mfrr": Text("mFRR", "RRFm"),
    "rr": Text("RR", "RI"),
    "fcr": Text("FCR", "RSF"),
}
DIRECTIONS = {
    "up": Text("up", "creștere"),
    "down": Text("down", "reducere"),
    "both": Text("both ways", "simetric"),
}
SUMMARY = Text("Summary", "Centralizator")
PARTICIPANT = Text("Participant", "Participant")
UNIT = Text("Unit", "Unitate")
DAY = Text("Day", "Ziua")
INTERVAL = Text("Interval", "Interval")
LOCAL_TIME = Text("Local time", "Ora locală")
REASON = Text("Reason", "Motiv")
TOTAL = Text("Total", "Total")
PROCEDURE = Text("Procedure", "Procedura")
TIME_ZONE = Text("Time zone", "Fus orar")
NOT_OFFICIAL = Text(
    "Calculated from the files listed here. This is not an official form of the TSO.",
    "Calculat din fișierele enumerate aici. Nu este un formular oficial al operatorului.",
)
_NOTES = Text("Notes", "Observații")
_SOURCES = Text("Sources (SHA-256)", "Surse (SHA-256)")
_PROGRAM = Text("Program", "Program")

Fingerprint = tuple[str, str]


def fingerprint(path: Path) -> Fingerprint:
    return path.name, sha256_of(path)


def write_notes(sheet: Sheet, notes: Sequence[Text], language: Language) -> None:
    if notes:
        sheet.skip()
        sheet.paragraph(_NOTES.of(language), bold=True)
    for note in notes:
        sheet.paragraph(f"• {note.of(language)}")


def write_sources(sheet: Sheet, sources: Sequence[Fingerprint], language: Language) -> None:
    sheet.skip()
    sheet.paragraph(_SOURCES.of(language), bold=True)
    for name, digest in sources:
        sheet.paragraph(f"{name}: {digest}")
    sheet.paragraph(f"{_PROGRAM.of(language)}: agc-integrator {program_version()}")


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
