"""Backends to try the service on. Each takes its own time, and answers with its port.

python backends.py 9001:20 9002:30 9003:60      # PORT:MILLISECONDS
"""

import asyncio
import contextlib
import random
import sys

from aiohttp import web


async def start(port, mean_ms):
    async def answer(_request):
        await asyncio.sleep(mean_ms / 1000 * random.uniform(0.7, 1.3))
        return web.Response(text=f"{port}\n")

    runner = web.ServerRunner(web.Server(answer))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()


async def main(backends):
    for port, mean_ms in backends:
        await start(port, mean_ms)
    print("The backends are up.", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    try:
        given = [(int(port), float(ms)) for port, ms in (word.split(":") for word in sys.argv[1:])]
    except ValueError:
        given = []
    if not given:
        raise SystemExit(__doc__)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main(given))
