"""The app as a web application, behind the checks that Shiny does not make."""

import ipaddress
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from urllib.parse import urlsplit

from htmltools import Tag
from shiny import App
from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from koplik.app import limits, receiving
from koplik.app.layout import FOLDER, page
from koplik.app.server import LANGUAGE_COOKIE, language_of, serve_page
from koplik.app.visitors import COOKIE, Visitors, is_secret, new_secret
from koplik.readers.store import skipped_files
from koplik.report.html import TEMPLATES, chart_script
from koplik.report.language import speaking

MAX_MESSAGE_BYTES = limits.MEGABYTE
_COOKIE_SECONDS = 400 * 86_400  # the most that browsers allow; every visit renews it


def build_site(host: str) -> ASGIApp:
    script, visitors = chart_script(), Visitors(is_local(host))

    def page_for(request: Request) -> Tag:
        with speaking(language_of(request)):
            return page(is_local(host))

    @asynccontextmanager
    async def lifespan(site: Starlette) -> AsyncIterator[None]:
        threading.Thread(target=skipped_files, daemon=True).start()  # it parses the data folder
        yield
        visitors.end()

    app = App(page_for, partial(serve_page, visitors), static_assets={"/static": FOLDER / "static"})
    app.sanitize_errors = True  # a Python error could name the server's folders
    routes = [
        Route("/charts.js", lambda request: Response(script, media_type="text/javascript")),
        Route("/page.css", lambda request: FileResponse(TEMPLATES / "page.css")),
        Route(receiving.ROUTE, receiving.receive, methods=["POST"]),
        Mount("/", app),
    ]
    return _guarded(Starlette(routes=routes, lifespan=lifespan), is_local(host))


def is_local(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _guarded(site: ASGIApp, only_local: bool) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None if scope["type"] == "lifespan" else _refusal(scope, only_local)
        if refusal is None:
            is_page = scope["type"] == "http" and scope["path"] == "/"
            await site(scope, receive, _with_cookies(scope, send) if is_page else send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send)

    return guarded


def _with_cookies(scope: Scope, send: Send) -> Send:
    connection = HTTPConnection(scope)
    secret = connection.cookies.get(COOKIE, "")
    cookies = {
        COOKIE: secret if is_secret(secret) else new_secret(),
        LANGUAGE_COOKIE: language_of(connection),
    }

    async def send_with_cookies(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers["cache-control"] = "no-store"  # or a proxy could give two visitors one secret
            headers["content-security-policy"] = "frame-ancestors 'self'"
            for name, value in cookies.items():
                kept = f"Max-Age={_COOKIE_SECONDS}; Path=/; HttpOnly; SameSite=Lax"
                headers.append("set-cookie", f"{name}={value}; {kept}")
        await send(message)

    return send_with_cookies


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
