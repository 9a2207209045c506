"""The event loop: uvloop, or on Windows the one of asyncio's that can watch ZeroMQ's sockets."""

import asyncio
import sys

if sys.platform == "win32":
    #: How many sockets one loop can watch, where that is less than the descriptors.
    SOCKET_LIMIT: int | None = 512

    def new_event_loop() -> asyncio.AbstractEventLoop:
        return asyncio.SelectorEventLoop()

else:
    import uvloop

    SOCKET_LIMIT: int | None = None

    def new_event_loop() -> asyncio.AbstractEventLoop:
        return uvloop.new_event_loop()
