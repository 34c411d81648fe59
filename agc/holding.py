"""Holding a command's details and table back, since its verdict is often known only at the end."""

import io
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO, Any, TextIO

# What is longer waits in a temporary file.
_IN_MEMORY_BYTES = 4_000_000


class _Spool(io.TextIOWrapper):
    """Stands in for a stream."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.file: Any = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        # Unbuffered, its `writelines` would take everything into memory first.
        super().__init__(io.BufferedWriter(self.file), stream.encoding, stream.errors, "")

    def isatty(self) -> bool:
        return self.stream.isatty()

    def pass_on(self) -> None:
        with self:
            self.flush()
            self.file.seek(0)
            shutil.copyfileobj(self.file, self.stream.buffer)
            self.stream.flush()


_details: dict[int, _Spool] = {}  # By process, since nothing would pass on those of a fork.


@contextmanager
def held_back() -> Iterator[None]:
    """The details, and then standard output, appear when the block ends."""
    _details[os.getpid()] = _Spool(sys.stderr)
    if not _is_file_apart():
        sys.stdout = _Spool(sys.stdout)
    try:
        yield
    finally:
        release()


def release() -> None:
    """From here on, everything appears as it is printed."""
    spools = [_details.pop(os.getpid(), None)]
    if isinstance(table := sys.stdout, _Spool):
        spools.append(table)
        sys.stdout = table.stream
    for spool in filter(None, spools):
        spool.pass_on()


def details() -> IO[str]:
    return _details.get(os.getpid(), sys.stderr)


def is_for_a_person() -> bool:
    """Standard output is a terminal, or is mixed with the notes and so no program reads it."""
    return sys.stdout.isatty() or _is_mixed()


def _is_mixed() -> bool:
    with suppress(OSError):
        return os.path.sameopenfile(1, 2)
    return False


def _is_file_apart() -> bool:
    """Then nobody sees the order of the two."""
    with suppress(OSError):
        return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode) and not _is_mixed()
    return False
