"""One receipt per import. Its arrival makes the import's files count, all of them at once."""

from datetime import datetime
from pathlib import Path

import msgspec

from connectors.model.errors import InputError
from connectors.storage import durable
from connectors.storage.folder import DataFolder


class Receipt(msgspec.Struct, kw_only=True):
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


def _name(number: int, withdrawn: bool) -> str:
    return f"{number:06d}{'.withdrawn' if withdrawn else ''}.json"


def receipt_path(folder: DataFolder, receipt: Receipt) -> Path:
    """A withdrawal is a second file beside the first, and overrules it."""
    return folder.imports / _name(receipt.number, receipt.withdrawn_at is not None)


def save_receipt(folder: DataFolder, receipt: Receipt) -> None:
    content = msgspec.json.format(msgspec.json.encode(receipt)) + b"\n"
    durable.write(receipt_path(folder, receipt), content)


def active_import_numbers(folder: DataFolder) -> frozenset[int]:
    names = set(durable.names_in(folder.imports))
    numbers = {int(name[:6]) for name in names if name[:6].isdecimal()}
    return frozenset(n for n in numbers if _name(n, False) in names and _name(n, True) not in names)


def receipts(folder: DataFolder) -> list[Receipt]:
    """Oldest first, withdrawn ones too."""
    # By name, a withdrawal sorts after the receipt that it overrules.
    names = (name for name in durable.names_in(folder.imports) if name.endswith(".json"))
    read = (_read(folder.imports / name) for name in names)
    return list({receipt.number: receipt for receipt in read}.values())


def _read(path: Path) -> Receipt:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Receipt)
    except msgspec.MsgspecError as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a backup") from None
