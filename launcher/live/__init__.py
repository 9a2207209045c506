"""The live page: a view of a running swarm in a browser, and routes that steer it.

Importing this loads aiohttp, so only a run under `--live` does.
"""

from launcher.live.page_watcher import LivePage

__all__ = ["LivePage"]
