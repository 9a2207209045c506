"""The routes, and the page's files. All of it runs in the server's own loop."""

import asyncio
import json
import logging
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import PurePath
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Middleware

from launcher.errors import InputError
from launcher.live.guards import MOST_BODY_BYTES, add_headers
from launcher.live.history import LiveHistory
from launcher.live.stream import Viewers
from launcher.watcher import Controls, NotNowError

MOST_CONNECTIONS = 128
#: How long a connection may idle or take over a request, and how long viewers get at the end.
IDLE_S, _SHUTDOWN_S = 10.0, 0.5
_SEND_BUFFER_BYTES = 2**16
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


class Server:
    def __init__(self, setup: dict[str, Any], history: LiveHistory, guard: Middleware) -> None:
        self.controls: Controls | None = None
        self._setup, self._history = setup, history
        self._viewers = Viewers(history)
        self._has_snapshot, self._closing = asyncio.Event(), asyncio.Event()
        self._files = dict(_static_files(resources.files("launcher.live") / "static"))
        self._app = web.Application(middlewares=[guard], client_max_size=MOST_BODY_BYTES)
        self._app.on_response_prepare.append(add_headers)
        self._app.add_routes(
            [
                web.get("/api/state", self._state),
                web.get("/api/events", self._events, allow_head=False),
                web.get("/api/setup", self._send_setup),
                web.get("/api/history", self._send_history),
                web.post("/api/links", self._change_links),
                web.post("/api/kill", self._kill),
                web.post("/api/break", self._break_agent),
                web.post("/api/stop", self._stop),
                web.get("/{file:(?!api/).*}", self._file),
            ]
        )

    def update(self, change: Callable[[], None]) -> None:
        """Change the history, and let the viewers know."""
        change()
        if self._history.has_snapshot:
            self._has_snapshot.set()
        self._viewers.wake()

    def close(self) -> None:
        self._closing.set()

    async def run(self, listener: socket.socket) -> None:
        """Until `close`."""
        # aiohttp logs each malformed request, with its headers, and so perhaps with the token.
        silent = logging.Logger("live", logging.CRITICAL)
        runner = web.AppRunner(
            self._app,
            access_log=None,
            logger=silent,
            handler_cancellation=True,
            shutdown_timeout=_SHUTDOWN_S,
            keepalive_timeout=IDLE_S,
            auto_decompress=False,
        )
        await runner.setup()
        assert runner.server is not None
        accepting = asyncio.create_task(_accept(listener, runner.server))
        broadcasting = asyncio.create_task(self._viewers.broadcast())
        await self._closing.wait()
        accepting.cancel()
        broadcasting.cancel()
        self._viewers.flush()
        transports = [handler.transport for handler in runner.server.connections]
        await runner.cleanup()
        for transport in filter(None, transports):
            transport.abort()  # One with unread bytes would stay open.

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["file"] or "index.html") not in self._files:
            raise web.HTTPNotFound
        body, kind = self._files[name]
        return web.Response(body=body, content_type=kind, charset="utf-8")

    async def _send_setup(self, _request: web.Request) -> web.Response:
        return web.json_response(self._setup)

    async def _send_history(self, _request: web.Request) -> web.Response:
        return web.json_response(self._history.history())

    async def _state(self, _request: web.Request) -> web.Response:
        await self._has_snapshot.wait()
        return web.Response(body=self._history.state, content_type="application/json")

    async def _events(self, request: web.Request) -> web.StreamResponse:
        await self._has_snapshot.wait()
        return await self._viewers.serve(request)

    async def _change_links(self, request: web.Request) -> web.Response:
        order = await _body(request)
        return await _answer((await self._wait_for_controls()).change_links(order))

    async def _break_agent(self, request: web.Request) -> web.Response:
        order = await _body(request)
        return await _answer((await self._wait_for_controls()).break_agent(order))

    async def _kill(self, request: web.Request) -> web.Response:
        if (order := await _body(request)).keys() != {"node"}:
            raise InputError('name the node to kill and nothing else, as in {"node": "a"}')
        return await _answer((await self._wait_for_controls()).kill(order["node"]))

    async def _stop(self, request: web.Request) -> web.Response:
        if await _body(request):
            raise InputError("stop takes no settings. Send {} or no body")
        (await self._wait_for_controls()).stop()
        return web.json_response({"round": self._history.round})

    async def _wait_for_controls(self) -> Controls:
        await self._has_snapshot.wait()
        if self._history.is_over or self.controls is None:
            raise NotNowError("the run is over")
        return self.controls


def _static_files(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, tuple[bytes, str]]]:
    """Each file's path, content and type. Read once, so that no request names a file on disk."""
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _static_files(entry, f"{prefix}{entry.name}/")
        elif kind := _TYPES.get(PurePath(entry.name).suffix):
            yield prefix + entry.name, (entry.read_bytes(), kind)


async def _accept(listener: socket.socket, server: web.Server) -> None:
    """aiohttp takes any number of connections, and the swarm needs descriptors too."""
    loop = asyncio.get_running_loop()
    listener.setblocking(False)
    while True:
        try:
            connection, _ = await loop.sock_accept(listener)
            if len(server.connections) >= MOST_CONNECTIONS:
                connection.close()
                continue
            # A large buffer would show a slow viewer the distant past.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
            await loop.connect_accepted_socket(server, connection)
        except OSError:
            await asyncio.sleep(0.1)


async def _body(request: web.Request) -> dict[str, Any]:
    """Whatever its `Content-Type`, since `curl -d` says that it sends a form."""
    try:
        async with asyncio.timeout(IDLE_S):
            text = await request.read()
        body = json.loads(text) if text.strip() else {}
    except TimeoutError:
        raise web.HTTPRequestTimeout from None
    except (ValueError, RecursionError, web.RequestPayloadError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object, in braces")
    return body


async def _answer(order: Future[int]) -> web.Response:
    # An order stands even if its sender hangs up.
    return web.json_response({"round": await asyncio.shield(asyncio.wrap_future(order))})
