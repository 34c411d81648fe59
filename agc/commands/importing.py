"""`agc import FILE...`: the files are stored in turn, and the results are revised once."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from agc.commands.common import opened
from agc.commands.outcomes import revise
from agc.output import note, printable, voice
from connectors.inputs.file_lists import signal_sources
from connectors.model.errors import InputError
from connectors.tables.options import ReadOptions
from connectors.words.message import Message
from connectors.words.phrases import some_of
from realtime.archive.file_imports import ImportRequest, import_files, unscheduled
from realtime.replay.cluster import local_processes

# For less, starting more processes takes longer than they save.
_PARALLEL_FROM_BYTES = 2_000_000


def import_places(
    places: Sequence[Path],
    config: Path | None,
    options: ReadOptions,
    source: str,
    reason: str,
    *,
    replacing: bool,
    dry_run: bool,
) -> None:
    paths, passed_over = signal_sources(places)
    if passed_over:
        note(Message("corrections.no_tables", names=some_of(passed_over)))
    is_large = sum(path.stat().st_size for path in paths if path.is_file()) > _PARALLEL_FROM_BYTES
    receipts, refused = [], []
    with (
        local_processes() if is_large and not dry_run else nullcontext() as cluster,
        opened(config, create=not dry_run) as (settings, store),
        TemporaryDirectory() as scratch,
    ):
        preview_in = Path(scratch) if dry_run else None
        request = ImportRequest(paths, options, source, reason, replacing, preview_in)
        for number, (path, made, notes) in enumerate(import_files(store, settings, request), 1):
            if len(paths) > 1:
                note(Message("corrections.file_of", number=number, total=len(paths)))
            note(*notes)
            if not isinstance(made, InputError):
                receipts.append(made)
            elif len(paths) == 1:
                raise made
            else:
                note(printable(voice()(Message("corrections.not_imported", cause=made))))
                refused.append(path)
        if receipts:
            revise(store, settings, receipts, dry_run, cluster)
            note(*unscheduled(store, receipts))
    if refused:
        counts = {"count": len(refused), "total": len(paths)}
        raise InputError(Message("corrections.some_refused", **counts, names=some_of(refused)))
