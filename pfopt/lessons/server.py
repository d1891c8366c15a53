"""The process that ``course.serve`` starts. It has the front page at ``/``, and each lesson under its file's name."""

from __future__ import annotations

import contextlib
import importlib
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

import marimo
import uvicorn
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from pfopt.lessons.course import HOST

# Each open page runs in a thread. Two threads that import a package whose modules import each other can find it half
# loaded, so these are imported before any page opens.
_SHARED_IMPORTS = ("cvxpy", "matplotlib.pyplot", "networkx", "pandas", "pfopt.model", "pfopt.plot")


def site(notebooks: Sequence[Path]) -> ASGIApp:
    """The first notebook is the front page. A link to ``?file=NAME.py`` opens a notebook, as in ``marimo edit``."""
    places = {each.name: f"/{each.stem}" for each in notebooks} | {notebooks[0].name: ""}
    # All pages load marimo's scripts from the root, so that the browser fetches and compiles them once.
    builder = marimo.create_asgi_app(quiet=True, asset_url="")
    for notebook in notebooks:
        builder = builder.with_app(path=places[notebook.name], root=str(notebook))
    pages = builder.build()

    async def route(scope: Scope, receive: Receive, send: Send) -> None:
        request, is_http = HTTPConnection(scope), scope["type"] == "http"
        origin, linked = request.headers.get("origin"), request.query_params.get("file")
        respond: ASGIApp = pages
        # marimo's application would let a script of any other site in the student's browser talk to it.
        if origin is not None and urlsplit(origin).netloc != request.headers.get("host"):
            respond = PlainTextResponse("Only the course's own pages may ask.", 403) if is_http else WebSocketClose()
        elif is_http and linked in places and request.url.path.endswith("/"):
            respond = RedirectResponse(f"{places[linked]}/")
        await respond(scope, receive, send)

    return route


def main(folder: str, port: str, *flags: str) -> None:
    for name in _SHARED_IMPORTS:
        importlib.import_module(name)
    config = uvicorn.Config(site(sorted(Path(folder).glob("*.py"))), lifespan="off", log_level="error")
    with socket.create_server((HOST, int(port))) as listener:
        address = f"http://{HOST}:{port}/"
        print(f"The course is at {address} until you press Ctrl-C.", flush=True)
        if "--headless" not in flags:
            # Opening some browsers blocks until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main(*sys.argv[1:])
