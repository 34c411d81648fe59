"""The HTTP server: the pages and, beside a running service, its metrics and health."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import generate_latest

from agc.settings.shape import Settings
from agc.web.access import Login, exposures, tls_context
from agc.web.pages.sources import ServiceSource, Source
from agc.web.routes import Site, language_for
from connectors.host.log import log
from connectors.words import InputError, Message, Voice, Words, system_cause
from realtime.live.service import Service

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="agc-integrator", charset="UTF-8"'}
_PAUSE_AFTER_WRONG_LOGIN_S = 0.3


def serving(service: Service, settings: Settings) -> AbstractAsyncContextManager[int]:
    """Yields the port that was bound."""

    async def metrics(_: web.Request) -> web.Response:
        body = await asyncio.to_thread(generate_latest, service.metrics.registry)
        return web.Response(body=body, headers={"Content-Type": _METRICS_TYPE})

    return listening(
        ServiceSource(service), settings, service.jobs.faults, web.get("/metrics", metrics)
    )


def _verdict(faults: Sequence[Words], otherwise: str) -> web.Response:
    """For programs, and so in English."""
    text = "".join(f"{line}\n" for line in faults or [otherwise])
    return web.Response(status=503 if faults else 200, text=text)


@asynccontextmanager
async def listening(
    source: Source,
    settings: Settings,
    faults: Callable[[], Sequence[Words]] = tuple,
    *routes: web.RouteDef,
) -> AsyncIterator[int]:
    login, tls = Login(settings.http), tls_context(settings.http)

    async def healthz(_: web.Request) -> web.Response:
        return _verdict(faults(), "ok")

    async def readyz(_: web.Request) -> web.Response:
        return _verdict(source.live().problems, "ready")

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if login.admits(request.path, given := request.headers.get("Authorization", "")):
            return await handler(request)
        if given:
            log.warning("wrong login", client=request.remote)
            await asyncio.sleep(_PAUSE_AFTER_WRONG_LOGIN_S)
        text = Voice(language_for(request))(Message("pages.log_in"))
        return web.Response(status=401, text=f"{text}\n", headers=_CHALLENGE)

    app, site = web.Application(middlewares=[guard]), Site(source, settings)
    app.add_routes(
        [*routes, web.get("/healthz", healthz), web.get("/readyz", readyz), *site.routes()]
    )
    # A reader who has left needs no answer, and a month's work for them can end.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1, handler_cancellation=True)
    await runner.setup()
    host, port = settings.http.host, settings.http.port
    try:
        try:
            await web.TCPSite(runner, host, port, ssl_context=tls).start()
        except OSError as error:
            problem = Message("pages.cannot_listen", host=host, port=port, why=system_cause(error))
            raise InputError(problem) from None
        for exposure in exposures(settings.http):
            log.warning("pages are exposed", detail=exposure)
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
        site.close()
