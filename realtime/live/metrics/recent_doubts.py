"""The units in doubt in results written lately, for any interval: a late sender spoils old ones."""

import time
from collections import defaultdict
from datetime import date
from functools import partial
from typing import NamedTuple

from realtime.results.acceptances import Acceptances, acceptances_of
from realtime.results.doubts import doubted_units
from realtime.results.files import ResultFiles

# Long enough for someone to see to it in working hours.
_RECENT_S = 86_400


class _File(NamedTuple):
    written_ns: int
    units: dict[str, list[str]]


class RecentDoubts:
    """Each file is read once per change. For one thread at a time."""

    def __init__(self, files: ResultFiles) -> None:
        self._files = files
        self._days: dict[date, tuple[int, dict[int, _File]]] = {}
        self._accepted = Acceptances()

    def read(self) -> dict[str, set[str]]:
        """By flag. An accepted doubt is none."""
        if (accepted := acceptances_of(self._files.folder)) is not self._accepted:
            self._accepted, self._days = accepted, {}
        since_ns, days = time.time_ns() - _RECENT_S * 10**9, {}
        for day in self._files.days():
            # Writing a result renames a file, which changes the time of its folder.
            changed_ns = (self._files.folder.intervals / str(day)).stat().st_mtime_ns
            if changed_ns > since_ns:
                known_ns, known = self._days.get(day, (0, {}))
                # A second change within one tick of the file system's clock would not show.
                settled = time.time_ns() - changed_ns > 2 * 10**9
                files = known if known_ns == changed_ns else self._read_day(day, known, since_ns)
                days[day] = changed_ns * settled, files
        self._days, found = days, defaultdict(set)
        for file in (file for _, files in days.values() for file in files.values()):
            for flag, units in file.units.items() if file.written_ns > since_ns else ():
                found[flag].update(units)
        return found

    def _read_day(self, day: date, known: dict[int, _File], since_ns: int) -> dict[int, _File]:
        files = {}
        for start_ms in self._files.starts(day):
            written_ns = self._files.path(start_ms).stat().st_mtime_ns
            if (file := known.get(start_ms)) and file.written_ns == written_ns:
                files[start_ms] = file
            elif written_ns > since_ns:
                content = self._files.current(start_ms).content or b""
                doubted = doubted_units(content, partial(self._accepted.cover, start_ms))
                files[start_ms] = _File(written_ns, doubted)
        return files
