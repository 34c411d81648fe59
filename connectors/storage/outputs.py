"""Files that a person asks a command for. None may land among those that we manage."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from connectors.model.market_time import Calendar
from connectors.storage import durable
from connectors.storage.folder import IDENTITY_FILE, DataFolder
from connectors.words import InputError, Message


def refuse_managed(path: Path, *data_folders: Path) -> None:
    """Any data folder above the path is found unasked: another instance's, or a backup, too.

    Only one that is named here is known by its parts that are links to another disk.
    """
    target = Path(os.path.realpath(path))
    above = (*path.absolute().parents, *target.parents)
    for root in (*data_folders, *(root for root in above if (root / IDENTITY_FILE).exists())):
        for part in DataFolder(root, Calendar.named()).managed_parts:
            if target.is_relative_to(os.path.realpath(part)):
                raise InputError(Message("storage.managed_place", path=path, part=part))


@contextmanager
def output_file(path: Path) -> Iterator[BinaryIO]:
    """The file appears whole when the block ends, or not at all. It replaces an earlier one."""
    refuse_managed(path)
    if path.exists() and not path.is_file():  # A pipe or a device is written to, never replaced.
        with path.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    durable.make_folder(target.parent)
    staged = durable.staging_path(target.with_name(f"{target.name}.{os.getpid()}"))
    try:
        with staged.open("wb") as file:
            yield file
        durable.sync(staged)
        durable.move(staged, target)
    finally:
        staged.unlink(missing_ok=True)
