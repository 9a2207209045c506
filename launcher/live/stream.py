"""The state as server-sent events.

A viewer has no queue. When it has taken one state, it is sent the newest, so one that is slow only
sees fewer, and one that has stopped reading is dropped.
"""

import asyncio
import contextlib
import math
import time

from aiohttp import web

from launcher.errors import InputError
from launcher.live.guards import refusal
from launcher.live.history import LiveHistory

MOST_VIEWERS = 32
#: How long a viewer may take over one state.
WRITE_TIMEOUT_S = 20.0
_KEEPALIVE_S = 2.0
_SHORTEST_PAUSE_S = 0.1
#: A large state is made less often, so that making it takes this share of the time at most.
_BUSY_SHARE = 0.03
#: The second keeps nginx from buffering the stream.
_HEADERS = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}


class Viewers:
    def __init__(self, history: LiveHistory) -> None:
        self._history = history
        self._waiting: set[asyncio.Event] = set()
        self._changed = asyncio.Event()
        self._message = b""

    def wake(self) -> None:
        """The history has changed."""
        self._changed.set()

    def flush(self) -> None:
        """The history is over, so its last state goes out with no pause."""
        for fresh in self._waiting:
            fresh.set()

    async def broadcast(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            began = time.thread_time()
            if self._waiting:
                self._message = _message(self._history)
                for fresh in self._waiting:
                    fresh.set()
            await asyncio.sleep(max(_SHORTEST_PAUSE_S, (time.thread_time() - began) / _BUSY_SHARE))

    async def serve(self, request: web.Request) -> web.StreamResponse:
        ends_at = time.monotonic() + _duration_s(request)
        if len(self._waiting) >= MOST_VIEWERS:
            return refusal(503, f"{MOST_VIEWERS} viewers are watching already. Close one")
        response = web.StreamResponse(headers=_HEADERS)
        fresh = asyncio.Event()
        self._waiting.add(fresh)
        try:
            await response.prepare(request)
            await self._feed(response, fresh, ends_at)
        except (TimeoutError, ConnectionError):
            if request.transport is not None:
                request.transport.abort()  # To close it would wait for the unread bytes.
        finally:
            self._waiting.discard(fresh)
        return response

    async def _feed(
        self, response: web.StreamResponse, fresh: asyncio.Event, ends_at: float
    ) -> None:
        message, last = _message(self._history), self._history.is_over
        while True:
            async with asyncio.timeout(WRITE_TIMEOUT_S):
                await response.write(message)
            if last:
                return
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(fresh.wait(), _KEEPALIVE_S)
            if last := self._history.is_over:
                message = _message(self._history)
            elif time.monotonic() >= ends_at:
                return
            else:
                # A comment tells the viewer that a quiet launcher is still there.
                message = self._message if fresh.is_set() else b":\n\n"
            fresh.clear()


def _duration_s(request: web.Request) -> float:
    """The page asks for short streams, since jupyter-server-proxy reads on after it has left."""
    with contextlib.suppress(ValueError):
        if (seconds := float(request.query.get("seconds", math.inf))) > 0:
            return seconds
    raise InputError("seconds must be a number above 0, as in /api/events?seconds=30")


def _message(history: LiveHistory) -> bytes:
    return b"data: " + history.state + b"\n\n"
