"""Responses that are not pages, and the headers of them all."""

from importlib import resources
from pathlib import Path

from aiohttp import web

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml; charset=utf-8",
    ".csv": "text/csv; charset=utf-8",
    ".json": "application/json; charset=utf-8",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def download(name: str, content: bytes) -> web.Response:
    """`name` is of our own making: none that a user gave goes into a header."""
    described = {
        "Content-Type": _TYPES[Path(name).suffix],
        "Content-Disposition": f'attachment; filename="{name}"',
    }
    return web.Response(body=content, headers=HEADERS | described)


def asset_routes() -> list[web.RouteDef]:
    bodies = {
        file.name: file.read_bytes()
        for file in resources.files("agc.web").joinpath("assets").iterdir()
    }
    bodies["status.css"] += (
        resources.files("settlement").joinpath("templates", "charts.css").read_bytes()
    )

    async def send(request: web.Request) -> web.Response:
        kind = {"Content-Type": _TYPES[Path(request.path).suffix]}
        return web.Response(body=bodies[request.path[1:]], headers=HEADERS | kind)

    return [web.get(f"/{name}", send) for name in bodies]
