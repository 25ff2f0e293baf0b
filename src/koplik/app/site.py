"""The app as a web application, behind the checks that Shiny does not make."""

import ipaddress
from urllib.parse import urlsplit

from shiny import App
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from koplik.app import limits, receiving
from koplik.app.layout import FOLDER, page
from koplik.app.server import server
from koplik.report.html import TEMPLATES, chart_script

MAX_MESSAGE_BYTES = limits.MEGABYTE


def build_site(host: str) -> ASGIApp:
    script = chart_script()
    app = App(page(), server, static_assets={"/static": FOLDER / "static"})
    app.sanitize_errors = True  # a Python error could name the server's folders
    routes = [
        Route("/charts.js", lambda _: Response(script, media_type="text/javascript")),
        Route("/page.css", lambda _: FileResponse(TEMPLATES / "page.css")),
        Route(receiving.ROUTE, receiving.receive, methods=["POST"]),
        Mount("/", app),
    ]
    return _guarded(Starlette(routes=routes), is_local(host))


def is_local(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _guarded(site: ASGIApp, only_local: bool) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None if scope["type"] == "lifespan" else _refusal(scope, only_local)
        if refusal is None:
            await site(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send)

    return guarded


def _refusal(scope: Scope, only_local: bool) -> Response | None:
    headers = Headers(scope=scope)
    host, origin = headers.get("host", ""), headers.get("origin")
    # Another site that is open in the same browser must not be able to drive this one.
    if origin and urlsplit(origin).netloc != host:
        return PlainTextResponse("Koplik answers only its own page.", 403)
    if only_local and not is_local(urlsplit(f"//{host}").hostname or ""):
        return PlainTextResponse("Koplik is listening for this computer only.", 403)
    length = headers.get("content-length", "")
    is_small = length.isdecimal() and int(length) <= limits.MAX_UPLOAD_BYTES
    if scope.get("method") == "POST" and (not is_small or "transfer-encoding" in headers):
        most = limits.MAX_UPLOAD_BYTES // limits.MEGABYTE
        return PlainTextResponse(f"The app takes files of up to {most} MB.", 413)
    return None
