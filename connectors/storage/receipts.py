"""One receipt per import, void or replacement. Its arrival makes the whole of it count at once.

They share one series of numbers, and a void covers live rows and the imports numbered before it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import msgspec

from connectors.model.market_time import to_datetime
from connectors.storage import durable
from connectors.storage.folder import DataFolder
from connectors.words import Message, Words, some_of

Span = tuple[int, int]  # Half-open, in epoch milliseconds.

_NAME = re.compile(r"\d{6}(\.withdrawn)?\.json")


class Void(msgspec.Struct, frozen=True, omit_defaults=True):
    """By unit, when its stored values, and its stored states, do not count."""

    values: dict[str, Span]
    states: dict[str, Span]
    only_bad: bool = False  # It covers no row of good quality.
    spares_from: int = 0  # The first import of its own command.

    def spares(self, number: int) -> bool:
        return 0 < self.spares_from <= number

    @property
    def units(self) -> list[str]:
        return sorted({*self.values, *self.states})

    @property
    def span(self) -> Span:
        starts, ends = zip(*self.values.values(), *self.states.values(), strict=True)
        return min(starts), max(ends)


class Receipt(msgspec.Struct, kw_only=True, frozen=True):
    """A void alone has no `file` and no `rows`. A replacement is an import with a void."""

    number: int
    source: str
    file: str
    rows_sha256: str  # Of the rows as read, so the same rows saved another way are recognised.
    rows: int
    first_ms: int
    last_ms: int
    value_units: list[str]
    state_units: list[str]
    imported_at: datetime
    withdrawn_at: datetime | None = None
    user: str = ""
    reason: str = ""
    withdrawn_by: str = ""
    withdrawal_reason: str = ""
    voided_rows: int = 0  # When it was made.
    void: Void | None = None
    edge_rows: int = 0  # Of our own making, in its files beside `rows`.

    @property
    def name(self) -> Words:
        return Message("storage.import" if self.rows else "storage.void", number=self.number)

    @property
    def span(self) -> Span:
        """Of its rows and its void together."""
        start_ms, end_ms = self.void.span if self.void else (self.first_ms, self.last_ms + 1)
        return min(start_ms, self.first_ms), max(end_ms, self.last_ms + 1)


def scope_of(some: Sequence[Receipt]) -> Words:
    """Of their voids: each unit's span, with the units that have the same one together."""
    spans: dict[str, list[int]] = defaultdict(list)
    for void in filter(None, (receipt.void for receipt in some)):
        for unit, span in (void.states | void.values).items():
            spans[unit] += span
    alike = defaultdict(list)
    for unit, times_ms in sorted(spans.items()):
        alike[to_datetime(min(times_ms)), to_datetime(max(times_ms))].append(unit)
    return some_of(
        [
            Message("storage.scope", units=some_of(units), start=start, end=end)
            for (start, end), units in alike.items()
        ]
    )


def receipt_path(folder: DataFolder, receipt: Receipt) -> Path:
    """A withdrawal is a second file beside the first, and overrules it."""
    ending = ".withdrawn" if receipt.withdrawn_at else ""
    return folder.imports / f"{receipt.number:06d}{ending}.json"


def save_receipt(folder: DataFolder, receipt: Receipt) -> None:
    content = msgspec.json.format(msgspec.json.encode(receipt)) + b"\n"
    durable.write(receipt_path(folder, receipt), content)


def receipt_names(folder: DataFolder) -> list[str]:
    """They change whenever a receipt is added or withdrawn."""
    return list(filter(_NAME.fullmatch, durable.names_in(folder.imports)))


def receipts(folder: DataFolder) -> list[Receipt]:
    """Oldest first, withdrawn ones too. One that cannot be read is left out, as if it were lost."""
    found: dict[int, Receipt] = {}
    # By name, a withdrawal sorts after the receipt that it overrules.
    for path, read in _read_all(folder):
        if isinstance(read, Receipt):
            found[read.number] = read
        elif overruled := found.get(number_of(path)):  # Its name says all that matters.
            at = datetime.fromtimestamp(path.lstat().st_mtime, UTC)
            found[overruled.number] = msgspec.structs.replace(overruled, withdrawn_at=at)
    return list(found.values())


def unreadable_receipts(folder: DataFolder) -> dict[Path, Words]:
    """With the cause. They stay where they are, so that their numbers are never used again."""
    return {path: read for path, read in _read_all(folder) if not isinstance(read, Receipt)}


def number_of(path: Path) -> int:
    return int(path.name[:6])


def _read_all(folder: DataFolder) -> Iterator[tuple[Path, Receipt | Words]]:
    for path in map(folder.imports.joinpath, receipt_names(folder)):
        if path.is_file():
            status = path.stat()
            yield path, _read(path, (status.st_ino, status.st_size, status.st_ctime_ns))
        else:
            yield path, Message("storage.not_a_file")


@lru_cache(maxsize=65_536)
def _read(path: Path, _stamp: object) -> Receipt | Words:
    try:
        receipt = msgspec.json.decode(path.read_bytes(), type=Receipt)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        return str(error)
    is_its_own = receipt.number == number_of(path)
    return receipt if is_its_own else Message("storage.other_receipt", name=receipt.name)
