"""How a data folder spells each unit, so that `Porţile` and `Porțile` never become two."""

from contextlib import suppress
from functools import partial

from connectors.model.limits import MAX_TIME_MS
from connectors.model.spelling import Spellings, letters
from connectors.storage.store import Store
from connectors.words import InputError
from realtime.config import Config
from realtime.results.files import ResultFiles
from realtime.results.reader import read_results


def folder_spellings(store: Store, config: Config, *, remember: bool = False) -> Spellings:
    """With `remember`, a name that is new to the folder is recorded as it is spelt now."""
    first_met = partial(_first_met, store, _Unrecorded(store), remember)
    return Spellings(config.aliases, config.known_units, first_met)


class _Unrecorded:
    """Format 1 recorded no spellings. Its latest results and signals show them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._by_letters: dict[str, str] | None = None

    def spelling(self, name: str) -> str:
        if self._by_letters is None:
            # Later ones win, so a unit that was split in two goes on under its signals' name.
            names = [*self._of_last_result(), *self._store.journal_rows(0, MAX_TIME_MS).units]
            self._by_letters = {letters(other): other for other in names if not other.isascii()}
        return self._by_letters.get(letters(name), name)

    def _of_last_result(self) -> list[str]:
        files = ResultFiles(self._store.folder)
        starts = next(filter(None, map(files.starts, reversed(files.days()))), [])
        with suppress(InputError):
            revisions = [files.current(start_ms) for start_ms in starts[-1:]]
            rows = read_results(revisions, ("unit", "samples")).arrow.to_pylist()
            return [row["unit"] for row in sorted(rows, key=lambda row: row["samples"])]
        return []


def _first_met(store: Store, unrecorded: _Unrecorded, remember: bool, name: str) -> str:
    note = f"spelling {letters(name)}"
    # A disk that fails here fails the commit too, and that is where it is reported.
    with suppress(OSError):
        with store.journal.transaction() as journal:
            if recorded := journal.note(note):
                return str(recorded)
        name = unrecorded.spelling(name)
        if remember:
            with store.journal.transaction(write=True) as journal:
                journal.set_note(note, name := journal.note(note) or name)
    return name
