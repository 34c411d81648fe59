"""The service's HTTP routes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import generate_latest

from agc.web.routes import StatusPage
from connectors.model.errors import InputError
from realtime.live.service import Service

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@asynccontextmanager
async def serving(service: Service) -> AsyncIterator[int]:
    """Yields the port that was bound."""

    async def metrics(_: web.Request) -> web.Response:
        body = await asyncio.to_thread(generate_latest, service.metrics.registry)
        return web.Response(body=body, headers={"Content-Type": _METRICS_TYPE})

    async def healthz(_: web.Request) -> web.Response:
        faults = service.jobs.faults()
        return web.Response(status=503 if faults else 200, text="\n".join(faults or ["ok"]) + "\n")

    async def readyz(_: web.Request) -> web.Response:
        problems = service.problems()
        return web.Response(
            status=503 if problems else 200, text="\n".join(problems or ["ready"]) + "\n"
        )

    app = web.Application()
    app.add_routes([web.get(f"/{route.__name__}", route) for route in (metrics, healthz, readyz)])
    page = StatusPage(service)
    app.add_routes(page.routes())
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    host, port = service.config.http_host, service.config.http_port
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = f"cannot listen on {host}:{port} ({error.strerror})"
            raise InputError(f"http: {cause}. Change http.host or http.port") from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
        page.close()
