"""An ASGI service that passes each GET on to the backend that its peer chooses.

BACKENDS=http://127.0.0.1:9001,http://127.0.0.1:9002 gunicorn
"""

import contextlib
import os

import aiohttp
from metrics import serve_metrics

from coopnode import Peer

TIMEOUT_S = 1.0
# Twice the workers, since old and new ones overlap in a reload.
BIND = os.environ.get("PEER_BIND", "127.0.0.1:7801-7816")
# Across hosts: a name with the address of each, as replicas:7801-7816, and COOPSWARM_SECRET.
NEIGHBOURS = os.environ.get("PEER_NEIGHBOURS", BIND).split(",")


async def app(scope, receive, send):
    if scope["type"] == "lifespan":
        await receive()
        async with contextlib.AsyncExitStack() as stack:
            try:
                await start(stack, scope["state"])
            except Exception as error:
                await send({"type": "lifespan.startup.failed", "message": repr(error)})
                return
            await send({"type": "lifespan.startup.complete"})
            await receive()
        await send({"type": "lifespan.shutdown.complete"})
    elif scope["type"] == "http":
        status, body = await forward(scope) if scope["method"] == "GET" else (405, b"")
        await send({"type": "http.response.start", "status": status, "headers": []})
        await send({"type": "http.response.body", "body": body})


async def start(stack, state):
    """In each worker, after the fork. Each takes the first free port, and the file of that port."""
    peer = Peer(
        os.environ["BACKENDS"].split(","),
        minimize=True,
        half_life_s=10,
        bind=BIND,
        neighbours=NEIGHBOURS,
        state=os.environ.get("PEER_STATE", "peer-{port}.json"),
    )
    state["peer"] = await stack.enter_async_context(peer)
    stack.enter_context(serve_metrics(peer))
    session = aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(total=TIMEOUT_S), cookie_jar=aiohttp.DummyCookieJar()
    )
    state["session"] = await stack.enter_async_context(session)


async def forward(scope):
    peer, session = scope["state"]["peer"], scope["state"]["session"]
    path = "/" + scope["raw_path"].decode("latin-1").lstrip("/")
    if scope["query_string"]:
        path += "?" + scope["query_string"].decode("latin-1")
    try:
        with peer.timed(penalty_s=TIMEOUT_S) as call:
            async with session.get(call.arm + path, allow_redirects=False) as answer:
                if answer.status >= 500:  # A 404 is no fault of the backend's.
                    answer.raise_for_status()
                return answer.status, await answer.read()
    except (aiohttp.ClientError, TimeoutError):
        return 502, b"The backend failed.\n"
