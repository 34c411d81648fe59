"""Keeping the archive's import files in step with the receipts. Hold the lock "imports"."""

from contextlib import suppress

from connectors.storage import durable
from connectors.storage.day_files import IMPORT
from connectors.storage.receipts import receipt_names, receipts
from connectors.storage.store import Store


def next_number(store: Store) -> int:
    """Call `tidy` before a receipt takes it: an import that was killed may have left files."""
    return max((int(name[:6]) for name in receipt_names(store.folder)), default=0) + 1


def tidy(store: Store) -> None:
    """Take out of the archive the files of imports that were withdrawn, or never finished."""
    by_number = {receipt.number: receipt for receipt in receipts(store.folder)}
    unfinished, archive = next_number(store), store.signal_files
    for day in archive.days():
        folder = archive.folder(day)
        for file in archive.all_files(day):
            receipt = by_number.get(file.number)
            if file.series != IMPORT or (receipt and not receipt.withdrawn_at):
                continue
            with durable.locked(folder):
                # Only the next number can be unfinished. Any other has lost its receipt.
                if file.number == unfinished:
                    file.path.unlink()
                elif receipt:
                    durable.move(file.path, store.folder.withdrawn / folder.name / file.path.name)
        for staged in folder.glob(f".{IMPORT}-*.tmp"):
            staged.unlink()
        with suppress(OSError):
            folder.rmdir()
