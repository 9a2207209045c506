"""Calls three mock deployments through LiteLLM and a peer, and prints what happened as JSON."""

import asyncio
import json
import socket
from collections import Counter

from aiohttp import web

assert [name for _, name in socket.if_nameindex()] == ["lo"], "LiteLLM must reach only loopback"

import litellm  # noqa: E402
from litellm_router import PeerRouting  # noqa: E402

from coopnode import Peer  # noqa: E402

WAITS_S = {"quick": 0.0, "slow": 0.4, "broken": None}
served = Counter()


async def answer(request):
    served[name := request.path.split("/")[1]] += 1
    if WAITS_S[name] is None:
        return web.json_response({"error": {"message": "down"}}, status=500)
    await asyncio.sleep(WAITS_S[name])
    choice = {
        "index": 0,
        "finish_reason": "stop",
        "message": {"role": "assistant", "content": name},
    }
    return web.json_response({"id": "1", "object": "chat.completion", "choices": [choice]})


async def main():
    runner = web.ServerRunner(web.Server(answer))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 8000).start()
    deployments = [
        {
            "model_name": "chat",
            "model_info": {"id": name},
            "litellm_params": {
                "model": "openai/mock",
                "api_key": "none",
                "api_base": f"http://127.0.0.1:8000/{name}",
            },
        }
        for name in WAITS_S
    ]
    router = litellm.Router(deployments, num_retries=4, disable_cooldowns=True)

    async def ask():
        reply = await router.acompletion("chat", [{"role": "user", "content": "Hello"}])
        return reply.choices[0].message.content

    await ask()  # The first call imports much, and would look slow.
    served.clear()
    async with Peer(router.get_model_ids(), minimize=True) as peer:
        litellm.callbacks.append(PeerRouting(peer, penalty_s=5))
        answers = [text for _ in range(20) for text in await asyncio.gather(ask(), ask())]
        estimates = {arm: [e.mean, e.pulls] for arm, e in peer.estimates("chat").items()}
        print(json.dumps([answers, served, estimates, peer.stats()["open_calls"]]))
    await runner.cleanup()


asyncio.run(main())
