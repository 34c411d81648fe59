"""The monthly annex of one participant, to print and sign (TEL-11.05 8.2.5; PO-06/54 5.5)."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from connectors.tables.writing.workbook import write_workbook
from connectors.words import InputError, Message, Voice
from reserves.deadlines import month_end
from reserves.products import ROMANIA
from reserves.realised.settlement import Settlement
from reserves.workbooks import common
from reserves.workbooks.annex_figures import annex_months, gather_month
from reserves.workbooks.annex_sheets import AnnexSheets


def check_receipt(settlement: Settlement, received: date) -> None:
    if settlement.procedure is not ROMANIA:
        raise InputError(Message("reserves.receipt_unused"))
    months = {month for _, month in annex_months(settlement)}
    if len(months) > 1:
        raise InputError(Message("reserves.receipt_of_months"))
    if received <= month_end(month := months.pop()):
        raise InputError(Message("reserves.receipt_early", month=f"{month:%Y-%m}", day=received))


def write_annexes(
    settlement: Settlement, folder: Path, voice: Voice, received: date | None
) -> Iterator[Path]:
    """One workbook per participant and month. Yields each file once it is written."""
    shared = [common.fingerprint(source.path) for source in settlement.sources]
    stems = _file_stems(settlement.roster.participants)
    for participant, first_day in annex_months(settlement):
        month = gather_month(settlement, participant, first_day)
        recordings = (file for unit, file in settlement.recordings if unit in month.unit_names)
        path = folder / f"annex_{stems[participant]}_{first_day:%Y-%m}.xlsx"
        annex = AnnexSheets(settlement, month, voice, received)
        title = f"{annex.say('annex.title')}, {annex.subject}"
        with write_workbook(path, title=title, footer=annex.subject) as book:
            annex.summary(book, [*shared, *map(common.fingerprint, recordings)])
            annex.daily(book)
            annex.hourly(book)
            annex.shortfalls(book)
            annex.candidates(book)
        yield path


def _file_stems(names: Sequence[str]) -> list[str]:
    """Safe on any file system, and distinct even where it ignores case."""
    stems = [re.sub(r"[^\w-]+", "_", name)[:48] for name in names]
    uses = Counter(stem.casefold() for stem in stems)
    return [
        f"{stem}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        if uses[stem.casefold()] > 1
        else stem
        for name, stem in zip(names, stems, strict=True)
    ]
