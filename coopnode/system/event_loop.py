"""The event loop: uvloop, or on Windows the one of asyncio's that can watch ZeroMQ's sockets."""

import asyncio
import sys

if sys.platform != "win32":
    import uvloop


def new_event_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.SelectorEventLoop()  # It watches 512 sockets at most, and a node gives it 5.
    else:  # noqa: RET505
        return uvloop.new_event_loop()
