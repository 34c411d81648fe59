"""The service's HTTP side over a bench's pipeline, with no broker."""

import asyncio
import html
import re
import threading
import urllib.error
import urllib.request
from concurrent.futures import Future
from contextlib import contextmanager
from typing import NamedTuple

from agc.settings.shape import HttpSettings, Settings
from agc.web.server import serving
from realtime.live.service import Service

_LOOPBACK_ONLY = urllib.request.build_opener(urllib.request.ProxyHandler({}))
NOON = "day=2026-03-02&interval=49"


class Answer(NamedTuple):
    status: int
    headers: object
    body: bytes

    @property
    def text(self):
        """The words, without markup."""
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.body.decode())).split())


class Site:
    def __init__(self, service, port):
        self.service, self.url = service, f"http://127.0.0.1:{port}"

    def get(self, path, method="GET"):
        self.service.pipeline.closer.update_snapshot()
        return self.get_as_it_stands(path, method)

    def post(self, path, files, **fields):
        """`files` has a name and a content for each field."""
        parts = [(f'name="{key}"', value) for key, value in fields.items()]
        parts += [(f'name="{k}"; filename="{name}"', text) for k, (name, text) in files.items()]
        body = "".join(
            f"--edge\r\nContent-Disposition: form-data; {what}\r\n\r\n{text}\r\n"
            for what, text in parts
        )
        kind = {"Content-Type": "multipart/form-data; boundary=edge"}
        return self.get_as_it_stands(path, "POST", kind, f"{body}--edge--\r\n".encode())

    def get_as_it_stands(self, path, method="GET", headers=(), body=None):
        request = urllib.request.Request(self.url + path, body, dict(headers), method=method)
        try:
            response = _LOOPBACK_ONLY.open(request, timeout=60)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return Answer(response.status, response.headers, response.read())


@contextmanager
def served(bench, **http):
    service = Service(bench.store, bench.config, lambda: bench.now_ms)
    service.pipeline, service.metrics = bench.pipeline, bench.metrics
    service.subscription.problem = None
    port, stop = Future(), threading.Event()

    async def serve():
        async with serving(service, Settings(http=HttpSettings(port=0, **http))) as bound:
            port.set_result(bound)
            await asyncio.to_thread(stop.wait)

    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    try:
        yield Site(service, port.result(30))
    finally:
        stop.set()
        thread.join()
