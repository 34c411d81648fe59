"""Taking in a form with its uploads, and having another process answer it."""

import asyncio
import os
import pickle
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from aiohttp import BodyPartReader, web

from agc.settings.shape import Settings
from agc.web.address import BadAddressError
from agc.web.month.orders import ANSWER_FILE, ORDER_FILE, UPLOADS, Answer, Order
from connectors.host.clock import Clock
from connectors.host.log import log
from connectors.words import Language, Message
from realtime.config import Config

_FILE_FIELDS = ("statement", "prices")
_MAX_FIELDS, _MAX_FIELD_BYTES = 60, 4000
# One works while the others wait. Each holds its uploads on disk meanwhile.
_MOST_AT_ONCE = 4
_CHUNK_BYTES = 1 << 18


class _TooLargeError(Exception):
    pass


class MonthDesk:
    def __init__(self, config: Config, settings: Settings, clock: Clock) -> None:
        # Decoders are of no use there, and not all can be pickled.
        self._config = replace(config, data_dir=config.data_dir.absolute(), source_decoders=tuple)
        self.limits, self._parties = settings.http, settings.contest
        self._clock, self._working, self._present = clock, asyncio.Lock(), 0

    async def answer(self, request: web.Request, language: Language) -> Answer:
        form = {key: text[:_MAX_FIELD_BYTES] for key, text in request.query.items()}
        if self._present >= _MOST_AT_ONCE:
            return Answer(form, 503, Message("desk.busy"))
        self._present += 1
        folder = Path(tempfile.mkdtemp(prefix="agc-month-"))
        try:
            (folder / UPLOADS).mkdir()
            files = (
                await self._take_in(request, form, folder / UPLOADS)
                if request.method == "POST"
                else {}
            )
            order = Order(self._config, self._parties, self._clock(), language, form, files)
            (folder / ORDER_FILE).write_bytes(pickle.dumps(order))
            async with self._working:
                return await self._worked(folder, form)
        except _TooLargeError:
            return Answer(form, 413, Message("desk.too_large", most=self.limits.max_upload_mb))
        finally:
            self._present -= 1
            await asyncio.shield(asyncio.to_thread(shutil.rmtree, folder, ignore_errors=True))

    async def _take_in(
        self, request: web.Request, form: dict[str, str], folder: Path
    ) -> dict[str, str]:
        files: dict[str, str] = {}
        if request.content_type != "multipart/form-data":
            raise BadAddressError(Message("desk.not_multipart"))
        try:
            parts = await request.multipart()
            for _ in range(_MAX_FIELDS):
                if not isinstance(part := await parts.next(), BodyPartReader):
                    break
                name = part.name or ""
                if part.filename and name in _FILE_FIELDS and name not in files:
                    files[name] = _file_name(part.filename, taken=list(files.values()))
                    content = await _content(part, round(self.limits.max_upload_mb * 1e6))
                    await asyncio.to_thread((folder / files[name]).write_bytes, content)
                else:
                    form[name] = (await _content(part, _MAX_FIELD_BYTES)).decode(errors="replace")
        except (ValueError, AssertionError, RuntimeError):
            raise BadAddressError(Message("desk.cut_short")) from None
        return files

    async def _worked(self, folder: Path, form: dict[str, str]) -> Answer:
        access = self.limits
        limits = str(access.max_work_s), str(access.max_work_mb)
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "agc.web.month", str(folder), *limits),
            stdin=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
            env={
                key: value
                for key, value in os.environ.items()
                if not key.startswith(("AGC_", "NOTIFY_"))
            },
        )
        try:
            async with asyncio.timeout(access.max_work_s):
                _, complaint = await process.communicate()
        except TimeoutError:
            return Answer(form, 503, Message("desk.too_slow", seconds=access.max_work_s))
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await asyncio.shield(process.wait())
        if process.returncode:
            log.error(
                "a month's work failed",
                code=process.returncode,
                cause=complaint[-2000:].decode(errors="replace"),
            )
            return Answer(form, 503, Message("desk.failed", megabytes=access.max_work_mb))
        answer: Answer = pickle.loads(await asyncio.to_thread((folder / ANSWER_FILE).read_bytes))
        return answer


async def _content(part: BodyPartReader, limit_bytes: int) -> bytearray:
    content = bytearray()
    while chunk := await part.read_chunk(_CHUNK_BYTES):
        content += chunk
        if len(content) > limit_bytes:
            raise _TooLargeError
    return content


def _file_name(given: str, taken: list[str]) -> str:
    """As the user knows it, as far as that is safe for a file's name."""
    name = (
        "".join(filter(str.isprintable, re.split(r"[/\\]", given)[-1]))[-60:].lstrip(". ") or "file"
    )
    return f"2-{name}" if name in taken else name
