"""From the files, folders and patterns that a person names to the files that they mean."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from connectors.words import InputError, Message

_TABLE = re.compile(r"(?i)\.(csv|tsv|txt|dat|log|xls[xmb]?|ods|json|ndjson|jsonl|parquet|zip|gz)$")
_BESIDE_TABLES = re.compile(r"(?i)~\$|read_?me|citeste")  # Excel's locks, and notes.


def signal_sources(places: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Each table or archive folder once, and what a folder held that is neither."""
    found: dict[Path, Path] = {}
    passed_over = []
    for place in (match for given in places for match in _matches(given)):
        inside = [place]
        if place.is_dir() and not _is_archive(place):
            listed = sorted(path for path in place.iterdir() if not path.name.startswith("."))
            inside = list(filter(_is_table, listed))
            passed_over += [path for path in listed if path not in inside]
            if not inside:
                raise InputError(Message("inputs.folder_without_tables"), place)
        for path in inside:
            found.setdefault(path.resolve(), path)
    return list(found.values()), passed_over


def _matches(given: Path) -> list[Path]:
    """Not every shell expands a pattern, and none does inside quotes."""
    if given.exists():
        return [given]
    if not (matches := sorted(glob.glob(str(given.expanduser()), recursive=True))):  # noqa: PTH207
        is_pattern = glob.has_magic(str(given))
        raise InputError(Message("inputs.no_match" if is_pattern else "system.ENOENT"), given)
    return list(map(Path, matches))


def _is_archive(folder: Path) -> bool:
    names = [path.name for path in folder.iterdir() if not path.name.startswith(".")]
    is_one_day = folder.resolve().name.startswith("day=") or all(
        n.endswith(".parquet") for n in names
    )
    return any(name.startswith("day=") for name in names) or (bool(names) and is_one_day)


def _is_table(path: Path) -> bool:
    return path.is_file() and bool(_TABLE.search(path.name)) and not _BESIDE_TABLES.match(path.name)
