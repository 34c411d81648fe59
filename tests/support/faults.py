"""Crashes and disk errors at the points where something becomes durable."""

import errno
import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from connectors.storage.journal import Journal
from tests.support.cli import ROOT

_PRODUCT = tuple(str(ROOT / package) for package in ("connectors", "realtime"))


class Crash(BaseException):
    """The process is gone. Nothing that it tries from here on reaches the disk."""


class Faults:
    """`choose(boundary)` returns None, "crash" or "full". A boundary is a step and its callers."""

    def __init__(self, choose):
        self.choose = choose
        self.dead = False

    def reach(self, step):
        if self.dead:
            raise Crash
        fault = self.choose((step, *_callers()))
        if fault == "crash":
            self.dead = True
            raise Crash
        if fault == "full":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    @contextmanager
    def installed(self):
        transaction = Journal.transaction

        def around(name, operation):
            def wrapped(*args, **options):
                self.reach(f"before {name}")
                operation(*args, **options)
                self.reach(f"after {name}")

            return wrapped

        @contextmanager
        def faulty_transaction(journal, *, write=False):
            with transaction(journal, write=write) as open_transaction:
                yield open_transaction
                if write:
                    self.reach("before commit")
            if write:
                self.reach("after commit")

        with ExitStack() as stack:
            stack.enter_context(mock.patch.object(Journal, "transaction", faulty_transaction))
            stack.enter_context(mock.patch("os.replace", around("rename", os.replace)))
            stack.enter_context(mock.patch("os.unlink", around("unlink", os.unlink)))
            stack.enter_context(mock.patch("os.fsync", lambda _: self.reach("fsync")))
            yield self


def _callers():
    frame, callers = sys._getframe(), []
    while frame and len(callers) < 4:
        if frame.f_code.co_filename.startswith(_PRODUCT):
            callers.append(f"{Path(frame.f_code.co_filename).stem}:{frame.f_lineno}")
        frame = frame.f_back
    return callers
