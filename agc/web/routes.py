"""The page's HTTP routes. The event loop only reads the address and hands the work over."""

from collections.abc import Awaitable, Callable
from functools import partial
from importlib import resources

from aiohttp import web

from agc.web import address
from agc.web.grid import Grid
from agc.web.pages import Live, Pages, View
from agc.web.records import Records
from agc.web.worker import BusyError, Worker
from connectors.model.errors import InputError
from realtime.live.service import Service
from settlement.explain.evidence import UnknownUnitError

Handler = Callable[[web.Request], Awaitable[web.Response]]

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_ASSETS = {"status.css": "text/css", "status.js": "text/javascript", "icon.svg": "image/svg+xml"}
# The overview waits for the grid and then for its HTML, within the time that the script allows.
_GRID_PATIENCE_S, _PATIENCE_S = 4, 10
# An interval whose file is this overdue is missing, even if the service has not closed it.
_CLOSING_PATIENCE_MS = 60_000
_NO_ANSWER = "The data folder is slow to answer, or many pages are open. This page tries again."


class StatusPage:
    def __init__(self, service: Service) -> None:
        self._service, self._calendar = service, service.store.calendar
        self._records = Records(service.store, service.config, service.clock)
        self._pages = Pages(service.config, self._calendar)
        self._reader, self._writer = Worker("page-files"), Worker("page-html")

    def routes(self) -> list[web.RouteDef]:
        handlers = {"/": self._overview, "/unit": self._unit, "/file": self._file}
        return [
            *(
                web.get(path, self._explaining_faults(handler))
                for path, handler in handlers.items()
            ),
            *(web.get(f"/{name}", _asset(name, kind)) for name, kind in _ASSETS.items()),
        ]

    def close(self) -> None:
        self._reader.close()
        self._writer.close()

    async def _overview(self, request: web.Request) -> web.Response:
        query, service = request.query, self._service
        pages = (address.number_in(query, key) for key in ("page", "grid_page"))
        view = View(address.filter_in(query), address.day_in(query), *pages)
        now_ms = service.clock()
        day = view.day or self._calendar.day_of(now_ms)
        overdue_until_ms = service.config.due_until(now_ms - _CLOSING_PATIENCE_MS)
        closed_until_ms = max(service.metrics.closed_until_ms or 0, overdue_until_ms)
        wanted = (day, closed_until_ms, now_ms, view.q, view.grid_page or 1)
        grid: Grid | str
        try:
            read = partial(self._records.grids.grid, *wanted)
            grid = await self._reader.run(read, _GRID_PATIENCE_S)
        except (OSError, ValueError) as error:  # A stray folder can be named for no real day.
            grid = f"The result files cannot be read: {error}"
        except BusyError:
            grid = _NO_ANSWER
        return await self._html(partial(self._pages.overview, self._live(), view, day, grid))

    async def _unit(self, request: web.Request) -> web.Response:
        query, fleet = request.query, self._service.pipeline.closer.snapshot
        unit, start_ms = address.unit_in(query), address.start_in(query, self._calendar)
        # Start-up may replace a damaged journal, so nothing else may open it meanwhile.
        if self._service.metrics.closed_until_ms is None:
            return await self._fault(503, "Starting", "The service is opening its data folder.")
        read = partial(self._records.explanation, unit, start_ms, len(fleet.units) if fleet else 0)
        found = await self._reader.run(read, _PATIENCE_S)
        return await self._html(partial(self._pages.unit, self._live(), found))

    async def _file(self, request: web.Request) -> web.Response:
        query = request.query
        suffix, kind = (
            (".json", "application/json") if "manifest" in query else (".csv", "text/csv")
        )
        wanted = address.start_in(query, self._calendar), address.number_in(query, "superseded")
        try:
            read = partial(self._records.download, *wanted, suffix)
            name, content = await self._reader.run(read, _PATIENCE_S)
        except FileNotFoundError:
            return await self._fault(404, "No such file", "It is not in the data folder.")
        headers = _HEADERS | {"Content-Disposition": f'attachment; filename="{name}"'}
        return web.Response(body=content, content_type=kind, charset="utf-8", headers=headers)

    def _explaining_faults(self, handler: Handler) -> Handler:
        async def explained(request: web.Request) -> web.Response:
            try:
                return await handler(request)
            except address.BadAddressError as error:
                return await self._fault(400, "Not a valid address", str(error))
            except UnknownUnitError as error:
                return await self._fault(404, "No such unit", f"Nothing to show: {error}")
            except (OSError, InputError) as error:
                text = f"{error}. Check the disk, then run `agc verify`."
                return await self._fault(503, "The data folder cannot be read", text)
            except BusyError:
                return await self._fault(503, "No answer yet", _NO_ANSWER)

        return explained

    async def _fault(self, status: int, title: str, text: str) -> web.Response:
        return await self._html(partial(self._pages.fault, self._live(), title, text), status)

    async def _html(self, render: Callable[[], bytes], status: int = 200) -> web.Response:
        try:
            body = await self._writer.run(render, _PATIENCE_S)
        except BusyError:
            text = "Too many pages are being asked for. Try again in a few seconds.\n"
            return web.Response(status=503, text=text, headers=_HEADERS | {"Retry-After": "5"})
        return web.Response(
            status=status, body=body, content_type="text/html", charset="utf-8", headers=_HEADERS
        )

    def _live(self) -> Live:
        service, pipeline = self._service, self._service.pipeline
        return Live(
            now_ms=service.clock(),
            problems=service.problems(),
            refused_schedules=[path.name for path in pipeline.inbox.refused.copy()],
            fleet=pipeline.closer.snapshot,
            bands=pipeline.intake.bands,
        )


def _asset(name: str, content_type: str) -> Handler:
    body = resources.files("agc.web").joinpath("assets", name).read_bytes()

    async def send(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8", headers=_HEADERS)

    return send
