"""The opening steps that the commands on a data folder share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from agc.output import say_verdict, table_output, voice
from connectors.tables.writing.csv_text import Dialect
from connectors.words import ENGLISH, Ask, InputError, Joined, Message, Words, one_of

if TYPE_CHECKING:
    from agc.settings.shape import Settings
    from connectors.storage.store import Store
    from realtime.config import Config


def read_settings(path: Path | None, *, is_service: bool = False) -> "Settings":
    from agc.logs import configure_logs
    from agc.settings.loading import load_settings

    settings = load_settings(path)
    configure_logs(settings.log.level, settings.log.format, ENGLISH if is_service else voice())
    return settings


@contextmanager
def opened(
    path: Path | None, *, create: bool = False, output: Path | None = None
) -> Iterator[tuple["Config", "Store"]]:
    """`output` is where the command will write, which is checked before any work is done."""
    from connectors.storage.outputs import refuse_managed

    config = read_settings(path).config()
    if output:
        refuse_managed(output, config.data_dir)
    with config.open_store(create=create) as store:
        yield config, store


@contextmanager
def printing(output: Path | None, dialect: Dialect, *inputs: Path) -> Iterator[None]:
    """For a command's `--output` and `--csv`."""
    refuse_overwriting(output, *inputs)
    with table_output(output, dialect):
        yield


def conclude(*verdict: object, faults: Sequence[Words] = ()) -> None:
    """`faults` did not stop the work, but lead the verdict and exit 2: a script must see them."""
    say_verdict(*(Joined(["agc", fault], ": ") for fault in faults), *verdict)
    if faults:
        raise typer.Exit(2)


def unit_names(names: Iterable[str] | None, config: "Config", store: "Store") -> list[str]:
    """As the data folder has them, whichever alias or spelling was typed."""
    from realtime.archive.spellings import folder_spellings

    return list(dict.fromkeys(map(folder_spellings(store, config).of, names or ())))


def refuse_overwriting(
    output: Path | None, *inputs: Path | None, endings: Sequence[str] = (".csv",)
) -> None:
    if output and output.suffix.lower() not in endings:
        raise InputError(
            Message("shell.wrong_ending", endings=one_of(endings)), Ask("output", output)
        )
    for path in inputs:
        if output and path and output.resolve() == path.resolve():
            raise InputError(Message("shell.overwrites_input", output=Ask("output", output)))
