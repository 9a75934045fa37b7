"""What the web server does beside the pages: the cookie, the guard on files, and the queue."""

import re
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from irsdm_dashboard.access import gate, tokens
from irsdm_dashboard.access.passwords import SecretsError, passwords
from irsdm_db import location
from irsdm_db.errors import DatabaseError

COOKIE_PATH = "irsdm-cookie"
TICKET_HEADER = "X-Irsdm-Ticket"
# Streamlit's routes that carry users' data. The rest serve its front end, which holds none.
_GUARDED = re.compile(r"/(media/|app/static/|_stcore/(?!health|host-config|stream|bidi-comp))")
_FRONT_END = re.compile(r"/static/media/[\w.,\[\]-]+")


class Guard:
    """Streamlit's download and upload routes know nothing of our sign-in."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = None
        if scope["type"] == "http":
            path = scope["path"].removeprefix(gate.base_path().rstrip("/"))
            if path == f"/{COOKIE_PATH}":
                answer = _with_cookie(Request(scope))
            elif _GUARDED.search(path) and not _FRONT_END.fullmatch(path):
                answer = await run_in_threadpool(_refusal, Request(scope))
        await (answer or self.app)(scope, receive, send)


def _with_cookie(request: Request) -> Response:
    token = tokens.redeem(request.headers.get(TICKET_HEADER, ""))
    if token is None:
        return PlainTextResponse("Sign in again.", 403)
    is_secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    name, response = tokens.cookie_name(), Response(status_code=204)
    with suppress(SecretsError):
        tokens.join(token, request.cookies.get(name), passwords())
    # With no path the browser keeps it to the app's own, prefix included. One at the root would
    # hide it, and would reach every other app behind the same proxy.
    response.delete_cookie(name)
    response.set_cookie(name, token, tokens.LIFETIME_S, path=None, httponly=True, secure=is_secure)
    return response


def _refusal(request: Request) -> Response | None:
    try:
        known = passwords()
    except SecretsError:
        return PlainTextResponse("The passwords cannot be read.", 403)
    if not known:
        is_open = not gate.listens_beyond_loopback()
        return None if is_open else PlainTextResponse("No password is set.", 403)
    sign_in = tokens.verify(request.cookies.get(tokens.cookie_name()), known)
    if sign_in is None:
        return PlainTextResponse("Sign in first.", 403)
    if "/upload_file/" in request.url.path and sign_in.role != "editor":
        return PlainTextResponse("Viewers cannot upload.", 403)
    return None


MIDDLEWARE = [Middleware(Guard)]
_RETRY_S = 5.0


def _watch_the_queue(stop: threading.Event) -> None:
    from irsdm_core.execution.background import supervise
    from irsdm_db.engine import open_database

    while not stop.wait(_RETRY_S):
        with suppress(DatabaseError):  # the pages say what is wrong
            path = location.file_of(location.resolve(None))
            if path is None or path.exists():
                supervise(open_database(), stop)


@asynccontextmanager
async def lifespan(_app: object) -> AsyncIterator[None]:
    """Dead workers are replaced for as long as the server runs, with or without a tab open."""
    stop = threading.Event()
    threading.Thread(target=_watch_the_queue, args=(stop,), daemon=True).start()
    try:
        yield
    finally:
        stop.set()
