"""How a data folder spells each unit, so that `Porţile` and `Porțile` never become two."""

from contextlib import suppress
from functools import cache

from connectors.model.limits import MAX_TIME_MS
from connectors.model.spelling import Spellings, letters
from connectors.storage.store import Store
from connectors.words import InputError
from realtime.config import Config
from realtime.results.files import ResultFiles
from realtime.results.reader import read_results


def folder_spellings(store: Store, config: Config, *, remember: bool = False) -> Spellings:
    """With `remember`, a name that is new to the folder is recorded as it is spelt now."""
    unrecorded = cache(lambda: _unrecorded(store))

    def first_met(name: str) -> str:
        note = f"spelling {letters(name)}"
        # A disk that fails here fails the commit too, and that is where it is reported.
        with suppress(OSError):
            with store.journal.transaction() as journal:
                if recorded := journal.note(note):
                    return str(recorded)
            name = unrecorded().get(letters(name), name)
            if remember:
                with store.journal.transaction(write=True) as journal:
                    journal.set_note(note, name := journal.note(note) or name)
        return name

    return Spellings(config.aliases, config.known_units, first_met)


def _unrecorded(store: Store) -> dict[str, str]:
    """Format 1 recorded no spellings. Its latest results and signals show them, here by letters."""
    files, names = ResultFiles(store.folder), []
    starts = next(filter(None, map(files.starts, reversed(files.days()))), [])
    with suppress(InputError):
        revisions = [files.current(start_ms) for start_ms in starts[-1:]]
        rows = read_results(revisions, ("unit", "samples")).arrow.to_pylist()
        names = [row["unit"] for row in sorted(rows, key=lambda row: row["samples"])]
    # Later ones win, so a unit that was split in two goes on under its signals' name.
    names += store.journal_rows(0, MAX_TIME_MS).units
    return {letters(name): name for name in names if not name.isascii()}
