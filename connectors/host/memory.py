"""Keeping freed memory for reuse. What goes back to the system returns a page fault at a time."""

import os


def keep_numpy_memory() -> None:
    """glibc keeps free up to twice the largest allocation that it has seen freed.

    That allocation must be under 32 MiB: see M_MMAP_THRESHOLD in mallopt(3).
    """
    bytes(31 * 2**20)


def share_memory_with_arrow() -> None:
    """Call before Arrow loads. Its own allocator takes more, and creeps up through a long run."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
