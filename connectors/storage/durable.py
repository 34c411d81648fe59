"""File operations that survive a power cut, and the locks that order them between processes."""

import fcntl
import hashlib
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path


def sync(path: Path) -> None:
    """Flush a file, or a folder's list of names."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync(folder.parent)


def staging_path(path: Path) -> Path:
    """Where a file is written before it takes its name. No glob for results or Parquet sees it."""
    return path.with_name(f".{path.name}.tmp")


def stage(contents: Mapping[Path, bytes]) -> list[Path]:
    """Write each at its staging path, and sync them."""
    staged = [staging_path(path) for path in contents]
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in staged]
        for file, content in zip(files, contents.values(), strict=True):
            file.write(content)
            file.flush()
            if sys.platform == "linux":
                # This starts the write-out, so that one wait for the disk serves all the files.
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        for file in files:
            os.fsync(file.fileno())
    return staged


def move(source: Path, target: Path) -> None:
    make_folder(target.parent)
    source.replace(target)
    sync(target.parent)
    if source.parent != target.parent:
        sync(source.parent)


def write(path: Path, content: bytes) -> None:
    """Write, fsync, rename: a reader sees the whole file or none of it."""
    make_folder(path.parent)
    move(stage({path: content})[0], path)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def names_in(folder: Path) -> list[str]:
    """Sorted, without hidden files. A folder that is not there has none."""
    try:
        return sorted(name for name in os.listdir(folder) if not name.startswith("."))  # noqa: PTH208
    except FileNotFoundError:
        return []


@contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = True) -> Iterator[None]:
    """Lock a folder or file, between threads as between processes. A dead holder's lock is freed.

    Without `wait`, raises BlockingIOError if it is taken.
    """
    descriptor = os.open(path, os.O_RDONLY)
    try:
        mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        fcntl.flock(descriptor, mode if wait else mode | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
