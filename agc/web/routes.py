"""The pages' HTTP routes. The event loop only reads the address and hands the work over."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial

from aiohttp import web

from agc.settings.shape import Settings
from agc.web import address
from agc.web.answers import HEADERS, asset_routes, download
from agc.web.month.running import MonthDesk
from agc.web.pages.attention import Attention, Watcher
from agc.web.pages.grid import Grid, SoFar
from agc.web.pages.records import TOO_LARGE, Records, TooLargeError
from agc.web.pages.rendering import Pages, View, Visit
from agc.web.pages.sources import Live, Source
from agc.web.pages.traces import LastHour
from agc.web.worker import BusyError, Worker
from connectors.host.os_errors import os_problem
from connectors.words import InputError, Language, Message, Voice, Words
from settlement.explain.stored_inputs import UnknownUnitError

Handler = Callable[[web.Request], Awaitable[web.Response]]

# The overview waits for each of these in turn, within the time that the script allows.
_GLANCE_PATIENCE_S, _GRID_PATIENCE_S, _PATIENCE_S = 1.5, 4, 10
_DAY_PATIENCE_S = 30
# An interval whose file is this overdue is missing, even if the service has not closed it.
_CLOSING_PATIENCE_MS = 60_000
_NO_ANSWER = Message("pages.slow")
_LANGUAGE_COOKIE = "agc_language"


class Site:
    def __init__(self, source: Source, settings: Settings) -> None:
        self._source, self._calendar = source, source.store.calendar
        folder = source.store, source.config, source.clock
        self._records, self._watcher = Records(*folder), Watcher(*folder)
        self._pages = Pages(source.config, self._calendar)
        self._desk = MonthDesk(source.config, settings, source.clock)
        # A thread for each kind of work, so that a slow one holds up no other.
        self._workers = {
            name: Worker(f"page-{name}") for name in ("health", "files", "signals", "html")
        }
        self._attention, self._attention_until = Attention(), 0.0
        self._hour = LastHour(0, {})

    def routes(self) -> list[web.RouteDef]:
        handlers = {
            "/": self._overview,
            "/health": self._health,
            "/day": self._day,
            "/day.json": self._day_points,
            "/unit": self._unit,
            "/file": self._file,
            "/month": self._month,
        }
        pages = [
            web.get(path, self._explaining_faults(handler)) for path, handler in handlers.items()
        ]
        return [*pages, web.post("/month", self._explaining_faults(self._month)), *asset_routes()]

    def close(self) -> None:
        for worker in self._workers.values():
            worker.close()

    async def _overview(self, request: web.Request) -> web.Response:
        query = request.query
        pages = (address.number_in(query, key) for key in ("page", "grid_page"))
        view = View(address.filter_in(query), address.day_in(query), *pages)
        visit = await self._visit(request)
        day, so_far = view.day or self._calendar.day_of(visit.live.now_ms), None
        grid: Grid | Message
        try:
            read = partial(self._read_days, visit.live, view)
            day, grid, so_far = await self._workers["files"].run(read, _GRID_PATIENCE_S)
        except (OSError, ValueError) as error:  # A stray folder can be named for no real day.
            grid = Message("pages.results_unreadable", cause=_cause(error))
        except BusyError:
            grid = _NO_ANSWER
        if fleet := visit.live.fleet:
            with suppress(OSError, InputError, BusyError):
                draw = partial(self._records.last_hour, fleet.units)
                self._hour = await self._workers["signals"].run(draw, _GLANCE_PATIENCE_S)
        return await self._html(
            visit, partial(self._pages.overview, visit, view, day, grid, so_far, self._hour)
        )

    def _read_days(self, live: Live, view: View) -> tuple[date, Grid, SoFar | None]:
        grids, today = self._records.grids, self._calendar.day_of(live.now_ms)
        overdue_until_ms = self._source.config.due_until(live.now_ms - _CLOSING_PATIENCE_MS)
        times = max(live.closed_until_ms or 0, overdue_until_ms), live.now_ms
        # A folder that nothing feeds opens on its last results.
        day = view.day or (today if live.is_receiving or live.fleet else grids.last_day() or today)
        return (
            day,
            grids.grid(day, *times, view.q, view.grid_page or 1),
            grids.so_far(today, *times),
        )

    async def _health(self, request: web.Request) -> web.Response:
        return await self._page(request, "layout.html")

    async def _day(self, request: web.Request) -> web.Response:
        unit, day = self._unit_and_day(request)
        return await self._page(request, "day.html", unit=unit, day=day)

    async def _day_points(self, request: web.Request) -> web.Response:
        read = partial(self._records.day, *self._unit_and_day(request), self._fleet_size())
        body = await self._workers["signals"].run(read, _DAY_PATIENCE_S)
        return web.Response(body=body, content_type="application/json", headers=HEADERS)

    def _unit_and_day(self, request: web.Request) -> tuple[str, date]:
        day = address.day_in(request.query) or self._calendar.day_of(self._source.clock())
        return address.unit_in(request.query), day

    def _fleet_size(self) -> int:
        """Start-up may replace a damaged journal, so nothing else may open it meanwhile."""
        if (live := self._source.live()).closed_until_ms is None:
            raise _StartingError
        return len(live.fleet.units) if live.fleet else 0

    async def _unit(self, request: web.Request) -> web.Response:
        wanted = address.unit_in(request.query), address.start_in(request.query, self._calendar)
        read = partial(self._records.explanation, *wanted, self._fleet_size())
        found = await self._workers["files"].run(read, _PATIENCE_S)
        visit = await self._visit(request)
        return await self._html(visit, partial(self._pages.unit, visit, found))

    async def _file(self, request: web.Request) -> web.Response:
        query = request.query
        wanted = address.start_in(query, self._calendar), address.number_in(query, "superseded")
        try:
            read = partial(
                self._records.download, *wanted, ".json" if "manifest" in query else ".csv"
            )
            return download(*await self._workers["files"].run(read, _PATIENCE_S))
        except FileNotFoundError:
            title, text = Message("pages.fault.no_file"), Message("pages.not_in_folder")
            return await self._page(request, "fault.html", 404, title=title, text=text)

    async def _month(self, request: web.Request) -> web.Response:
        self._fleet_size()
        answer = await self._desk.answer(request, language_for(request))
        if answer.file:
            return download(*answer.file)
        limits = self._desk.limits
        return await self._page(request, "month.html", answer.status, answer=answer, limits=limits)

    def _explaining_faults(self, handler: Handler) -> Handler:
        async def explained(request: web.Request) -> web.Response:
            def fault(status: int, title: Words, text: Words) -> Awaitable[web.Response]:
                return self._page(request, "fault.html", status, title=title, text=text)

            try:
                return await handler(request)
            except address.BadAddressError as error:
                return await fault(400, Message("pages.fault.address"), error.problem)
            except UnknownUnitError as error:
                text = Message("pages.nothing_to_show", cause=error)
                return await fault(404, Message("pages.fault.no_unit"), text)
            except _StartingError:
                return await fault(503, Message("pages.fault.starting"), Message("pages.opening"))
            except TooLargeError:
                return await fault(503, TOO_LARGE.label, TOO_LARGE.text)
            except (OSError, InputError) as error:
                text = Message("pages.check_disk", cause=_cause(error))
                return await fault(503, Message("pages.fault.unreadable"), text)
            except BusyError:
                return await fault(503, Message("pages.fault.no_answer"), _NO_ANSWER)

        return explained

    async def _page(
        self, request: web.Request, template: str, status: int = 200, **values: object
    ) -> web.Response:
        visit = await self._visit(request)
        return await self._html(
            visit, partial(self._pages.render, template, visit, **values), status
        )

    async def _html(
        self, visit: Visit, render: Callable[[], bytes], status: int = 200
    ) -> web.Response:
        try:
            body = await self._workers["html"].run(render, _PATIENCE_S)
        except BusyError:
            text = Voice(visit.language)(Message("pages.too_many")) + "\n"
            return web.Response(status=503, text=text, headers=HEADERS | {"Retry-After": "5"})
        response = web.Response(
            status=status, body=body, content_type="text/html", charset="utf-8", headers=HEADERS
        )
        if "lang" in visit.query:
            response.set_cookie(
                _LANGUAGE_COOKIE,
                visit.language,
                max_age=400 * 86_400,
                samesite="Lax",
                httponly=True,
            )
        return response

    async def _visit(self, request: web.Request) -> Visit:
        attention = self._attention
        if self._source.live().closed_until_ms is not None:
            try:
                attention = await self._workers["health"].run(self._look, _GLANCE_PATIENCE_S)
            except (OSError, InputError, BusyError) as error:
                unknown = Message("pages.not_looked_at", cause=_cause(error))
                attention = replace(attention, notices=[*attention.notices, unknown])
        live = replace(self._source.live(), attention=attention)
        return Visit(live, language_for(request), request.path[1:], dict(request.query))

    def _look(self) -> Attention:
        """The slower this is, the less often it is done."""
        if (began := time.monotonic()) >= self._attention_until:
            self._source.read()
            self._attention = self._watcher.attention()
            self._attention_until = began + 30 * (time.monotonic() - began)
        return self._attention


class _StartingError(Exception):
    pass


def _cause(error: Exception) -> Words:
    if isinstance(error, OSError):
        return os_problem(error)
    if isinstance(error, BusyError):
        return Message("pages.no_answer")
    return error.problem if isinstance(error, InputError) else str(error)


def language_for(request: web.Request) -> Language:
    chosen = request.query.get("lang") or request.cookies.get(_LANGUAGE_COOKIE)
    return address.language_of(chosen, request.headers.get("Accept-Language", ""))
